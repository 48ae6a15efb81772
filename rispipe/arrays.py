"""The array type, and the small operations that all layers share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Shapes and precisions are stated in docstrings, where they can name the paper's dimensions.
Array = NDArray[Any]


def hermitian(matrices: Array) -> Array:
    """Conjugate transpose of `[..., rows, columns]`."""
    return matrices.conj().swapaxes(-1, -2)


def in_single(matrices: Array) -> Array:
    """`[..., n, m]` in single precision, with zeros for entries far below rounding.

    Correlations decay to subnormal numbers, on which products run many times slower.
    """
    single = matrices.astype(np.complex64 if np.iscomplexobj(matrices) else np.float32, order="C")
    parts = single.view(np.float32)
    sizes = np.abs(parts)
    parts[sizes < 1e-12 * sizes.max(axis=(-2, -1), keepdims=True, initial=0)] = 0
    return single


def scaled_to_single(values: Array, axis: tuple[int, ...]) -> tuple[Array, Array]:
    """Complex `values` as single-precision numbers of at most 1, and their scale along `axis`."""
    scale = np.abs(values.view(values.real.dtype)).max(axis, keepdims=True, initial=1e-150)
    return (values * (1 / scale)).astype(np.complex64), scale


def squared_norms(vectors: Array) -> Array:
    """‖x‖² along the last axis, in double precision."""
    parts = np.ascontiguousarray(vectors, complex).view(float)
    return np.asarray(np.vecdot(parts, parts))
