"""The scattering integral through an element's pattern, prepared once for all nominal angles.

A Gaussian spread leaves only the integrand's first few harmonics in each angle, and moving the
cluster only turns their phases.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.fft import fft

from rispipe.arrays import Array
from rispipe.propagation.frames import unit_vectors
from rispipe.propagation.lags import phase_lags
from rispipe.propagation.patterns import Pattern
from rispipe.settings.system import Grid

# A Gaussian has 3e-12 of its mass, and its spectrum 2e-11 of its height, beyond this many σ.
GAUSSIAN_REACH = 7
# A pattern has a kink. Nodes for this many harmonics a turn take its mean to about 1e-4.
PATTERN_HARMONICS = 100
_NARROWEST_SPREAD = 0.05
_MOST_ENTRIES = 4_000_000


def nodes_in_a_turn(spread: float, fastest: float) -> int:
    """Count the nodes needed in 360°. The harmonics die out a few cube roots past `fastest`."""
    return int(fastest + 8 * fastest ** (1 / 3) + 8 + GAUSSIAN_REACH / spread)


def _harmonics(spread: float) -> Array:
    reach = math.ceil((GAUSSIAN_REACH + 1) / spread)
    return np.arange(-reach, reach + 1)


def _cluster(angle: float, spread: float) -> Array:
    """E{e^{jnδ}} for δ ~ N(angle, spread²) and each of its harmonics n."""
    harmonics = _harmonics(spread)
    return np.asarray(np.exp(1j * harmonics * angle - (harmonics * spread) ** 2 / 2))


class Spectrum(NamedTuple):
    spread: tuple[float, float]
    by_column: Array  # [terms, column lags, azimuth harmonics]
    by_row: Array  # [terms, row lags]
    weights: Array  # [terms, elevation harmonics]

    def half_table(self, nominal: tuple[float, float]) -> Array:
        """E{pattern·a·aᴴ}, for the column lags of 0 and more."""
        azimuth, elevation = map(_cluster, nominal, self.spread)
        summed = (self.by_column.reshape(-1, len(azimuth)) @ azimuth).reshape(len(self.by_row), -1)
        return np.asarray((summed.T * (self.weights @ elevation)) @ self.by_row)


@lru_cache(maxsize=8)
def spectrum_of(grid: Grid, pattern: Pattern, spread: tuple[float, float]) -> Spectrum | None:
    """Compute a pattern's spectrum, or return None if it would be too large to keep."""
    if min(spread) < _NARROWEST_SPREAD:
        return None
    across, upward = phase_lags(grid)
    azimuths, elevations = (
        np.linspace(0, 2 * np.pi, nodes_in_a_turn(x, max(y, PATTERN_HARMONICS)), endpoint=False)
        for x, y in zip(spread, (across.max(), np.hypot(across.max(), upward.max())), strict=True)
    )
    harmonics = _harmonics(spread[0])
    if len(elevations) * grid.columns * len(harmonics) > _MOST_ENTRIES:
        return None
    directions = unit_vectors(azimuths, elevations[:, None])
    next_column = np.exp(2j * np.pi * grid.spacing_wavelengths * directions[1])
    integrand = pattern(directions).astype(complex)
    by_column = np.empty((len(elevations), grid.columns, len(harmonics)), complex)
    for column in range(grid.columns):
        by_column[:, column] = fft(integrand, norm="forward")[:, harmonics]
        integrand *= next_column
    weights = np.exp(-1j * np.outer(elevations, _harmonics(spread[1]))) / len(elevations)
    if grid.rows > 1:  # a term is an elevation, which keeps rows and columns apart
        return Spectrum(
            spread, by_column, np.exp(1j * np.sin(elevations)[:, None] * upward), weights
        )
    terms = weights.shape[1]
    return Spectrum(
        spread, np.tensordot(weights.T, by_column, 1), np.ones((terms, 1)), np.eye(terms)
    )
