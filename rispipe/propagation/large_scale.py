"""Large-scale models: LOS probability, path loss, shadowing and Rician factor."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from rispipe.errors import RispipeError
from rispipe.plugins.tables import Function, checked_array, extended
from rispipe.settings.propagation import POWER_LAW, Propagation
from rispipe.settings.simulation import Plugin


class Hop(NamedTuple):
    """The geometry of one link."""

    ground_m: float
    lower_height_m: float
    upper_height_m: float
    chance: float = 0.0  # uniform on [0, 1), for a model with a random part of its own
    link: str = "ue_bs"  # or ue_ris, or ris_bs

    @property
    def distance_m(self) -> float:
        return math.hypot(self.ground_m, self.upper_height_m - self.lower_height_m)


class Normal(NamedTuple):
    mean: float
    deviation: float = 0.0


class LargeScale(NamedTuple):
    """The distribution of one link's large-scale state."""

    los_probability: float
    los_loss_db: Normal
    nlos_loss_db: Normal
    rician_factor_db: Normal


def microcell(hop: Hop, settings: Propagation) -> LargeScale:
    """Apply the paper's model, the urban microcell of 3GPP TR 25.996."""
    model = settings.microcell
    distance = hop.distance_m
    decades = math.log10(distance)
    return LargeScale(
        max(0.0, 1 - distance / model.los_range_m),
        Normal(model.los_loss_db + model.los_slope_db * decades, model.los_shadowing_db),
        Normal(model.nlos_loss_db + model.nlos_slope_db * decades, model.nlos_shadowing_db),
        Normal(model.rician_factor_db - model.rician_slope_db_per_m * distance),
    )


def power_law(hop: Hop, settings: Propagation) -> LargeScale:
    """Apply the textbook power law, which has no shadowing."""
    own = getattr(settings, hop.link)
    loss = Normal(own.loss_at_1m_db + 10 * own.exponent * math.log10(hop.distance_m))
    return LargeScale(
        1.0, loss, loss, Normal(-math.inf if own.rician_db is None else own.rician_db)
    )


def _lift(hop: Hop) -> float:
    """Compute C(d, h_UT) of the UMa model, which raises the LOS probability above 13 m."""
    if hop.lower_height_m <= 13 or hop.ground_m <= 18:
        return 0.0
    by_distance = 1.25 * (hop.ground_m / 100) ** 3 * math.exp(-hop.ground_m / 150)
    return math.pow((hop.lower_height_m - 13) / 10, 1.5) * by_distance


def _environment_height_m(hop: Hop, lift: float) -> float:
    """1 m with probability 1/(1 + C), or else one of 12, 15, … m, at least 1.5 m below the UT."""
    roofs = range(12, math.floor(hop.lower_height_m - 1.5) + 1, 3)
    beyond = hop.chance * (1 + lift) - 1
    return roofs[int(beyond / lift * len(roofs))] if roofs and beyond >= 0 else 1.0


@dataclass(frozen=True)
class Urban38901:
    """An urban model of 3GPP TR 38.901. A link's upper end stands as the BS, its lower as the UT.

    The constants are the standard's as Sionna implements them. Slopes are in dB per decade.
    A link in sight that is too short for the standard is in free space.
    """

    nominal_bs_height_m: float
    los_decay_m: float
    los_intercept_db: float
    los_near_slope: float
    los_breakpoint_slope: float
    nlos_intercept_db: float
    nlos_slope: float
    nlos_carrier_slope: float
    nlos_height_db_per_m: float
    nlos_shadowing_db: float
    rician_factor_db: Normal
    sees_over_roofs: bool = False  # UMa's terms for UTs above 13 m
    los_shadowing_db: float = 4.0
    certain_los_m: float = 18.0
    free_space_m: float = 10.0  # the standard starts at this ground distance
    ground_range_m: tuple[float, float] = (0.0, 5000.0)
    ut_height_range_m: tuple[float, float] = (1.5, 22.5)
    carrier_range_ghz: tuple[float, float] = (0.5, 100.0)

    def __call__(self, hop: Hop, settings: Propagation) -> LargeScale:
        ground, ut_height, bs_height, *_ = hop
        decades = math.log10(hop.distance_m)
        carrier_decades = math.log10(settings.carrier_ghz)
        lift = _lift(hop) if self.sees_over_roofs else 0.0
        floor_m = _environment_height_m(hop, lift)
        breakpoint_m = 4 * (bs_height - floor_m) * (ut_height - floor_m) / settings.wavelength_m
        los_loss = self.los_intercept_db + 20 * carrier_decades
        los_shadowing_db = self.los_shadowing_db
        if ground < self.free_space_m:
            los_loss = 20 * math.log10(4 * math.pi * hop.distance_m / settings.wavelength_m)
            los_shadowing_db = 0.0
        elif ground < breakpoint_m:
            los_loss += self.los_near_slope * decades
        else:
            at_breakpoint = math.log10(breakpoint_m**2 + (bs_height - ut_height) ** 2)
            los_loss += 40 * decades - self.los_breakpoint_slope * at_breakpoint
        nlos_loss = (
            self.nlos_intercept_db
            + self.nlos_slope * decades
            + self.nlos_carrier_slope * carrier_decades
            - self.nlos_height_db_per_m * (ut_height - 1.5)
        )
        near = self.certain_los_m / max(ground, self.certain_los_m)
        return LargeScale(
            min(1.0, (near + (1 - near) * math.exp(-ground / self.los_decay_m)) * (1 + lift)),
            Normal(los_loss, los_shadowing_db),
            Normal(max(los_loss, nlos_loss), self.nlos_shadowing_db),
            self.rician_factor_db,
        )


@dataclass(frozen=True)
class Office38901:
    """The indoor office of 3GPP TR 38.901. Its two kinds differ in the LOS probability alone."""

    certain_los_m: float
    near_decay_m: float
    far_from_m: float
    far_probability: float
    far_decay_m: float
    distance_range_m: tuple[float, float] = (1.0, 150.0)
    carrier_range_ghz: tuple[float, float] = (0.5, 100.0)

    def __call__(self, hop: Hop, settings: Propagation) -> LargeScale:
        decades = math.log10(hop.distance_m)
        carrier_decades = math.log10(settings.carrier_ghz)
        los_loss = 32.4 + 17.3 * decades + 20 * carrier_decades
        nlos_loss = max(los_loss, 17.3 + 38.3 * decades + 24.9 * carrier_decades)
        chance = math.exp(-max(hop.ground_m - self.certain_los_m, 0) / self.near_decay_m)
        if hop.ground_m > self.far_from_m:
            beyond_m = hop.ground_m - self.far_from_m
            chance = self.far_probability * math.exp(-beyond_m / self.far_decay_m)
        return LargeScale(chance, Normal(los_loss, 3), Normal(nlos_loss, 8.03), Normal(7, 4))


Model = Callable[[Hop, Propagation], LargeScale]
LARGE_SCALE_MODELS: dict[str, Model] = {
    "microcell": microcell,
    POWER_LAW: power_law,
    "umi": Urban38901(
        nominal_bs_height_m=10,
        los_decay_m=36,
        los_intercept_db=32.4,
        los_near_slope=21,
        los_breakpoint_slope=9.5,
        nlos_intercept_db=22.4,
        nlos_slope=35.3,
        nlos_carrier_slope=21.3,
        nlos_height_db_per_m=0.3,
        nlos_shadowing_db=7.82,
        rician_factor_db=Normal(9, 5),
    ),
    "uma": Urban38901(
        nominal_bs_height_m=25,
        los_decay_m=63,
        los_intercept_db=28,
        los_near_slope=22,
        los_breakpoint_slope=9,
        nlos_intercept_db=13.54,
        nlos_slope=39.08,
        nlos_carrier_slope=20,
        nlos_height_db_per_m=0.6,
        nlos_shadowing_db=6,
        rician_factor_db=Normal(9, 3.5),
        sees_over_roofs=True,
    ),
    "inh": Office38901(1.2, 4.7, 6.5, 0.32, 32.6),
    "inh-open": Office38901(5, 70.8, 49, 0.54, 211.7),
}


def _users_model(function: Function) -> Model:
    """Wrap a plugin's `model(hop, carrier_ghz)`, whose dict holds means or (mean, deviation)."""
    name = function.__name__
    keys = LargeScale._fields

    def model(hop: Hop, settings: Propagation) -> LargeScale:
        given = function(hop, settings.carrier_ghz)
        if not isinstance(given, Mapping) or set(given) != set(keys):
            raise RispipeError(f"{name} must return a dict with the keys {', '.join(keys)}")
        chance = float(checked_array(function, given[keys[0]], (), float))
        pairs = [x if isinstance(x, tuple | list) else (x, 0) for x in map(given.get, keys[1:])]
        los, nlos, rician = (Normal(*checked_array(function, x, (2,), float)) for x in pairs)
        if not 0 <= chance <= 1:
            raise RispipeError(f"{name} returned a los_probability of {chance:g}; return 0 to 1")
        if min(los.mean, nlos.mean) < 0:
            raise RispipeError(f"{name} returned a loss below 0 dB; return losses as positive dB")
        return LargeScale(chance, los, nlos, rician)

    return model


def large_scale_models(plugins: Iterable[Plugin]) -> dict[str, Model]:
    return extended(LARGE_SCALE_MODELS, "PATH_LOSS_MODELS", plugins, _users_model)
