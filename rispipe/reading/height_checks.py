"""Checking a map's heights as a whole: their unit, and whether a column of them went unread."""

import re
from collections.abc import Sequence

import numpy as np

from rispipe.errors import InputError
from rispipe.reading.account import quoted
from rispipe.reading.headings import words_of
from rispipe.reading.heights import FOOT_M, HEIGHT, HEIGHTS, Height, height_of, plain_key
from rispipe.reading.selection import Selection, number_in
from rispipe.reading.shapes import Shapes

# The range of a storey's height, as the median of a town and for a single building.
_STOREY_M = (2.0, 7.0)
_ANY_STOREY_M = (1.5, 10.0)
_MOST_MEDIAN_M = 100.0
_LIKE_A_HEIGHT = re.compile(
    r"heig|hgt|hoe?he|hoogte|haut|altur|altez|stor(ey|ie|y)|floor|etage|geschoss|plantas|piani"
    r"|\b(h|ht|levels|lvls?|agl)\b"
)


def resembles_a_height(heading: str) -> bool:
    return bool(_LIKE_A_HEIGHT.search(" ".join(words_of(heading.replace("ö", "oe")))))


def _storeys_m(heights: Sequence[Height]) -> list[float]:
    """List the height of a storey in each building that has a stated height and several storeys."""
    return [x.stated_m / x.levels for x in heights if x.stated_m and x.levels > 1 and not x.is_open]


def _unit_refusal(shapes: Shapes, selection: Selection, reason: str) -> InputError:
    heading = next(x for x in shapes.account.headings if plain_key(x) in HEIGHTS)
    return InputError(
        f"{shapes.account.path}: {reason}. Say whether its heights are in feet or in metres under "
        f"{selection.section}.headings, with `headings: {{height_ft: {heading!r}}}` or "
        f"`headings: {{height_m: {heading!r}}}`. They must be above the ground, and not above sea "
        "level."
    )


def checked_heights(
    tags: Sequence[dict[str, str]], shapes: Shapes, selection: Selection
) -> list[Height]:
    """Read each building's height, and refuse heights whose unit is in doubt.

    Bare numbers are metres, unless the study says feet, or the file's projection and its storeys
    both do. OpenStreetMap's are always metres.
    """
    named = dict(selection.headings)
    heights = [height_of(each, FOOT_M if "height_ft" in named else 1.0) for each in tags]
    stated_m = [x.stated_m for x in heights if x.stated_m]
    if stated_m and not (shapes.is_osm or named.keys() & {"height_m", "height_ft"}):
        storeys_m = _storeys_m(heights)
        storey_m = float(np.median(storeys_m)) if storeys_m else np.nan
        may_be_feet = shapes.is_in_feet and any(not each.keys().isdisjoint(HEIGHT) for each in tags)
        low_m, high_m = _STOREY_M
        if may_be_feet and storey_m > high_m and storey_m * FOOT_M <= high_m:
            shapes.account.note("its heights are read in feet, as its projection and storeys show.")
            heights = [height_of(each, FOOT_M) for each in tags]
        elif storeys_m and not low_m <= storey_m <= high_m:
            reason = f"its heights would make a typical storey {storey_m:.1f} m high"
            raise _unit_refusal(shapes, selection, reason)
        elif may_be_feet and not storeys_m:
            reason = "its projection is in feet, and its heights have no unit"
            raise _unit_refusal(shapes, selection, reason)
        elif not storeys_m and np.median(stated_m) > _MOST_MEDIAN_M:
            reason = f"its median building would be {np.median(stated_m):.0f} m high"
            raise _unit_refusal(shapes, selection, reason)
    _note_doubts(heights, shapes)
    return heights


def _note_doubts(heights: Sequence[Height], shapes: Shapes) -> None:
    low_m, high_m = _ANY_STOREY_M
    if odd := [x for x in _storeys_m(heights) if not low_m <= x <= high_m]:
        shapes.account.note(
            f"the heights of {len(odd)} buildings disagree with their storeys, one of which would "
            f"be {odd[0]:.1f} m high. The heights are used. Check those near the site."
        )
    if wrong := [x.unread for x in heights if x.unread]:
        shapes.account.note(
            f"{len(wrong)} heights cannot be read, such as '{wrong[0]}'. Write them as in 12.5, "
            "`12.5 m` or `40 ft`."
        )


def check_unread_heights(
    heights: Sequence[Height], shapes: Shapes, selection: Selection, has_guess: bool
) -> None:
    """Point out the unread columns of numbers that could help, if most heights would be guessed.

    A column whose heading looks like a height is refused, unless the study gives the guess itself.
    """
    account = shapes.account
    unknown = [
        attributes
        for attributes, height in zip(shapes.attributes, heights, strict=True)
        if not (height.stated_m or height.levels)
    ]
    if 2 * len(unknown) <= len(heights):
        return

    def is_filled(heading: str) -> bool:
        numbers = (number_in(each.get(heading, "").rstrip("mft ")) for each in unknown)
        return 2 * sum(number > 0 for number in numbers) > len(unknown)

    unread = [x for x in account.headings if x not in account.read and is_filled(x)]
    likely = list(filter(resembles_a_height, unread))
    how = (
        f"Name the right one under {selection.section}.headings as height_m, height_ft or levels, "
        f"as in `headings: {{height_m: {next(iter(likely + unread), '')!r}}}`."
    )
    lack = f"{len(unknown)} of its {len(heights)} buildings have no height that rispipe can read"
    if likely and not has_guess:
        raise InputError(
            f"{account.path}: {lack}, and it cannot place the column {quoted(likely)}. {how} To "
            f"guess the heights instead, give {selection.section}.guessed_height_m. Its headings "
            f"are {quoted(account.headings, most=40)}."
        )
    if unread and not (shapes.is_osm or has_guess):
        account.note(f"{lack}. These columns of numbers are not read: {quoted(unread)}. {how}")
