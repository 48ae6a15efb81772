"""Reading an antenna's measured pattern, and checking it against physics."""

from pathlib import Path

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.reading.account import Account
from rispipe.reading.header import Layout
from rispipe.reading.headings import ANTENNA_GAIN, AZIMUTH, ELEVATION
from rispipe.reading.msi import is_msi, read_msi
from rispipe.reading.tables import read_table
from rispipe.reading.text import read_text
from rispipe.settings.fields import MAX_PATTERN_ROWS
from rispipe.settings.gain_grid import GainGrid, gain_grid

PATTERN = Layout("", (AZIMUTH, ELEVATION, ANTENNA_GAIN))
_STEP_DEG = 0.25
_AZIMUTHS_DEG = np.arange(-180, 180, _STEP_DEG)
_ELEVATIONS_DEG = np.arange(-90, 90 + _STEP_DEG, _STEP_DEG)
# Two cuts only approximate the whole pattern, which can add this much to the radiated power.
_EXCESS_DB = 3.0
# A beam is elsewhere if it is this far off, and the boresight is this much weaker than the peak.
_OFF_DEG, _OFF_DB = 40.0, 3.0


def _resampled(grid: GainGrid) -> Array:
    """Return the gain in dBi on a fine, even grid, `[azimuths, elevations]`."""
    upward = [np.interp(_ELEVATIONS_DEG, grid.elevations_deg, row) for row in grid.gains_dbi[:-1]]
    turn = grid.azimuths_deg[:-1]
    return np.transpose(
        [np.interp(_AZIMUTHS_DEG, turn, x, period=360) for x in np.transpose(upward)]
    )


def _beam(cut_dbi: Array, peak: int, is_circular: bool) -> tuple[float, float]:
    """Return the middle of the main lobe, as an offset from its peak, and its 3 dB width."""
    within = cut_dbi >= cut_dbi[peak] - 3
    if within.all():
        return 0.0, _STEP_DEG * len(within)
    if not is_circular:
        within = np.append(within, False)
    turned = np.roll(within, -peak)
    after, before = int(turned.argmin()) - 1, int(turned[::-1].argmin())
    return _STEP_DEG * (after - before) / 2, _STEP_DEG * (after + before + 1)


def _check_physics(grid: GainGrid, account: Account) -> None:
    """Refuse a pattern that radiates more than it is fed, or whose beam is not ahead."""
    gains_dbi = _resampled(grid)
    is_peak = gains_dbi >= gains_dbi.max() - 1e-6
    off_deg = np.hypot(_AZIMUTHS_DEG[:, None], _ELEVATIONS_DEG)
    column, row = map(
        int, np.unravel_index(np.where(is_peak, off_deg, 999).argmin(), is_peak.shape)
    )
    peak_dbi = gains_dbi[column, row]
    across, width_deg = _beam(gains_dbi[:, row], column, is_circular=True)
    upward, height_deg = _beam(gains_dbi[column], row, is_circular=False)
    azimuth = 180 - round(180 - _AZIMUTHS_DEG[column] - across) % 360
    elevation = round(_ELEVATIONS_DEG[row] + upward)
    beam = f"azimuth {azimuth}° and elevation {elevation}°"
    account.facts.append(
        f"The peak gain is {peak_dbi:.1f} dBi, and the main beam is at {beam}. Its 3 dB beamwidths "
        f"are {width_deg:.0f}° horizontally and {height_deg:.0f}° vertically."
    )
    weights = np.cos(np.radians(_ELEVATIONS_DEG))
    radiated_db = 10 * np.log10(np.average((10 ** (gains_dbi / 10)).mean(axis=0), weights=weights))
    if radiated_db > _EXCESS_DB:
        raise InputError(
            f"{account.path}: this pattern radiates {radiated_db:.1f} dB more power than it is "
            f"fed, with a peak of {peak_dbi:.1f} dBi and beamwidths of {width_deg:.0f}° and "
            f"{height_deg:.0f}°. Check the peak gain, and that the values are in dB with the right "
            "sign."
        )
    ahead_dbi = gains_dbi[_AZIMUTHS_DEG == 0][0]
    is_aside = ahead_dbi.max() < peak_dbi - _OFF_DB
    if is_aside and abs(azimuth) > _OFF_DEG:
        raise InputError(
            f"{account.path}: its main beam points at {beam}, so the antenna would not face the "
            "BS's bearing. Shift the file's azimuths so that the beam is at 0."
        )
    if is_aside:
        account.note(
            f"its main beam points at {beam}, as one beam of a twin-beam panel does. The BS's "
            "bearing is that of the panel, and not of this beam."
        )
    if abs(elevation) > _OFF_DEG and ahead_dbi[_ELEVATIONS_DEG == 0][0] < peak_dbi - _OFF_DB:
        account.note(
            f"its main beam points at {beam}, far from the horizon. Unless it is a ceiling "
            "antenna, count the file's elevations from the horizon."
        )


def read_pattern(path: Path) -> tuple[list[list[float]], Account]:
    """Return the rows of [azimuth, elevation, gain in dBi] in an MSI Planet or a CSV file."""
    if is_msi(text := read_text(path)):
        account = Account(path)
        rows = read_msi(text, account)
    else:
        table = read_table(path, [PATTERN])
        rows, account = table.rows.tolist(), table.account
    if len(rows) > MAX_PATTERN_ROWS:
        raise InputError(f"{path}: has over {MAX_PATTERN_ROWS} directions. Give one in every 2°.")
    try:
        grid = gain_grid(tuple((x, y, gain) for x, y, gain in rows))
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None
    _check_physics(grid, account)
    return rows, account
