"""The algorithms that a study can name: the built-in ones and those in its own Python files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from rispipe.arrays import Array, squared_norms
from rispipe.engine.channels.layout import Layout
from rispipe.engine.estimation.estimators import ESTIMATORS, Estimator, lmmse
from rispipe.engine.estimation.own_estimates import OwnEstimator, Sounding
from rispipe.engine.phases.joint_problems import JointRule
from rispipe.engine.phases.joint_rules import JOINT_RULES
from rispipe.engine.phases.tile_rules import PHASE_RULES, PhaseRule
from rispipe.engine.rates.combiners import COMBINERS, Combiner
from rispipe.engine.rates.power_control import PowerRule, full_power, power_rules, sum_se
from rispipe.engine.rates.precoders import PRECODERS, Precoder
from rispipe.errors import InputError, RispipeError
from rispipe.plugins.tables import Function, checked_array, extended
from rispipe.settings.simulation import Plugin

_MODULUS_TOLERANCE = 1e-4
_POWER_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Algorithms:
    estimators: dict[str, Estimator]
    phase_rules: dict[str, PhaseRule]
    joint_rules: dict[str, JointRule]
    combiners: dict[str, Combiner | Precoder]
    power_rules: dict[str, PowerRule]

    @property
    def phase_names(self) -> list[str]:
        return [*self.phase_rules, *self.joint_rules]

    def sets_powers(self, combiner: str) -> bool:
        """In each block, so that no power rule has a say."""
        return isinstance(self.combiners.get(combiner), Precoder)

    def rules_with(
        self, combiner: str, names: Sequence[str], weights: Sequence[float] | None
    ) -> list[PowerRule]:
        """The power rules of those names, as they act with that combiner."""
        if self.sets_powers(combiner):
            return [full_power for _ in names]
        weighted = partial(sum_se, weights=np.array(weights)) if weights else sum_se
        return [weighted if name == "sum-se" else self.power_rules[name] for name in names]


@cache
def algorithms(plugins: tuple[Plugin, ...] = ()) -> Algorithms:
    unit = partial(_checked, unit=True)
    estimators = extended(ESTIMATORS, "ESTIMATORS", plugins, lambda x: Estimator(_checked(x)))
    combiners: dict[str, Combiner | Precoder] = {**COMBINERS, **PRECODERS}
    combiners = extended(combiners, "COMBINERS", plugins, _checked)
    combiners = extended(combiners, "PRECODERS", plugins, _users_precoder)
    known = Algorithms(
        extended(estimators, "PILOT_ESTIMATORS", plugins, _users_estimator),
        extended(PHASE_RULES, "PHASE_RULES", plugins, unit),
        extended(JOINT_RULES, "JOINT_RULES", plugins, unit),
        combiners,
        power_rules(plugins),
    )
    for name in known.phase_rules.keys() & known.joint_rules.keys():
        files = ", ".join(plugin.name for plugin in plugins)
        raise InputError(f"{files}: the phase rule '{name}' is already taken. Choose another name.")
    return known


def _checked(function: Function, unit: bool = False) -> Callable[..., Array]:
    """Guard the engine against a user's function, whose result has its first argument's shape."""

    def checked(first: Any, second: Any) -> Array:
        # A copy, since other schemes and combiners go on to use the same array.
        given = first.copy() if isinstance(first, np.ndarray) else first
        result = checked_array(function, function(given, second), first.shape, complex)
        if unit and np.abs(np.abs(result) - 1).max() > _MODULUS_TOLERANCE:
            raise RispipeError(
                f"{function.__name__} returned moduli other than 1; return exp(1j * angles)"
            )
        return result

    return checked


def _users_precoder(function: Function) -> Precoder:
    def design(estimates: Array, weights: Array) -> Array:
        vectors = _checked(function)(estimates, weights)
        if (power := squared_norms(vectors).sum(axis=1).max()) > 1 + _POWER_TOLERANCE:
            raise RispipeError(
                f"{function.__name__} returned a power of {power:.6g} in a block; scale the "
                "precoders so that their squared norms add up to 1 at most"
            )
        return vectors

    return Precoder(design)


def _users_estimator(function: Function) -> Estimator:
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
