"""Spatial correlation of the diffuse parts. Every model returns a unit-diagonal lag table."""

from collections.abc import Callable

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.lags import lags
from rispipe.propagation.links import Correlations, Directions, Drop
from rispipe.settings.system import Grid, System

# Angles are (azimuth, elevation) in radians: first the nominal ones, then the spreads.
Angles = tuple[float, float]
CorrelationModel = Callable[[Grid, Angles, Angles], Array]

# A Gaussian has 3e-12 of its mass, and its spectrum 2e-11 of its height, beyond this many σ.
_GAUSSIAN_REACH = 7
# The UE–RIS tables are most of what a study stores, and compress well as multiples of this.
_RIS_STEP = 2.0**-43


def _phase_lags(grid: Grid) -> tuple[Array, Array]:
    """2π·d_H as a column and 2π·d_V as a row."""
    step = 2 * np.pi * grid.spacing_wavelengths
    return step * lags(grid.columns)[:, None], step * lags(grid.rows)


def small_angle(grid: Grid, nominal: Angles, spread: Angles) -> Array:
    """Lemma 6, written so that it also holds at zero spread."""
    (azimuth, elevation), (azimuth_variance, elevation_variance) = nominal, np.square(spread)
    across, upward = _phase_lags(grid)
    a = across * np.sin(azimuth) * np.cos(elevation) + upward * np.sin(elevation)
    b = across * np.cos(azimuth) * np.cos(elevation)
    c = -across * np.cos(azimuth) * np.sin(elevation)
    d = -across * np.sin(azimuth) * np.sin(elevation) + upward * np.cos(elevation)
    shrink = 1 / (1 + c**2 * azimuth_variance * elevation_variance)
    decay = shrink * (d**2 * elevation_variance + b**2 * azimuth_variance) / 2
    twist = shrink * b * c * d * azimuth_variance * elevation_variance
    return np.asarray(np.sqrt(shrink) * np.exp(1j * (a - twist) - decay))


def _gaussian_nodes(spread: float, fastest: float) -> tuple[Array, Array]:
    """Trapezoid nodes and weights for E{e^{jx·sin(δ)}}, δ ~ N(0, spread²) and |x| ≤ `fastest`."""
    if spread < 1e-12:
        return np.zeros(1), np.ones(1)
    # The integrand's harmonics die out a few cube roots past `fastest`.
    per_turn = int(fastest + 8 * fastest ** (1 / 3) + 8 + _GAUSSIAN_REACH / spread)
    step = 2 * np.pi / per_turn
    reach = int(_GAUSSIAN_REACH * spread / step) + 1
    offsets = np.arange(-reach, reach + 1)
    distinct, which = np.unique(offsets % per_turn, return_inverse=True)
    weights = np.bincount(which, np.exp(-((offsets * step / spread) ** 2) / 2))
    return distinct * step, weights / weights.sum()


def exact(grid: Grid, nominal: Angles, spread: Angles) -> Array:
    """The Gaussian local scattering integral that Lemma 6 approximates."""
    across, upward = _phase_lags(grid)
    azimuths, azimuth_weights = _gaussian_nodes(spread[0], across.max())
    elevations, elevation_weights = _gaussian_nodes(spread[1], np.hypot(across.max(), upward.max()))
    azimuths, elevations = azimuths + nominal[0], elevations[:, None] + nominal[1]
    next_column = np.exp(
        2j * np.pi * grid.spacing_wavelengths * np.sin(azimuths) * np.cos(elevations)
    )
    row_terms = elevation_weights[:, None] * np.exp(1j * np.sin(elevations) * upward)
    table = np.empty((len(across), len(upward)), complex)
    column_terms = np.ones_like(next_column)
    for lag in range(grid.columns):
        line = column_terms @ azimuth_weights @ row_terms
        table[grid.columns - 1 - lag] = line[::-1].conj()
        table[grid.columns - 1 + lag] = line
        column_terms *= next_column
    return table


def isotropic(grid: Grid, nominal: Angles, spread: Angles) -> Array:
    """sinc(2·distance/λ): scattering from all directions alike."""
    return np.asarray(np.sinc(np.hypot(*_phase_lags(grid)) / np.pi), dtype=complex)


CORRELATION_MODELS: dict[str, CorrelationModel] = {
    "small-angle": small_angle,
    "exact": exact,
    "isotropic": isotropic,
}


def correlate(drop: Drop, system: System) -> Correlations:
    """The lag table of every diffuse part in a drop."""
    settings = system.propagation
    model = CORRELATION_MODELS[settings.correlation]
    spread = np.radians(settings.azimuth_spread_deg), np.radians(settings.elevation_spread_deg)

    def tables(grid: Grid, ends: Directions) -> Array:
        azimuth, elevation = np.radians(ends.azimuth_deg), np.radians(ends.elevation_deg)
        result = np.empty((*azimuth.shape, 2 * grid.columns - 1, 2 * grid.rows - 1), complex)
        for link in np.ndindex(azimuth.shape):
            result[link] = model(grid, (float(azimuth[link]), float(elevation[link])), spread)
        # Exactly Hermitian, so that half of a table gives back the whole.
        result[..., : grid.columns - 1, :] = result[..., : grid.columns - 1 : -1, ::-1].conj()
        return result

    def rounded(table: Array) -> Array:
        return np.asarray(np.rint(table.view(float) / _RIS_STEP) * _RIS_STEP + 0.0).view(complex)

    # G's rows have covariance conj(R_RIS), so only a conjugated table centres them on the LOS path.
    at_ris = tables(system.ris.grid, drop.ris_departure)
    return Correlations(
        ue_bs=tables(system.bs.grid, drop.ue_bs.arrival),
        ue_ris=rounded(tables(system.ris.grid, drop.ue_ris.arrival)),
        ris_bs_at_bs=tables(system.bs.grid, drop.ris_bs.arrival),
        ris_bs_at_ris=at_ris.conj() if settings.ris_diffuse_centre == "los" else at_ris,
    )
