"""An antenna's pattern in the MSI Planet format: a header, and two cuts of loss below the peak.

Its horizontal angles turn clockwise, and its vertical ones downward from the horizon ahead.
"""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.reading.headings import DIPOLE_DBI

_CUTS = ("HORIZONTAL", "VERTICAL")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_CROSSING_DB = 0.1


class MsiPattern(NamedTuple):
    rows: list[list[float]]  # azimuth, elevation and gain in dBi, along our two cuts
    notes: list[str]


def is_msi(text: str) -> bool:
    return bool(re.search(r"^\W*HORIZONTAL(\W+\d+)?\W*$", text, re.IGNORECASE | re.MULTILINE))


def _numbers(line: str) -> list[float]:
    """A comma is a decimal one, unless nothing else parts the line."""
    is_parted = re.search(r"[^\s,;][\s;]+[^\s,;]", line)
    words = re.split(r"[\s;]+", line.replace(",", "." if is_parted and ", " not in line else " "))
    words = [word.strip("\"'") for word in words if word]
    return list(map(float, words)) if all(re.fullmatch(_NUMBER, x) for x in words) else []


def _peak_dbi(line: str, where: str, notes: list[str]) -> float:
    if not (number := re.search(_NUMBER, line.replace(",", "."))):
        raise InputError(f"{where}: GAIN has no number. Write it as in `GAIN 17 dBi`.")
    if "DBI" in line:
        return float(number[0])
    if "DBD" not in line:
        notes.append(f"{where}: GAIN has no unit, so it is in dBd as MSI has it. Add dBd or dBi.")
    return float(number[0]) + DIPOLE_DBI


def _losses(listed: list[list[float]], name: str, stated: int, path: Path) -> tuple[Array, Array]:
    if not listed or len(listed) < stated:
        raise InputError(
            f"{path}: its {name} cut has {len(listed)} of {stated or 360} angles. Copy it whole."
        )
    angles, losses = np.transpose(listed)
    return angles, -losses if (losses <= 0).all() else losses  # some list gains


def read_msi(text: str, path: Path) -> MsiPattern:
    notes: list[str] = []
    peak_dbi = math.nan
    cuts: dict[str, list[list[float]]] = {name: [] for name in _CUTS}
    stated = dict.fromkeys(_CUTS, 0)
    cut = ""
    for number, line in enumerate(text.upper().replace("\N{MINUS SIGN}", "-").splitlines(), 1):
        line = line.strip()
        word = re.match("[A-Z_]*", line.lstrip("\"'"))
        keyword = word[0] if word else ""
        if keyword in _CUTS:
            cut = keyword
            stated[cut] = int(next(iter(re.findall(r"\d+", line)), 0))
        elif keyword == "GAIN":
            peak_dbi = _peak_dbi(line, f"{path}:{number}", notes)
        elif cut and not keyword and line.strip(",;") and not line.startswith(("#", "!")):
            if len(pair := _numbers(line)) != 2:
                raise InputError(f"{path}:{number}: is not an angle and a loss. Write `10 0.25`.")
            cuts[cut].append(pair)
    if math.isnan(peak_dbi):
        raise InputError(f"{path}: has no GAIN line. Add one, as in `GAIN 17 dBi`.")
    horizontal, vertical = (_losses(cuts[name], name, stated[name], path) for name in _CUTS)
    return MsiPattern(_as_rows(peak_dbi, horizontal, vertical), notes)


def _as_rows(
    peak_dbi: float, horizontal: tuple[Array, Array], vertical: tuple[Array, Array]
) -> list[list[float]]:
    azimuths = np.union1d(-horizontal[0] % 360, [0])
    elevations = np.union1d((180 - vertical[0]) % 360 - 180, [0])
    elevations = elevations[np.abs(elevations) <= 90]
    sideways = np.interp(-azimuths, *horizontal, period=360)
    upward = np.interp(-elevations, *vertical, period=360)
    level = upward[elevations == 0][0]
    # The horizontal cut goes through the main beam, which may be tilted; or else both cuts give
    # the same loss where they cross at the horizon.
    crosses = abs(level - sideways[0]) < _CROSSING_DB
    upward -= min(level, upward.min() + sideways.min()) if crosses else upward.min()
    level = upward[elevations == 0][0]
    across = np.column_stack([azimuths, 0 * azimuths, peak_dbi - sideways - level])
    along = np.column_stack([0 * elevations, elevations, peak_dbi - sideways[0] - upward])
    return list(np.vstack([across, along[elevations != 0]]).round(4).tolist())
