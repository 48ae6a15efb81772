"""The algorithms that a study can name: the built-in ones and those in its own Python files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from rispipe.arrays import Array, squared_norms
from rispipe.engine.channels.layout import Layout
from rispipe.engine.channels.noise import Receivers
from rispipe.engine.estimation.estimators import ESTIMATORS, Estimator, lmmse
from rispipe.engine.estimation.own_estimates import OwnEstimator, Pilots, Sounding
from rispipe.engine.phases.joint_problems import JointRule
from rispipe.engine.phases.joint_rules import JOINT_RULES
from rispipe.engine.phases.tile_rules import PHASE_RULES, PhaseRule
from rispipe.engine.rates.combiners import COMBINERS, Combiner
from rispipe.engine.rates.power_control import PowerRule, full_power, power_rules, sum_se
from rispipe.engine.rates.precoders import PRECODERS, Precoder
from rispipe.errors import InputError, RispipeError
from rispipe.plugins.tables import Function, checked_array, extended
from rispipe.settings.operations import Scheme
from rispipe.settings.simulation import Plugin
from rispipe.settings.system import System

_MODULUS_TOLERANCE = 1e-4
_POWER_TOLERANCE = 1e-4

# (pilots of B·F blocks, F, who hears the data) → φ [B, ΣN] and the BS's vectors [B·F, K, M]
Beamformer = Callable[[Pilots, int, Receivers], tuple[Array, Array]]


@dataclass(frozen=True)
class Algorithms:
    """Every algorithm that a study can use, by its name."""

    estimators: dict[str, Estimator]
    phase_rules: dict[str, PhaseRule]
    joint_rules: dict[str, JointRule]
    beamformers: dict[str, Beamformer]
    combiners: dict[str, Combiner | Precoder]
    power_rules: dict[str, PowerRule]

    @property
    def phase_names(self) -> list[str]:
        return [*self.phase_rules, *self.joint_rules, *self.beamformers]

    def sets_powers(self, combiner: str) -> bool:
        """Tell whether a precoder sets its own powers, so that no power rule applies."""
        return isinstance(self.combiners.get(combiner), Precoder)

    def has_own_powers(self, scheme: Scheme, combiner: str, system: System) -> bool:
        """Tell whether the BS's vectors carry their powers, in that scheme with that combiner."""
        if scheme.phases in self.beamformers:
            return system.radio.is_downlink
        return self.sets_powers(combiner)

    def rules_with(
        self, scheme: Scheme, combiner: str, names: Sequence[str], system: System
    ) -> list[PowerRule]:
        """Return the power rules of those names, as they act in that scheme with that combiner."""
        if self.has_own_powers(scheme, combiner, system):
            return [full_power for _ in names]
        weights = system.users.weights
        weighted = partial(sum_se, weights=np.array(weights)) if weights else sum_se
        return [weighted if name == "sum-se" else self.power_rules[name] for name in names]


@cache
def algorithms(plugins: tuple[Plugin, ...] = ()) -> Algorithms:
    """Return the built-in algorithms together with those of the `plugins`."""
    unit = partial(_checked, unit=True)
    estimators = extended(ESTIMATORS, "ESTIMATORS", plugins, lambda x: Estimator(_checked(x)))
    combiners: dict[str, Combiner | Precoder] = {**COMBINERS, **PRECODERS}
    combiners = extended(combiners, "COMBINERS", plugins, _checked)
    combiners = extended(combiners, "PRECODERS", plugins, _users_precoder)
    known = Algorithms(
        extended(estimators, "PILOT_ESTIMATORS", plugins, _users_estimator),
        extended(PHASE_RULES, "PHASE_RULES", plugins, unit),
        extended(JOINT_RULES, "JOINT_RULES", plugins, unit),
        extended({}, "BEAMFORMERS", plugins, _users_beamformer),
        combiners,
        power_rules(plugins),
    )
    for name in (x for x in known.phase_names if known.phase_names.count(x) > 1):
        files = ", ".join(plugin.name for plugin in plugins)
        raise InputError(f"{files}: the phase rule '{name}' is already taken. Choose another name.")
    return known


def _checked(function: Function, unit: bool = False) -> Callable[..., Array]:
    """Wrap a plugin's function, so that a result of the wrong shape or with NaN is refused.

    The result must have the shape of the first argument. With `unit`, it must also have unit
    modulus.
    """

    def checked(first: Any, second: Any) -> Array:
        # A copy, since other schemes and combiners go on to use the same array.
        given = first.copy() if isinstance(first, np.ndarray) else first
        result = checked_array(function, function(given, second), first.shape, complex)
        return _unit_modulus(function, result) if unit else result

    return checked


def _unit_modulus(function: Function, phases: Array) -> Array:
    if np.abs(np.abs(phases) - 1).max() > _MODULUS_TOLERANCE:
        raise RispipeError(
            f"{function.__name__} returned moduli other than 1; return exp(1j * angles)"
        )
    return phases


def _within_power(function: Function, precoders: Array) -> Array:
    if (power := squared_norms(precoders).sum(axis=1).max()) > 1 + _POWER_TOLERANCE:
        raise RispipeError(
            f"{function.__name__} returned a power of {power:.6g} in a block; scale the "
            "precoders so that their squared norms add up to 1 at most"
        )
    return precoders


def _users_precoder(function: Function) -> Precoder:
    return Precoder(lambda *given: _within_power(function, _checked(function)(*given)))


def _users_beamformer(function: Function) -> Beamformer:
    """Wrap a plugin's beamformer, which sees the sub-bands of a slot as further antennas."""

    def beamform(pilots: Pilots, subbands: int, receivers: Receivers) -> tuple[Array, Array]:
        blocks, users, patterns, antennas = pilots.received.shape
        slots = blocks // subbands
        stacked = np.moveaxis(pilots.received.reshape(slots, subbands, users, patterns, -1), 1, 3)
        sounding = pilots.sounding._replace(data_amplitudes=receivers.data_amplitudes(users))
        result = function(stacked.reshape(slots, users, patterns, -1), sounding)
        if not (isinstance(result, tuple | list) and len(result) == 2):
            raise RispipeError(f"{function.__name__} returned no pair; return phases, vectors")
        elements = sounding.patterns.shape[1] - 1
        phases = checked_array(function, result[0], (slots, elements), complex)
        vectors = checked_array(function, result[1], (slots, users, subbands * antennas), complex)
        vectors = vectors.reshape(slots, users, subbands, -1).swapaxes(1, 2)
        vectors = np.ascontiguousarray(vectors.reshape(blocks, users, antennas))
        if receivers.radio.is_downlink:
            _within_power(function, vectors)
        return _unit_modulus(function, phases), vectors

    return beamform


def _users_estimator(function: Function) -> Estimator:
    """Wrap a plugin's pilot estimator, and any training patterns that it supplies."""

    def estimate(pilots: Array, sounding: Sounding) -> Array:
        blocks, users, _, antennas = pilots.shape
        shape = blocks, users, sounding.patterns.shape[1], antennas
        return checked_array(function, function(pilots, sounding), shape, np.complex64)

    def patterns(layout: Layout) -> Array:
        given = np.asarray(trains([grid.shape for grid in layout.grids]))
        own = checked_array(
            trains, given, (max(len(np.atleast_2d(given)), 1), int(layout.sizes.sum())), complex
        )
        if np.abs(own).max() > 1 + _MODULUS_TOLERANCE:
            raise RispipeError(f"{trains.__name__} returned moduli above 1; return at most 1")
        return own

    trains: Any = getattr(function, "patterns", None)
    return Estimator(lmmse, own=OwnEstimator(estimate, patterns if trains else None))
