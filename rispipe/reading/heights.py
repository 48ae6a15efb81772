"""Working out one building's height from its attributes, in any usual spelling."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

LEVEL_M = 3.0
FOOT_M = 0.3048
_CANOPY_M = 0.5  # the thickness of its roof
_UNDER_A_BRIDGE_M = 5.0  # which is about what a lorry needs
# These are `plain_key`s. A Shapefile cuts its headings to ten characters.
HEIGHT = (
    *("height", "buildingheight", "buildingh", "bldgheight", "bldgheigh", "bldght", "hgt"),
    *("measuredheight", "renderheight", "estheight", "hoehe", "höhe", "hauteur", "altura"),
)
HEIGHT_IN_METRES = ("heightm", "buildingheightm")
HEIGHT_IN_FEET = ("heightft", "heightfeet", "buildingheightft")
LEVELS = ("buildinglevels", "levels", "buildingl", "floors", "numfloors", "storeys", "stories")
LOWEST = ("minheight", "buildingminheight", "renderminheight")
LOWEST_LEVEL = ("buildingminlevel", "minlevel", "minfloor")
HEIGHTS = (*HEIGHT_IN_METRES, *HEIGHT, *HEIGHT_IN_FEET)
KEYS = (*HEIGHTS, *LEVELS, *LOWEST, *LOWEST_LEVEL, "roofheight", "rooflevels")
_CANOPIES = ("roof", "carport", "canopy")
_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_METRES = re.compile(rf"~?{_NUMBER}(?:[-–]{_NUMBER})?(m|met(?:re|er|ro)s?)?\.?")
_FEET = re.compile(rf"{_NUMBER}(?:'|′|ft|feet|foot)\.?(?:{_NUMBER}(?:\"|″|''|in)?)?")
_TALLEST_M = 1000
_NO_VALUE = ("", "nan", "none", "null", "n/a", "-1", "-1.0", "-9999", "-9999.0")


class Height(NamedTuple):
    top_m: float  # NaN if its attributes do not say
    bottom_m: float
    stated_m: float  # the height as such; 0 if it has none
    levels: float  # 0 if it has none
    is_open: bool  # whether it is a canopy or a bridge, which says nothing of the buildings around
    unread: str  # an attribute that should have given a length


def _length_m(text: str, unit_m: float) -> float:
    """Read a length, or give NaN. Take the largest of several values, and the middle of a range."""
    lengths = []
    for each in text.replace(" ", "").replace(",", ".").split(";"):
        if found := _METRES.fullmatch(each):
            middle = (float(found[1]) + float(found[2] or found[1])) / 2
            lengths.append(middle * (1 if found[3] else unit_m))
        elif found := _FEET.fullmatch(each):
            lengths.append(FOOT_M * (float(found[1]) + float(found[2] or 0) / 12))
        else:
            return math.nan
    return max(lengths) if max(lengths) <= _TALLEST_M else math.nan


@lru_cache(maxsize=4096)
def plain_key(heading: str) -> str:
    """Return a heading in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", heading.lower())


def plain_tags(attributes: Mapping[str, Any]) -> dict[str, str]:
    """Return the attributes in lower case under their `plain_key`s, without the empty ones."""
    plain = ((plain_key(key), str(x).strip().lower()) for key, x in attributes.items())
    return {key: text for key, text in plain if text not in _NO_VALUE}


def height_of(tags: Mapping[str, str], unit_m: float = 1.0) -> Height:
    """Read `plain_tags`. `unit_m` is the unit of bare numbers. A height of 0 means "unknown"."""
    unread = []

    def first(keys: tuple[str, ...], unit_m: float = 1.0) -> float:
        for key in filter(tags.__contains__, keys):
            if math.isnan(value := _length_m(tags[key], unit_m)):
                unread.append(f"{key} = {tags[key][:20]}")
            elif value:
                return value
        return 0.0

    stated_m = first(HEIGHT_IN_METRES) or first(HEIGHT, unit_m) or first(HEIGHT_IN_FEET, FOOT_M)
    levels = first(LEVELS)
    roof_m = first(("roofheight",), unit_m) or LEVEL_M * first(("rooflevels",))
    top_m = stated_m or (levels and LEVEL_M * levels + roof_m)
    bottom_m = first(LOWEST, unit_m) or LEVEL_M * first(LOWEST_LEVEL)
    kind = tags.get("buildingpart", tags.get("building"))
    if kind in _CANOPIES and not bottom_m:
        top_m = top_m or LEVEL_M
        bottom_m = max(top_m - (roof_m or _CANOPY_M), 0)
    elif kind == "bridge" and not bottom_m:
        storeys_m = LEVEL_M * (levels or 1)
        top_m = stated_m or _UNDER_A_BRIDGE_M + storeys_m
        bottom_m = max(top_m - storeys_m, 0)
    if top_m and bottom_m >= top_m:
        unread.append(f"a base of {bottom_m:g} m under a top of {top_m:g} m")
        bottom_m = 0.0
    is_open = kind in (*_CANOPIES, "bridge")
    return Height(top_m or math.nan, bottom_m, stated_m, levels, is_open, next(iter(unread), ""))
