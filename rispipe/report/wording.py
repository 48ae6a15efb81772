"""The answer and the numbers, in words."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from rispipe.analysis.bootstrap import MIN_DROPS_TO_DECIDE
from rispipe.settings.presentation import STATISTIC_NAMES

Row = Mapping[Any, Any]


def number(value: float, digits: int = 2) -> str:
    if math.isnan(value):
        return "undefined"
    return "∞" if math.isinf(value) else f"{value:.{digits}f}"


def with_interval(row: Row, name: str, digits: int = 2) -> str:
    """As in `1.67 [1.57, 1.80]`; a dash if the row has no such number."""
    if math.isnan(row.get(name, math.nan)):
        return "–"
    value, low, high = (number(row[name + end], digits) for end in ("", "_low", "_high"))
    return f"{value} [{low}, {high}]"


def _sentence_case(text: str) -> str:
    return text[0].upper() + text[1:]


def _lead(row: Row, name: str, rival: str) -> str:
    value, low, high = (row[name + end] for end in ("", "_low", "_high"))
    if not math.isfinite(value + low + high):
        return f"not comparable as a ratio with {rival}, which gives 0"
    return f"{value - 1:.1%} above {rival} (95% interval {low - 1:.1%} to {high - 1:.1%})"


def headline(rows: Sequence[Row]) -> str:
    """One scenario's answer in a few words."""
    winners = {row["best"] if row["decided"] else "" for row in rows}
    if winners == {""}:
        return "Undecided"
    if len(winners) == 1:
        return f"{_sentence_case(rows[0]['best'])} is best" + (" throughout" * (len(rows) > 1))
    return "It depends on the setting"


def explanation(rows: Sequence[Row]) -> str:
    """By how much and how surely."""
    row = rows[0]
    measure = f"{STATISTIC_NAMES[row['statistic']]} ({row['combiner'].upper()}, {row['power']})"
    if len(rows) > 1:
        outcomes = [x["best"] if x["decided"] else "undecided" for x in rows]
        counts = ", ".join(f"{name} at {outcomes.count(name)}" for name in dict.fromkeys(outcomes))
        return f"By {measure}, over {len(rows)} points: {counts}."
    text = f"With {row['best']}, the {measure} is {_lead(row, 'lead', row['runner_up'])}"
    if "no RIS" not in (row["best"], row["runner_up"]) and not math.isnan(
        row.get("over_no_ris", math.nan)
    ):
        text += f", and {_lead(row, 'over_no_ris', 'no RIS')}"
    if row["drops"] < MIN_DROPS_TO_DECIDE:
        return f"{text}. A decision needs at least {MIN_DROPS_TO_DECIDE} drops."
    return (
        f"{text}. It leads in {row['share_of_resamples']:.1%} of resamples of {row['drops']} drops."
    )
