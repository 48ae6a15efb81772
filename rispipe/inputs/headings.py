"""What a CSV column holds and in which unit, from its heading."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

Conversion = Callable[[float], float]


def _times(factor: float, *names: str) -> dict[str, Conversion]:
    return dict.fromkeys(names, lambda value: value * factor)


def _from_db(value: float) -> float:
    return math.pow(10, min(value, 400) / 20)


_LENGTH = {
    **_times(1, "", "m", "metre", "metres", "meter", "meters"),
    **_times(1000, "km", "kilometres", "kilometers"),
    **_times(0.01, "cm"),
    **_times(0.001, "mm"),
    **_times(0.3048, "ft", "feet", "foot"),
}
_ANGLE = {
    **_times(1, "", "deg", "degree", "degrees"),
    **_times(180 / math.pi, "rad", "radian", "radians"),
}
_RATIO = _times(1, "", "1", "linear", "lin") | _times(0.01, "percent") | {"db": _from_db}


@dataclass(frozen=True, eq=False)
class Quantity:
    column: str  # the heading that rispipe would write
    words: tuple[str, ...]  # the usual one first
    units: Mapping[str, Conversion]


X = Quantity("x_m", ("x", "easting", "east"), _LENGTH)
Y = Quantity("y_m", ("y", "northing", "north"), _LENGTH)
Z = Quantity("z_m", ("z", "height", "h", "altitude", "alt", "elevation", "elev"), _LENGTH)
LATITUDE = Quantity("latitude", ("latitude", "lat"), _ANGLE)
LONGITUDE = Quantity("longitude", ("longitude", "lon", "lng", "long"), _ANGLE)
PHASE = Quantity("phase_deg", ("phase", "angle"), _ANGLE)
AMPLITUDE = Quantity("amplitude", ("amplitude", "magnitude", "mag", "amp"), _RATIO)
# These are often above sea level, where the arrays' heights are above the ground.
FROM_SEA_LEVEL = ("altitude", "alt", "elevation", "elev")


def words_of(heading: str) -> list[str]:
    """`X (m)`, `x [m]`, `x in m` and `x_m` all give x and m."""
    spelled = heading.replace("°", " deg").replace("%", " percent")
    spelled = re.sub(r"(?<=[a-z]{2})(?=[A-Z](?![A-Z]))", " ", spelled)
    return [word for word in re.findall(r"[a-z0-9]+", spelled.lower()) if word != "in"]


class Match(NamedTuple):
    rank: int  # 0 for the usual word; higher for others
    place: int
    word: str
    unit: str


def match(index: int, heading: str, quantity: Quantity) -> Match | None:
    """If the heading is one of the quantity's words, with at most a known unit."""
    word, *rest = words_of(heading) or [""]
    if word in quantity.words and " ".join(rest) in quantity.units:
        return Match(quantity.words.index(word), index, word, " ".join(rest))
    return None


def resembles(heading: str, quantity: Quantity) -> bool:
    return bool(set(words_of(heading)) & set(quantity.words))
