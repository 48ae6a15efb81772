"""What a CSV column holds and in which unit, from its heading."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from rispipe.settings.fields import parse_number
from rispipe.settings.latitudes import LATITUDE_SIDES, LONGITUDE_SIDES, decimal_degrees
from rispipe.settings.units import Conversion, milliwatts, split_name, split_value


def _spelled(key: str, **words: str) -> dict[str, Conversion]:
    """List the units that `key` takes, as a heading may write them. No unit means the key's own."""
    unit = split_name(key)[1]
    assert unit
    known = unit.converted_from | {"": unit.converted_from[unit.symbol]}
    return known | {word: known[symbol] for symbol, each in words.items() for word in each.split()}


DIPOLE_DBI = 2.15
_PLAIN_NUMBER = re.compile(r"-?\d{1,20}(?:\.\d+)?")
_LENGTH = _spelled("x_m", m="metre metres meter meters", km="kilometres kilometers", ft="feet foot")
_ANGLE = _spelled("x_deg", rad="radian radians")
_RATIO: dict[str, Conversion] = dict.fromkeys(("", "1", "linear", "lin"), float)
_RATIO |= {"percent": lambda value: value * 0.01, "db": lambda db: math.sqrt(milliwatts(db))}
_DBI: dict[str, Conversion] = dict.fromkeys(("", "dbi", "db"), float)
_DBI["dbd"] = lambda dbd: dbd + DIPOLE_DBI


@dataclass(frozen=True, eq=False)
class Column:
    column: str  # the heading that rispipe would write
    words: tuple[str, ...]  # or phrases; the usual one first
    units: Mapping[str, Conversion]
    sides: str = ""  # the hemispheres that its cells may name
    telling: tuple[str, ...] = ()  # words that name it even within a longer heading

    def value_of(self, cell: str, heading_unit: str) -> float:
        """Convert a cell to rispipe's unit. A unit in the cell overrides that of the heading."""
        if _PLAIN_NUMBER.fullmatch(cell):  # as nearly all are, in a log of millions
            return self.units[heading_unit](float(cell))
        if self.sides and not heading_unit.startswith("rad"):
            cell = str(decimal_degrees(cell, self.sides))
        number, symbol = split_value(cell)
        unit = " ".join(words_of(symbol))
        if unit in self.units and (unit or not symbol):
            return self.units[unit or heading_unit](parse_number(number))
        return parse_number(cell, self.column)  # which names the known units


X = Column("x_m", ("x", "easting", "east"), _LENGTH)
Y = Column("y_m", ("y", "northing", "north"), _LENGTH)
Z = Column("z_m", ("z", "height", "h", "altitude", "alt", "elevation", "elev"), _LENGTH)
LATITUDE = Column("latitude", ("latitude", "lat"), _ANGLE, LATITUDE_SIDES, ("latitude", "lat"))
_EAST = ("longitude", "lon", "lng", "long")
LONGITUDE = Column("longitude", _EAST, _ANGLE, LONGITUDE_SIDES, _EAST)
PHASE = Column("phase_deg", ("phase", "angle"), _ANGLE)
AMPLITUDE = Column("amplitude", ("amplitude", "magnitude", "mag", "amp"), _RATIO)
AZIMUTH = Column("azimuth_deg", ("azimuth", "az"), _ANGLE)
ELEVATION = Column("elevation_deg", ("elevation", "el", "elev"), _ANGLE)
ANTENNA_GAIN = Column("gain_dbi", ("gain",), _DBI)
# These are often above sea level, where the arrays' heights are above the ground.
FROM_SEA_LEVEL = ("altitude", "alt", "elevation", "elev")
_ANOTHER_CELL = re.compile(
    r"neighb|\b(nbr?|nc|n\d+|ncell|scell|scc|ca|second|secondary|detected)\d*\b"
    r"|^n(cell|tech|lac|rx|arfcn|qual|psc|distance|bearing)"
)


@lru_cache(maxsize=4096)
def words_of(heading: str) -> tuple[str, ...]:
    """Split a heading into words, so that `X (m)`, `x [m]`, `x in m` and `x_m` all give x and m."""
    spelled = heading.replace("°", " deg").replace("%", " percent")
    spelled = re.sub(r"(?<=[a-z]{2})(?=[A-Z](?![A-Z]))", " ", spelled)
    return tuple(word for word in re.findall(r"[a-z0-9]+", spelled.lower()) if word != "in")


class Match(NamedTuple):
    rank: int  # 0 for the usual word; higher for others
    place: int
    word: str
    unit: str


def match(index: int, heading: str, quantity: Column) -> Match | None:
    """Match a heading that is one of the quantity's words, followed at most by a known unit."""
    spelled = " ".join(words_of(heading))
    for rank, word in enumerate(quantity.words):
        unit = spelled.removeprefix(word).strip()
        if f"{spelled} ".startswith(f"{word} ") and unit in quantity.units:
            return Match(rank, index, word, unit)
    return None


def is_of_another_cell(heading: str) -> bool:
    """Tell whether a log's column is about a neighbouring cell, or about a secondary carrier."""
    return bool(_ANOTHER_CELL.search(" ".join(words_of(heading))))


def _word_in(heading: str, words: tuple[str, ...]) -> str:
    spelled = " ".join(words_of(heading))
    found = next((word for word in words if f" {word} " in f" {spelled} "), "")
    return found if found and not is_of_another_cell(heading) else ""


def match_anywhere(index: int, heading: str, quantity: Column) -> Match | None:
    """Match a longer heading, such as `Serving Cell RSRP (dBm)`, by a word that leaves no doubt."""
    if not (word := _word_in(heading, quantity.telling)):
        return None
    last = words_of(heading)[-1]
    return Match(len(quantity.words), index, word, last if last in quantity.units else "")


def resembles(heading: str, quantity: Column) -> bool:
    return bool(_word_in(heading, quantity.words))
