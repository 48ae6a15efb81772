"""Steering vectors, and block-Toeplitz matrices kept as tables of lags.

A lag table `[..., 2·columns−1, 2·rows−1]` holds R[m, l] at (column of m − column of l, row of m −
row of l), with lag zero in the middle. Elementwise products of such matrices are those of their
tables.
"""

from collections.abc import Callable

import numpy as np

from rispipe.arrays import Array
from rispipe.settings.system import Grid

_LARGEST_DENSE = 32


def lags(count: int) -> Array:
    """Return the index differences along a side of `count` elements."""
    return np.arange(1 - count, count)


def table_shape(table: Array) -> tuple[int, int]:
    """Return the (columns, rows) of the array that a lag table describes."""
    return (table.shape[-2] + 1) // 2, (table.shape[-1] + 1) // 2


def steering_table(grid: Grid, azimuth_deg: Array, elevation_deg: Array) -> Array:
    """Compute the lag table of a·aᴴ for angles `[...]`."""
    azimuth = np.radians(azimuth_deg)[..., None]
    elevation = np.radians(elevation_deg)[..., None]
    step = 2j * np.pi * grid.spacing_wavelengths
    across = np.exp(step * lags(grid.columns) * np.sin(azimuth) * np.cos(elevation))
    upward = np.exp(step * lags(grid.rows) * np.sin(elevation))
    return np.asarray(across[..., :, None] * upward[..., None, :])


def steering_vectors(grid: Grid, cosines: Array) -> Array:
    """Compute steering vectors `[n, N]` from horizontal and vertical direction cosines `[n, 2]`."""
    step = 2j * np.pi * grid.spacing_wavelengths
    across = np.exp(step * np.outer(cosines[:, 0], np.arange(grid.columns)))
    upward = np.exp(step * np.outer(cosines[:, 1], np.arange(grid.rows)))
    return np.asarray((across[:, :, None] * upward[:, None]).reshape(len(cosines), -1))


def first_column(table: Array) -> Array:
    """R[:, 0], `[..., N]`. For the table of a·aᴴ, this is the steering vector a."""
    columns, rows = table_shape(table)
    return table[..., columns - 1 :, rows - 1 :].reshape(*table.shape[:-2], columns * rows)


def is_white(tables: Array) -> bool:
    """Tell whether lag tables `[...]` are all multiples of the identity, and none is zero."""
    columns, rows = table_shape(tables)
    middles = tables[..., columns - 1, rows - 1]
    return bool(np.count_nonzero(tables) == np.count_nonzero(middles) == middles.size)


def table_offsets(table: Array) -> Array:
    """Offsets `[N]` such that R[m, l] = table.flat[centre + offset[m] − offset[l]]."""
    columns, rows = table_shape(table)
    return np.asarray((np.arange(columns)[:, None] * (2 * rows - 1) + np.arange(rows)).ravel())


def expand(table: Array, most: int | None = None) -> Array:
    """Return the dense matrices `[..., N, N]`, or their first `most` rows and columns."""
    offsets = table_offsets(table)[:most]
    flat = table.reshape(*table.shape[:-2], table.shape[-2] * table.shape[-1])
    return np.asarray(flat.take(flat.shape[-1] // 2 + offsets[:, None] - offsets, axis=-1))


def multiplier(table: Array) -> Callable[[Array], Array]:
    """Return a function that computes R·x by FFT, for tables and vectors `[..., N]`."""
    columns, rows = table_shape(table)
    spectrum = np.fft.fft2(table, (2 * columns, 2 * rows))

    def multiply(vectors: Array) -> Array:
        planes = vectors.reshape(*vectors.shape[:-1], columns, rows)
        product = spectrum * np.fft.fft(np.fft.fft(planes, 2 * rows), 2 * columns, -2)
        product = np.fft.ifft(np.fft.ifft(product, axis=-2)[..., columns - 1 : -1, :])
        return product[..., rows - 1 : -1].reshape(*product.shape[:-2], columns * rows)

    return multiply


def times(table: Array, vectors: Array) -> Array:
    """R·x, once. A small R is quicker to form than to transform."""
    if vectors.shape[-1] <= _LARGEST_DENSE:
        return np.asarray(np.matvec(expand(table), vectors))
    return multiplier(table)(vectors)


def autocorrelation(vector: Array, grid: Grid) -> Array:
    """Compute the table of Σ x[m]·conj(x[l]) over the pairs at each lag, for x `[N]`."""
    size = (2 * grid.columns - 1, 2 * grid.rows - 1)
    spectrum = np.fft.fft2(vector.reshape(grid.columns, grid.rows), size)
    return np.asarray(np.fft.fftshift(np.fft.ifft2(np.abs(spectrum) ** 2)))


def patch_table(table: Array, shape: tuple[int, int]) -> Array:
    """Cut out the lag table of any patch of (rows, columns) elements."""
    (columns, rows) = table_shape(table)
    (high, wide) = shape
    return table[..., columns - wide : columns + wide - 1, rows - high : rows + high - 1]


def phase_lags(grid: Grid) -> tuple[Array, Array]:
    """2π·d_H as a column and 2π·d_V as a row."""
    step = 2 * np.pi * grid.spacing_wavelengths
    return step * lags(grid.columns)[:, None], step * lags(grid.rows)
