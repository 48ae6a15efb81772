"""Arrange the rows of a measured pattern, which hold a whole grid or two cuts, as a grid."""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array

Rows = tuple[tuple[float, float, float], ...]  # azimuth, elevation, and gain in dBi
TR38901_DBI = 8.0
_WIDEST_GAP_DEG = 45


class GainGrid(NamedTuple):
    azimuths_deg: Array  # the last is the first, a turn later
    elevations_deg: Array
    gains_dbi: Array  # [azimuths, elevations]


def _from_cuts(gains: Array, across: Array, upward: Array) -> Array:
    """Combine two cuts as in 3GPP TR 38.901.

    Their losses add, down to the weakest gain of either.
    """
    level = gains[:, upward == 0]
    ahead = gains[across == 0]
    is_cross = np.isfinite(gains).sum() == len(across) + len(upward) - 1
    if not (is_cross and level.size and ahead.size and np.isfinite(level + ahead).all()):
        raise ValueError(
            "its directions are no whole grid, nor two cuts. Give every elevation at every "
            "azimuth; or one cut at elevation 0 and one at azimuth 0"
        )
    return np.asarray(np.maximum(level + ahead - level[0], np.nanmin(gains)))


def gain_grid(rows: Rows) -> GainGrid:
    """Build the grid of a pattern. Raise ValueError, with the fix, if the rows form none."""
    azimuth, elevation, gain_dbi = np.transpose(rows)
    if np.abs(elevation).max() > 90:
        raise ValueError("an elevation is beyond ±90°. Count them up from the horizon")
    across, columns = np.unique(azimuth % 360, return_inverse=True)
    upward, lines = np.unique(elevation, return_inverse=True)
    closed = np.append(across, across[0] + 360)
    if max(np.diff(closed).max(), np.diff([-90, *upward, 90]).max()) > _WIDEST_GAP_DEG:
        raise ValueError(
            f"its directions leave a gap of over {_WIDEST_GAP_DEG}°. Give all the way round, and "
            "from straight down to straight up, in degrees"
        )
    gains = np.full((len(across), len(upward)), np.nan)
    gains[columns, lines] = gain_dbi
    if np.isnan(gains).any():
        gains = _from_cuts(gains, across, upward)
    return GainGrid(closed, upward, np.vstack([gains, gains[0]]))


def peak_gain_dbi(element: str | Rows) -> float:
    if isinstance(element, str):
        return TR38901_DBI if element == "tr38901" else 0.0
    return float(gain_grid(element).gains_dbi.max())
