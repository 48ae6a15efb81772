"""Latitudes and longitudes as surveys write them: with minutes, seconds and a hemisphere."""

import re
from typing import Any

LATITUDE_SIDES = "NS"
LONGITUDE_SIDES = "EW"

_PART = r"(\d+(?:\.\d+)?)"
_MARKED = re.compile(
    rf"""([A-Z]?)\s*([-+]?){_PART}\s*[°º˚D:]?
    (?:\s*(?<![\d.]){_PART}\s*['′’´M:]?
    (?:\s*(?<![\d.]){_PART}\s*(?:["″”]|''|′′|’’)?)?)?\s*([A-Z]?)""",
    re.VERBOSE,
)


def decimal_degrees(value: Any, sides: str) -> Any:
    """Convert text such as `48°08'22.6"N` to decimal degrees, and return other values unchanged."""
    if not isinstance(value, str):
        return value
    found = _MARKED.fullmatch(value.strip().upper().replace("\N{MINUS SIGN}", "-"))
    if not found:
        return value
    before, sign, *parts, after = found.groups()
    parts = [x for x in parts if x]
    side = before + after
    if side and (side not in tuple(sides) or sign):
        name = "latitude" if sides == LATITUDE_SIDES else "longitude"
        raise ValueError(
            f"{value} is no {name}, which has either a sign or one of {' and '.join(sides)}. "
            "Check it, and the order of the two"
        )
    if side == "S" and re.search(r"M\s*[\d.]+\s*S$", found[0]):
        raise ValueError(
            f"the last letter of {value} could be seconds or south. Write N or S before it, "
            "and no letter after"
        )
    if any("." in x for x in parts[:-1]) or any(float(x) >= 60 for x in parts[1:]):
        raise ValueError(
            f"{value} is not degrees, minutes and seconds. Keep the last two below 60, and give "
            "decimals only to the last"
        )
    degrees = sum(float(x) / 60**place for place, x in enumerate(parts))
    return -degrees if sign == "-" or side == sides[1] else degrees


def decimal_place(place: Any) -> Any:
    """Convert the latitude and longitude of a position to decimal degrees."""
    if not isinstance(place, list | tuple):
        return place
    return [*map(decimal_degrees, place, (LATITUDE_SIDES, LONGITUDE_SIDES)), *place[2:]]
