"""Products over many blocks, laid out as few large matrix products."""

import math

import numpy as np
from scipy.linalg import blas

from rispipe.arrays import Array


def rows_times(rows: Array, matrix: Array) -> Array:
    """`[..., n]` times one `[n, m]` matrix, as a single large product."""
    flat = rows.reshape(math.prod(rows.shape[:-1]), rows.shape[-1])
    return np.asarray(flat @ matrix).reshape(*rows.shape[:-1], matrix.shape[1])


def each_user_times(rows: Array, matrices: Array) -> Array:
    """`[B, K, n]` times each UE's own matrix `[K, n, m]`, as K large products."""
    product = np.empty((*rows.shape[:2], matrices.shape[2]), rows.dtype)
    np.matmul(rows.swapaxes(0, 1), matrices, out=product.swapaxes(0, 1))
    return product


def add_product(total: Array, rows: Array, matrix: Array, sign: int = 1) -> None:
    """`total` += sign·`rows`·`matrix` with no temporary, for a contiguous complex64 `[..., m]`."""
    if rows.size:
        flat, out = rows.reshape(-1, rows.shape[-1]), total.reshape(-1, total.shape[-1], copy=False)
        blas.cgemm(sign, matrix.T, flat.T, 1, out.T, overwrite_c=1)
