"""Passing a study's `parameters` to the arguments of a plugin's functions that have their names."""

import inspect
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from rispipe.settings.fields import parse_number
from rispipe.settings.simulation import Parameter

_TRUTH = {"true": True, "false": False}


def optional_arguments(function: Callable[..., Any]) -> dict[str, Any]:
    """Return the default of each argument that a study can set. rispipe passes the others.

    Those are the arguments that have a default, or that come after a `*`.
    """
    try:
        arguments = inspect.signature(function).parameters.values()
    except ValueError:  # a compiled function need not have a signature
        return {}
    return {
        x.name: x.default
        for x in arguments
        if x.kind == x.KEYWORD_ONLY
        or (x.kind == x.POSITIONAL_OR_KEYWORD and x.default is not x.empty)
    }


def _value(written: Parameter, default: Any) -> Any:
    if isinstance(written, tuple):
        return tuple(_value(item, default) for item in written)
    if isinstance(default, str):
        return written
    with suppress(ValueError):
        return parse_number(written)
    if type(default) in (int, float):
        return parse_number(written)  # which says what is wrong with it
    return _TRUTH.get(written.lower(), written)


def keywords_for(
    function: Callable[..., Any], given: Iterable[tuple[str, Parameter]]
) -> dict[str, Any]:
    """Read those of the parameters that the function takes. Raises ValueError with the fix."""
    defaults = optional_arguments(function)
    return {name: _value(written, defaults[name]) for name, written in given if name in defaults}
