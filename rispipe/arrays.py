"""The array type, and the small operations that all layers share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Shapes and precisions are stated in docstrings, where they can name the paper's dimensions.
Array = NDArray[Any]


def hermitian(matrices: Array) -> Array:
    """Conjugate transpose of `[..., rows, columns]`."""
    return matrices.conj().swapaxes(-1, -2)


def squared_norms(vectors: Array) -> Array:
    """Compute ‖x‖² along the last axis, in double precision."""
    parts = np.ascontiguousarray(vectors, complex).view(float)
    return np.asarray(np.vecdot(parts, parts))
