"""A building's height from its tags, in any usual spelling."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

LEVEL_M = 3.0
_FOOT_M = 0.3048
_CANOPY_M = 0.5
# Keys in lower case, with only their letters. A Shapefile cuts its keys to ten characters.
_HEIGHT = (
    *("height", "buildingheight", "heightm", "buildingh", "bldgheight", "bldgheigh", "bldght"),
    *("measuredheight", "renderheight", "estheight", "hgt", "hoehe", "hauteur", "altura"),
)
_HEIGHT_IN_FEET = ("heightft", "heightfeet", "buildingheightft")
_LEVELS = ("buildinglevels", "levels", "buildingl", "floors", "numfloors", "storeys", "stories")
_LOWEST = ("minheight", "buildingminheight", "renderminheight")
_LOWEST_LEVEL = ("buildingminlevel", "minlevel", "minfloor")
_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_METRES = re.compile(rf"~?{_NUMBER}(?:[-–]{_NUMBER})?(?:m|met(?:re|er|ro)s?)?\.?")
_FEET = re.compile(rf"{_NUMBER}(?:'|′|ft|feet|foot)\.?(?:{_NUMBER}(?:\"|″|''|in)?)?")
_TALLEST_M = 1000
_NO_VALUE = ("", "nan", "none", "null", "n/a", "-1", "-1.0", "-9999", "-9999.0")


class Height(NamedTuple):
    top_m: float  # NaN if its tags do not say
    bottom_m: float
    from_levels: bool
    unread: str  # a tag that should have said


def _length_m(text: str) -> float:
    """Of several values the largest, and of a range the middle. NaN if it is no length."""
    lengths = []
    for each in text.replace(" ", "").replace(",", ".").split(";"):
        if found := _METRES.fullmatch(each):
            lengths.append((float(found[1]) + float(found[2] or found[1])) / 2)
        elif found := _FEET.fullmatch(each):
            lengths.append(_FOOT_M * (float(found[1]) + float(found[2] or 0) / 12))
        else:
            return math.nan
    return max(lengths) if max(lengths) <= _TALLEST_M else math.nan


def plain_tags(tags: Mapping[str, Any]) -> dict[str, str]:
    """In lower case, with only the letters of their keys, and without those that say nothing."""
    plain = {re.sub("[^a-z]", "", key.lower()): str(x).strip().lower() for key, x in tags.items()}
    return {key: text for key, text in plain.items() if text not in _NO_VALUE}


def height_of(tags: Mapping[str, str]) -> Height:
    """`tags` are `plain_tags`. A height of 0 is a way to say that it is unknown."""
    unread = []

    def first(*keys: str) -> float:
        for key in filter(tags.__contains__, keys):
            if math.isnan(value := _length_m(tags[key])):
                unread.append(f"{key} = {tags[key][:20]}")
            elif value:
                return value
        return 0.0

    top_m = first(*_HEIGHT) or _FOOT_M * first(*_HEIGHT_IN_FEET)
    levels = 0.0 if top_m else first(*_LEVELS)
    if levels:
        top_m = LEVEL_M * levels + (first("roofheight") or LEVEL_M * first("rooflevels"))
    bottom_m = first(*_LOWEST) or LEVEL_M * first(*_LOWEST_LEVEL)
    if tags.get("building") == "roof" and not bottom_m:  # a canopy, on posts
        top_m = top_m or LEVEL_M
        bottom_m = max(top_m - _CANOPY_M, 0)
    bottom_m = bottom_m if bottom_m < top_m else 0.0
    return Height(top_m or math.nan, bottom_m, bool(levels), next(iter(unread), ""))
