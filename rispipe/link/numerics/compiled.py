"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiled(function: Function, *liberties: str) -> Function:
    compiler = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=set(liberties))
    return cast(Function, compiler(function))


def kernel(function: Function) -> Function:
    """Compile with Numba, cached on disk. Sums may be reordered, but NaN and inf stay intact."""
    return _compiled(function, "contract", "reassoc", "nsz")


def ordered_kernel(function: Function) -> Function:
    """A kernel whose sums keep their order."""
    return _compiled(function, "contract")
