"""Complex matrix products over many blocks at once.

A real right factor halves the work. If `add_to` is given, the product is added to it without a
temporary array, and `add_to` is returned.
"""

import math

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.numerics.small_products import multiply

# A tall product with fewer columns fills too little of a panel, and BLAS does it sooner.
_NARROWEST = 8
# A larger right factor does not stay in the cache, and BLAS then gains by repacking it.
_LARGEST_IN_CACHE_BYTES = 2**20


def each_times(left: Array, right: Array, add_to: Array | None = None) -> Array:
    """Multiply `[..., p, n]` by `[..., n, m]`. The leading dimensions must be the same."""
    return _each(left, right, add_to, conjugate=False)


def each_inner(left: Array, right: Array) -> Array:
    """Return left·rightᴴ `[..., p, m]`, for `[..., p, n]` and `[..., m, n]`."""
    return _each(left, right.swapaxes(-1, -2), None, conjugate=True)


def transposed_in_memory(right: Array) -> Array:
    """Lay an array out so that `each_inner` need not copy it as its right factor."""
    return np.ascontiguousarray(right.swapaxes(-1, -2)).swapaxes(-1, -2)


def _each(left: Array, right: Array, add_to: Array | None, conjugate: bool) -> Array:
    if left.ndim == 3:
        return _product(left, right, add_to, conjugate=conjugate)
    count = math.prod(left.shape[:-2])
    shape = *left.shape[:-1], right.shape[-1]
    total = None if add_to is None else add_to.reshape(count, *shape[-2:], copy=False)
    left = left.reshape(count, *left.shape[-2:])
    right = right.reshape(count, *right.shape[-2:])
    return _product(left, right, total, conjugate=conjugate).reshape(shape)


def each_user_times(rows: Array, matrices: Array, add_to: Array | None = None) -> Array:
    """Multiply each UE's rows in `[B, K, n]` by that UE's own matrix in `[K, n, m]`."""
    return _product(rows, matrices, add_to, axis=1)


def rows_times(rows: Array, matrix: Array, add_to: Array | None = None) -> Array:
    """Multiply all the rows `[..., n]` by one matrix `[n, m]`."""
    count = math.prod(rows.shape[:-1])
    depth, width = matrix.shape
    total = None if add_to is None else add_to.reshape(1, count, width, copy=False)
    product = _product(rows.reshape(1, count, depth), matrix[None], total)
    return product.reshape(*rows.shape[:-1], width)


def _by_blas(left: Array, right: Array) -> Array:
    """Multiply with BLAS. With a real right factor, one real product serves both parts."""
    if right.dtype.kind == "c":
        return np.asarray(left @ right)
    parts = np.concatenate([left.real, left.imag], axis=1) @ right
    product = np.empty((*left.shape[:2], right.shape[2]), left.dtype)
    product.real, product.imag = np.split(parts, 2, axis=1)
    return product


def _product(
    left: Array, right: Array, add_to: Array | None = None, axis: int = 0, conjugate: bool = False
) -> Array:
    """Multiply by a stack of matrices, which has one for each index along `axis` of `left`."""
    if add_to is None:
        kind = np.promote_types(np.promote_types(left.dtype, right.dtype), np.complex64)
        out = np.empty((*left.shape[:2], right.shape[2]), kind)
    else:
        out = add_to
    left = np.asarray(left, out.dtype).swapaxes(0, axis)
    is_real = right.dtype.kind != "c"
    right = np.asarray(right, out.real.dtype if is_real else out.dtype)
    is_thin = right.shape[2] < _NARROWEST < left.shape[1]
    if is_thin and add_to is None and not (is_real or conjugate):
        np.matmul(left, right, out=out.swapaxes(0, axis))
    elif right[:1].nbytes > _LARGEST_IN_CACHE_BYTES:
        product = _by_blas(left, right.conj() if conjugate else right)
        out.swapaxes(0, axis)[:] = product if add_to is None else out.swapaxes(0, axis) + product
    else:
        multiply(left, right, out.swapaxes(0, axis), conjugate, add_to is not None)
    return out
