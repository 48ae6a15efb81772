"""The algorithms that a study can name: the built-in ones and those in its own Python files."""

import sys
import traceback
import types
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, wraps
from typing import Any

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import InputError, RispipeError
from rispipe.link.estimation.estimators import ESTIMATORS, Estimator
from rispipe.link.phases.tile_rules import PHASE_RULES, PhaseRule
from rispipe.link.rates.combiners import COMBINERS, Combiner
from rispipe.settings.simulation import Plugin

_MODULUS_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Algorithms:
    estimators: dict[str, Estimator]
    phase_rules: dict[str, PhaseRule]
    combiners: dict[str, Combiner]


@cache
def algorithms(plugins: tuple[Plugin, ...] = ()) -> Algorithms:
    """Run each plugin's source, and add its `ESTIMATORS`, `PHASE_RULES` and `COMBINERS`."""
    known = Algorithms(dict(ESTIMATORS), dict(PHASE_RULES), dict(COMBINERS))
    for plugin in plugins:
        module = _execute(plugin)
        estimators = _entries(module, "ESTIMATORS", known.estimators)
        rules = _entries(module, "PHASE_RULES", known.phase_rules)
        combiners = _entries(module, "COMBINERS", known.combiners)
        if not (estimators or rules or combiners):
            raise InputError(
                f"{plugin.name}: defines no ESTIMATORS, PHASE_RULES or COMBINERS. "
                'Add a table, as in PHASE_RULES = {"my-rule": my_rule}.'
            )
        known.estimators.update({name: Estimator(_checked(f)) for name, f in estimators.items()})
        known.phase_rules.update({name: _checked(f, unit=True) for name, f in rules.items()})
        known.combiners.update({name: _checked(f) for name, f in combiners.items()})
    return known


def _execute(plugin: Plugin) -> types.ModuleType:
    module = types.ModuleType(f"rispipe_plugin_{abs(hash(plugin))}")
    module.__file__ = plugin.name
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(plugin.source, plugin.name, "exec"), module.__dict__)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == plugin.name]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(
            f"{plugin.name}:{line}: {type(error).__name__}: {error}. Mend that line."
        ) from None
    return module


def _entries(module: types.ModuleType, table: str, taken: dict[str, Any]) -> dict[str, Any]:
    entries = getattr(module, table, {})
    where = f"{module.__file__}: {table}"
    if not isinstance(entries, dict) or not all(map(callable, entries.values())):
        raise InputError(f'{where}: write a dict of functions, as in {{"my-name": my_function}}.')
    for name in entries:
        if not isinstance(name, str) or not name.replace("-", "_").isidentifier():
            raise InputError(f"{where}: {name!r} is not a name. Use letters, digits and hyphens.")
        if name.lower() in taken:
            raise InputError(f"{where}: '{name}' is already taken. Choose another name.")
    return {name.lower(): function for name, function in entries.items()}


def _checked(function: Callable[..., Any], unit: bool = False) -> Callable[..., Array]:
    """Guard the engine against a user's function, whose result has its first argument's shape."""
    name = getattr(function, "__name__", "a plugin's function")

    @wraps(function)
    def checked(first: Any, second: Any) -> Array:
        # A copy, since other schemes and combiners go on to use the same array.
        given = first.copy() if isinstance(first, np.ndarray) else first
        result = np.array(function(given, second), complex)
        if result.shape != first.shape:
            raise RispipeError(f"{name} returned shape {result.shape}; return {first.shape}")
        if not np.isfinite(result).all():
            raise RispipeError(f"{name} returned NaN or infinity; return finite numbers")
        if unit and np.abs(np.abs(result) - 1).max() > _MODULUS_TOLERANCE:
            raise RispipeError(f"{name} returned moduli other than 1; return exp(1j * angles)")
        return result

    return checked
