"""An antenna's pattern in the MSI Planet format: a header, and two cuts of loss below the peak.

Its horizontal angles turn clockwise, and its vertical ones downward from the horizon ahead.
"""

import math
import re

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.reading.account import Account
from rispipe.reading.headings import DIPOLE_DBI

_CUTS = ("HORIZONTAL", "VERTICAL")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_CROSSING_DB = 0.1
_ROUNDING_DB = 1.0  # by which a cut may pass its stated peak


def is_msi(text: str) -> bool:
    return bool(re.search(r"^\W*HORIZONTAL[^a-z\n]*$", text, re.IGNORECASE | re.MULTILINE))


def _numbers(line: str) -> list[float]:
    """Parse a line of numbers. A comma is a decimal mark, unless nothing else separates them."""
    is_parted = re.search(r"[^\s,;][\s;]+[^\s,;]", line)
    words = re.split(r"[\s;]+", line.replace(",", "." if is_parted and ", " not in line else " "))
    words = [word.strip("\"'") for word in words if word]
    return list(map(float, words)) if all(re.fullmatch(_NUMBER, x) for x in words) else []


def _peak_dbi(line: str, number: int, account: Account) -> float:
    if not (gain := re.search(_NUMBER, line.replace(",", "."))):
        raise InputError(
            f"{account.path}:{number}: GAIN has no number. Write it as in `GAIN 17 dBi`."
        )
    if "DBI" in line:
        return float(gain[0])
    if "DBD" not in line:
        account.note("GAIN has no unit, so it is in dBd as MSI has it. Add dBd or dBi.", number)
    return float(gain[0]) + DIPOLE_DBI


def _losses(
    listed: list[list[float]], name: str, stated: int, peak_dbi: float, account: Account
) -> tuple[Array, Array]:
    """Return a cut's angles and its losses below the peak. Some vendors list gains instead."""
    if not listed or len(listed) < stated:
        raise InputError(
            f"{account.path}: its {name} cut has {len(listed)} of {stated or 360} angles. Copy it "
            "whole."
        )
    angles, values = np.transpose(listed)
    if values.min() >= -_ROUNDING_DB and values.max() >= -values.min():
        return angles, values
    if values.max() <= _ROUNDING_DB:
        account.facts.append(f"The {name.lower()} cut lists gains below the peak, and not losses.")
        return angles, -values
    for unit, own_peak in (("dBi", peak_dbi), ("dBd", peak_dbi - DIPOLE_DBI)):
        if abs(values.max() - own_peak) <= _ROUNDING_DB:
            account.facts.append(f"The {name.lower()} cut lists gains in {unit}, and not losses.")
            return angles, own_peak - values
    raise InputError(
        f"{account.path}: its {name} cut runs from {values.min():g} to {values.max():g} dB, so its "
        "sign is in doubt. List the loss below the peak at each angle, which is 0 or more."
    )


def read_msi(text: str, account: Account) -> list[list[float]]:
    """Return [azimuth, elevation, gain in dBi] along two cuts, in rispipe's own angles."""
    path = account.path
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
            peak_dbi = _peak_dbi(line, number, account)
        elif cut and not keyword and line.strip(",;") and not line.startswith(("#", "!")):
            if len(pair := _numbers(line)) != 2:
                raise InputError(f"{path}:{number}: is not an angle and a loss. Write `10 0.25`.")
            cuts[cut].append(pair)
    if math.isnan(peak_dbi):
        raise InputError(f"{path}: has no GAIN line. Add one, as in `GAIN 17 dBi`.")
    horizontal, vertical = (
        _losses(cuts[name], name, stated[name], peak_dbi, account) for name in _CUTS
    )
    return _as_rows(peak_dbi, horizontal, vertical)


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
