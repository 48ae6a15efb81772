"""Studies of RIS-assisted massive MIMO. What is named here is the whole public Python API."""

from typing import TYPE_CHECKING, Any

from rispipe.errors import InputError, RispipeError
from rispipe.version import __version__

if TYPE_CHECKING:
    from rispipe.api import (
        draw_channels,
        expand_correlation,
        load_study,
        open_result,
        plot,
        simulate,
    )

__all__ = [
    "InputError",
    "RispipeError",
    "__version__",
    "draw_channels",
    "expand_correlation",
    "load_study",
    "open_result",
    "plot",
    "simulate",
]


def __getattr__(name: str) -> Any:
    """Load the API on first use, so that the command line and jobs start quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'rispipe' has no attribute {name!r}")
    import importlib

    return getattr(importlib.import_module("rispipe.api"), name)


def __dir__() -> list[str]:
    return __all__
