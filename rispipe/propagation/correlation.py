"""Spatial correlation of the diffuse parts. Every model returns a unit-diagonal lag table."""

import math
from collections.abc import Callable

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.frames import unit_vectors
from rispipe.propagation.lags import lags
from rispipe.propagation.links import Correlations, DiffuseGains, Directions, Drop, Links
from rispipe.propagation.patterns import PATTERNS, Pattern, as_received, refuse_amplifying_links
from rispipe.settings.system import Grid, System

# Angles are (azimuth, elevation) in radians: first the nominal ones, then the spreads.
Angles = tuple[float, float]
CorrelationModel = Callable[[Grid, Angles, Angles], Array]
Nodes = tuple[Array, Array, Array]  # azimuths, elevations, and weights [elevations, azimuths]

# A Gaussian has 3e-12 of its mass, and its spectrum 2e-11 of its height, beyond this many σ.
_GAUSSIAN_REACH = 7
# The UE–RIS tables are most of what a study stores, and compress well as multiples of this.
_RIS_STEP = 2.0**-43
# A pattern has a kink. Nodes for this many harmonics a turn take its mean to about 1e-4.
_PATTERN_HARMONICS = 100


def _phase_lags(grid: Grid) -> tuple[Array, Array]:
    """2π·d_H as a column and 2π·d_V as a row."""
    step = 2 * np.pi * grid.spacing_wavelengths
    return step * lags(grid.columns)[:, None], step * lags(grid.rows)


def _mirrored(half: Array) -> Array:
    """A whole table, from its column lags of 0 and more."""
    return np.concatenate([half[:0:-1, ::-1].conj(), half])


def small_angle(grid: Grid, nominal: Angles, spread: Angles) -> Array:
    """Lemma 6, written so that it also holds at zero spread."""
    (azimuth, elevation), (azimuth_variance, elevation_variance) = nominal, np.square(spread)
    across, upward = _phase_lags(grid)
    across = across[grid.columns - 1 :]
    a = across * np.sin(azimuth) * np.cos(elevation) + upward * np.sin(elevation)
    b = across * np.cos(azimuth) * np.cos(elevation)
    c = -across * np.cos(azimuth) * np.sin(elevation)
    d = -across * np.sin(azimuth) * np.sin(elevation) + upward * np.cos(elevation)
    shrink = 1 / (1 + c**2 * azimuth_variance * elevation_variance)
    decay = shrink * (d**2 * elevation_variance + b**2 * azimuth_variance) / 2
    twist = shrink * b * c * d * azimuth_variance * elevation_variance
    return _mirrored(np.sqrt(shrink) * np.exp(1j * (a - twist) - decay))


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


def _integrated(grid: Grid, azimuths: Array, elevations: Array, weights: Array) -> Array:
    """The table of Σ weights[el, az]·a·aᴴ."""
    step = 2 * np.pi * grid.spacing_wavelengths
    next_column = np.exp(1j * step * np.sin(azimuths) * np.cos(elevations)[:, None])
    # Lag = coarse·count + fine, which makes the sum over azimuths a matrix product.
    count = math.isqrt(grid.columns - 1) + 1
    fine = _powers(next_column, count)
    coarse = weights[:, None] * _powers(fine[:, -1] * next_column, count)
    by_column = (coarse @ fine.swapaxes(1, 2)).reshape(len(elevations), -1)[:, : grid.columns]
    half = by_column.T @ np.exp(1j * step * np.sin(elevations)[:, None] * lags(grid.rows))
    return _mirrored(half)


def _powers(base: Array, count: int) -> Array:
    """`[n, count, m]` from `[n, m]`, starting with the power 0."""
    powers = np.ones((len(base), count, base.shape[1]), complex)
    for exponent in range(1, count):
        np.multiply(powers[:, exponent - 1], base, out=powers[:, exponent])
    return powers


def _gaussian_angles(grid: Grid, nominal: Angles, spread: Angles, least: float = 0) -> Nodes:
    """`least` sets a floor to the nodes' density, as the fastest harmonic of the integrand."""
    across, upward = (x.max() for x in _phase_lags(grid))
    azimuths, azimuth_weights = _gaussian_nodes(spread[0], max(across, least))
    elevations, elevation_weights = _gaussian_nodes(spread[1], max(np.hypot(across, upward), least))
    return (
        azimuths + nominal[0],
        elevations + nominal[1],
        np.outer(elevation_weights, azimuth_weights),
    )


def _all_angles(grid: Grid, least: float) -> Nodes:
    count = 2 * math.ceil(max(np.hypot(*(x.max() for x in _phase_lags(grid))), least))
    sines, weights = np.polynomial.legendre.leggauss(count // 2 + 8)
    azimuths = (np.arange(count + 16) + 0.5) * 2 * np.pi / (count + 16)
    return azimuths, np.arcsin(sines), np.outer(weights / 2, np.full(count + 16, 1 / (count + 16)))


def exact(grid: Grid, nominal: Angles, spread: Angles) -> Array:
    """The Gaussian local scattering integral that Lemma 6 approximates."""
    return _integrated(grid, *_gaussian_angles(grid, nominal, spread))


def isotropic(grid: Grid, nominal: Angles, spread: Angles) -> Array:
    """sinc(2·distance/λ): scattering from all directions alike."""
    return np.asarray(np.sinc(np.hypot(*_phase_lags(grid)) / np.pi), dtype=complex)


CORRELATION_MODELS: dict[str, CorrelationModel] = {
    "small-angle": small_angle,
    "exact": exact,
    "isotropic": isotropic,
}


def _through_pattern(
    grid: Grid, pattern: Pattern, model: str, nominal: Angles, spread: Angles
) -> tuple[Array, float]:
    """The table and the mean gain. Lemma 6 has no room for a pattern, so this always integrates."""
    if model == "isotropic":
        azimuths, elevations, weights = _all_angles(grid, _PATTERN_HARMONICS)
    else:
        azimuths, elevations, weights = _gaussian_angles(grid, nominal, spread, _PATTERN_HARMONICS)
    received = weights * pattern(unit_vectors(azimuths, elevations[:, None]))
    gain = float(received.sum())
    return _integrated(grid, azimuths, elevations, received / gain if gain else weights), gain


def correlate(drop: Drop, system: System) -> Correlations:
    """The lag table of every diffuse part in a drop, and what the patterns leave of its power."""
    settings, bs, ris = system.propagation, system.bs, system.ris
    spread = np.radians(settings.azimuth_spread_deg), np.radians(settings.elevation_spread_deg)

    def tables(grid: Grid, element: str, ends: Directions, links: Links) -> tuple[Array, Array]:
        azimuth, elevation = np.radians(ends.azimuth_deg), np.radians(ends.elevation_deg)
        result = np.empty((*azimuth.shape, 2 * grid.columns - 1, 2 * grid.rows - 1), complex)
        gains, pattern = np.ones(azimuth.shape), PATTERNS[element]
        diffuse = links.rician_factor_db < np.inf
        for link in np.ndindex(azimuth.shape):
            nominal = float(azimuth[link]), float(elevation[link])
            if not diffuse[link]:  # any table would do, and this one costs nothing to store
                result[link] = 1
            elif pattern:
                result[link], gains[link] = _through_pattern(
                    grid, pattern, settings.correlation, nominal, spread
                )
            else:
                result[link] = CORRELATION_MODELS[settings.correlation](grid, nominal, spread)
        # Exactly Hermitian, so that half of a table gives back the whole.
        result[..., : grid.columns - 1, :] = result[..., : grid.columns - 1 : -1, ::-1].conj()
        return result, gains

    ue_bs, to_bs = tables(bs.grid, bs.element, drop.ue_bs.arrival, drop.ue_bs)
    ue_ris, to_ris = tables(ris.grid, ris.element, drop.ue_ris.arrival, drop.ue_ris)
    at_bs, bs_end = tables(bs.grid, bs.element, drop.ris_bs.arrival, drop.ris_bs)
    at_ris, ris_end = tables(ris.grid, ris.element, drop.ris_departure, drop.ris_bs)
    gains = DiffuseGains(to_bs, to_ris, bs_end * ris_end)
    refuse_amplifying_links(as_received(drop, gains, system), system)
    return Correlations(
        ue_bs=ue_bs,
        ue_ris=(np.rint(ue_ris.view(float) / _RIS_STEP) * _RIS_STEP + 0.0).view(complex),
        ris_bs_at_bs=at_bs,
        # G's rows have covariance conj(R_RIS), so only a conjugated table centres them on the LOS.
        ris_bs_at_ris=at_ris.conj() if settings.ris_diffuse_centre == "los" else at_ris,
        diffuse_gains=gains,
    )
