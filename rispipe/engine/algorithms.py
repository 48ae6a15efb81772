"""The algorithms that a study can name: the built-in ones and those in its own Python files."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.estimation.estimators import ESTIMATORS, Estimator
from rispipe.engine.phases.joint_problems import JointRule
from rispipe.engine.phases.joint_rules import JOINT_RULES
from rispipe.engine.phases.tile_rules import PHASE_RULES, PhaseRule
from rispipe.engine.rates.combiners import COMBINERS, Combiner
from rispipe.engine.rates.power_control import PowerRule, power_rules
from rispipe.errors import InputError, RispipeError
from rispipe.plugins import Function, checked_array, extended
from rispipe.settings.simulation import Plugin

_MODULUS_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Algorithms:
    estimators: dict[str, Estimator]
    phase_rules: dict[str, PhaseRule]
    joint_rules: dict[str, JointRule]
    combiners: dict[str, Combiner]
    power_rules: dict[str, PowerRule]

    @property
    def phase_names(self) -> list[str]:
        return [*self.phase_rules, *self.joint_rules]


@cache
def algorithms(plugins: tuple[Plugin, ...] = ()) -> Algorithms:
    unit = partial(_checked, unit=True)
    known = Algorithms(
        extended(ESTIMATORS, "ESTIMATORS", plugins, lambda x: Estimator(_checked(x))),
        extended(PHASE_RULES, "PHASE_RULES", plugins, unit),
        extended(JOINT_RULES, "JOINT_RULES", plugins, unit),
        extended(COMBINERS, "COMBINERS", plugins, _checked),
        power_rules(plugins),
    )
    for name in known.phase_rules.keys() & known.joint_rules.keys():
        if name not in JOINT_RULES or known.joint_rules[name] is not JOINT_RULES[name]:
            files = ", ".join(plugin.name for plugin in plugins)
            raise InputError(f"{files}: JOINT_RULES: '{name}' is already taken. Choose another.")
        # A user's tile rule may have had this name before the built-in joint rule did.
        del known.joint_rules[name]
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
