"""Complex products over many blocks, laid out so that BLAS gets few and large ones."""

import math

import numpy as np

from rispipe.arrays import Array


def each_user_times(rows: Array, matrices: Array) -> Array:
    """`[B, K, n]` times each UE's own matrix `[K, n, m]`."""
    product = np.empty((*rows.shape[:2], matrices.shape[2]), np.result_type(rows, matrices))
    np.matmul(rows.swapaxes(0, 1), matrices, out=product.swapaxes(0, 1))
    return product


def rows_times(rows: Array, matrix: Array) -> Array:
    """`[..., n]` times one `[n, m]` matrix. A real one halves the work."""
    flat = rows.reshape(math.prod(rows.shape[:-1]), len(matrix))
    if rows.dtype.kind == "c" and matrix.dtype == rows.real.dtype and flat.size:
        product = (matrix.T @ np.ascontiguousarray(flat.T).view(matrix.dtype)).view(rows.dtype).T
    else:
        product = flat @ matrix
    return np.asarray(product.reshape(*rows.shape[:-1], matrix.shape[1]))
