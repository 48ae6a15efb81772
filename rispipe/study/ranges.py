"""A sweep's values written as `{from: 1, to: 100, steps: 5, scale: log}`."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from rispipe.errors import InputError
from rispipe.reading.tree import Items, Section
from rispipe.reading.validation import validate
from rispipe.settings.fields import ANY_CASE, INTEGER, Settings, parse_number
from rispipe.settings.units import split_value


class _Steps(Settings):
    steps: Annotated[int, Field(ge=2, le=1024), INTEGER]
    scale: Annotated[Literal["linear", "log", "logarithmic"], ANY_CASE] = "linear"


def is_range(value: object) -> bool:
    return isinstance(value, Section) and bool({"from", "to", "steps"} & value.keys())


def range_values(written: Section, key: str) -> Items:
    """`steps` values with both ends among them. Ends in one unit are spaced in that unit."""
    problems = [
        f"{written.origin}: has no `{name}`. Write a range as {{from: 1, to: 9, steps: 5}}."
        for name in ("from", "to", "steps")
        if not isinstance(written.get(name), str)
    ]
    if problems:
        raise InputError(*problems[:1])
    spacing = validate(
        _Steps, written.only([x for x in written if x not in ("from", "to")]), problems
    )
    (first, unit), (last, other_unit) = (
        split_value(written[end].strip()) for end in ("from", "to")
    )
    if unit != other_unit:
        if not (unit and other_unit):
            problems.append(f"{written.origin}: only one end has a unit. Give both theirs.")
        first, last, unit = written["from"], written["to"], ""
    try:
        ends = parse_number(first, key), parse_number(last, key)
    except ValueError as error:
        raise InputError(*problems, f"{written.origin}: {error}.") from None
    if spacing.scale != "linear" and min(ends) <= 0:
        problems.append(f"{written.origin}: a log scale needs both ends above 0. Use linear.")
    if problems:
        raise InputError(*problems)
    values = Items()
    for value in (np.linspace if spacing.scale == "linear" else np.geomspace)(*ends, spacing.steps):
        values.put(f"{value:.12g} {unit}".strip(), written.origin)
    return values
