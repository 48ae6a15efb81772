"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with Numba, cached on disk. Sums may be reordered, but NaN and inf stay intact."""
    relaxed = {"contract", "reassoc", "nsz"}
    compiler = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=relaxed)
    return cast(Function, compiler(function))
