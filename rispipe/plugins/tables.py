"""A plugin's tables of functions, which extend the built-in ones."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, wraps
from typing import Any, TypeVar

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import InputError, RispipeError
from rispipe.plugins.loading import module_of, place_of
from rispipe.plugins.parameters import keywords_for
from rispipe.settings.simulation import Plugin

TABLES = (
    "ESTIMATORS",
    "PILOT_ESTIMATORS",
    "PHASE_RULES",
    "JOINT_RULES",
    "BEAMFORMERS",
    "COMBINERS",
    "PRECODERS",
    "POWER_RULES",
    "PATH_LOSS_MODELS",
    "METRICS",
)

Function = Callable[..., Any]
Entry = TypeVar("Entry")


def extended(
    built_in: Mapping[str, Entry],
    table: str,
    plugins: Iterable[Plugin],
    adapt: Callable[[Function], Entry],
) -> dict[str, Entry]:
    """Add the functions in each plugin's `table` to `built_in`, converting each with `adapt`."""
    known = dict(built_in)
    for plugin in plugins:
        for name, function in tables_of(plugin)[table].items():
            if name in known:
                raise InputError(
                    f"{plugin.name}: {table}: '{name}' is already taken. Choose another name."
                )
            known[name] = adapt(function)
    return known


@cache
def tables_of(plugin: Plugin) -> dict[str, dict[str, Function]]:
    """Return all the plugin's tables, empty or not."""
    module = module_of(plugin.code)
    tables = {table: _entries(plugin, table, getattr(module, table, {})) for table in TABLES}
    if not any(tables.values()):
        raise InputError(
            f"{plugin.name}: defines no {', '.join(TABLES[:-1])} or {TABLES[-1]}. "
            'Add a table, as in PHASE_RULES = {"my-rule": my_rule}.'
        )
    return tables


def _entries(plugin: Plugin, table: str, entries: Any) -> dict[str, Function]:
    where = f"{plugin.name}: {table}"
    if not isinstance(entries, dict) or not all(map(callable, entries.values())):
        raise InputError(f'{where}: write a dict of functions, as in {{"my-name": my_function}}.')
    for name in entries:
        if not isinstance(name, str) or not name.replace("-", "_").isidentifier():
            raise InputError(f"{where}: {name!r} is not a name. Use letters, digits and hyphens.")
    return {name.lower(): _located(plugin, name, function) for name, function in entries.items()}


def _located(plugin: Plugin, name: str, function: Function) -> Function:
    """Give `function` its parameters, and let it fail with its file and line."""

    @cache
    def keywords() -> dict[str, Any]:
        return keywords_for(function, plugin.parameters)

    @wraps(function)
    def located(*arguments: Any) -> Any:
        try:
            return function(*arguments, **keywords())
        except RispipeError:
            raise
        except Exception as error:
            place = place_of(plugin, error)
            cause = type(error).__name__
            cause = f"{name} cannot run" if isinstance(error, NotImplementedError) else cause
            raise RispipeError(f"{cause}: {error} ({place})") from error

    if callable(patterns := getattr(function, "patterns", None)):
        vars(located)["patterns"] = _located(plugin, name, patterns)
    located.__name__ = getattr(function, "__name__", name)
    return located


def checked_array(function: Function, result: Any, shape: tuple[int, ...], kind: type) -> Array:
    """Check that a user's function returned a finite array of that shape and `kind` of number."""
    name = function.__name__
    try:
        values: Array = np.asarray(result).astype(kind, casting="same_kind")
    except (TypeError, ValueError):
        raise RispipeError(f"{name} returned no array of {kind.__name__}s; return one") from None
    if values.shape != shape:
        raise RispipeError(f"{name} returned shape {values.shape}; return {shape}")
    if not np.isfinite(values).all():
        raise RispipeError(f"{name} returned NaN or infinity; return finite numbers")
    return values
