"""Complex products over many blocks.

A real right factor halves the work. `add_to` takes a product with no temporary, and is returned.
"""

import math

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.numerics.small_products import multiply


def each_times(left: Array, right: Array, add_to: Array | None = None) -> Array:
    """`[B, p, n]` times `[B, n, m]`."""
    return _product(left, right, add_to)


def each_inner(left: Array, right: Array) -> Array:
    """left·rightᴴ `[B, p, m]`, for `[B, p, n]` and `[B, m, n]`."""
    return _product(left, right.swapaxes(1, 2), conjugate=True)


def each_user_times(rows: Array, matrices: Array, add_to: Array | None = None) -> Array:
    """`[B, K, n]` times each UE's own matrix `[K, n, m]`."""
    return _product(rows, matrices, add_to, axis=1)


def rows_times(rows: Array, matrix: Array, add_to: Array | None = None) -> Array:
    """`[..., n]` times one `[n, m]` matrix."""
    flat, (inner, width) = (1, math.prod(rows.shape[:-1])), matrix.shape
    total = None if add_to is None else add_to.reshape(*flat, width, copy=False)
    return _product(rows.reshape(*flat, inner), matrix[None], total).reshape(
        *rows.shape[:-1], width
    )


def _product(
    left: Array, right: Array, add_to: Array | None = None, axis: int = 0, conjugate: bool = False
) -> Array:
    """`right` has a matrix for each index along that `axis` of `left`."""
    kind = np.result_type(left, right, np.complex64)
    out = np.empty((*left.shape[:2], right.shape[2]), kind) if add_to is None else add_to
    left = np.asarray(left, out.dtype).swapaxes(0, axis)
    right = np.asarray(right, out.dtype if right.dtype.kind == "c" else out.real.dtype)
    multiply(left, right, out.swapaxes(0, axis), conjugate, add_to is not None)
    return out
