"""Converting to single precision, in which the channel samples are held."""

import numpy as np

from rispipe.arrays import Array
from rispipe.compiled import kernel


def in_single(matrices: Array) -> Array:
    """Convert matrices `[..., n, m]` to single precision, and zero their negligible entries.

    Correlations decay to subnormal numbers, with which products run many times slower.
    """
    single = matrices.astype(np.complex64 if np.iscomplexobj(matrices) else np.float32, order="C")
    if single.size:
        _flush(single.reshape(-1, single.shape[-2] * single.shape[-1]).view(np.float32))
    return single


@kernel
def _flush(rows: Array) -> None:
    for index in range(len(rows)):
        row = rows[index]
        bits = rows[index].view(np.int32)
        largest = np.int32(0)
        for n in range(len(row)):  # sizes order as their bits do, and an integer maximum is SIMD
            largest = max(largest, np.int32(bits[n] & 0x7FFFFFFF))
        least = np.float32(1e-12) * np.int32(largest).view(np.float32)
        for n in range(len(row)):
            row[n] = 0 if abs(row[n]) < least else row[n]


def scaled_to_single(values: Array, axis: tuple[int, ...]) -> tuple[Array, Array]:
    """Divide complex `values` by their largest part along `axis`, in single precision.

    Returns the scaled values and the scale.
    """
    scale = np.abs(values.view(values.real.dtype)).max(axis, keepdims=True, initial=1e-150)
    return (values * (1 / scale)).astype(np.complex64), scale
