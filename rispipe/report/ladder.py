"""The ladder of control, in words."""

import math
from collections import Counter
from collections.abc import Sequence

from rispipe.figures.terms import plainly
from rispipe.report.wording import Row, change, merit_name, percent, stood
from rispipe.settings.operations import LADDER, OPERATIONS


def _quoted(label: str) -> str:
    return f"“{plainly(label)}”"


def _steps(row: Row) -> str:
    lowest, *steps = (OPERATIONS[name] for name in LADDER if OPERATIONS[name].column in stood(row))
    if not row["ladder_gain"] > 1 + row["margin"]:
        return f"No step from {_quoted(lowest.label)} gains more than {percent(row['margin'])}."
    shares = ", ".join(
        f"{_quoted(step.label)} {row[f'{step.column}_step_share']:z.0%}" for step in steps
    ).replace(" -", " \N{MINUS SIGN}")
    whole = f" by {change(row['ladder_gain'])}" if math.isfinite(row["ladder_gain"]) else ""
    return (
        f"The best raises the {merit_name(row)}{whole} over {_quoted(lowest.label)}. "
        f"Each step buys this share of that gain: {shares}."
    )


def ladder_text(rows: Sequence[Row]) -> str:
    """Describe what each step of control adds, or return nothing if the study has no steps."""
    climbed = [row for row in rows if isinstance(row.get("ladder_simplest"), str)]
    if not climbed:
        return ""
    lead = f"The simplest operation within {percent(rows[0]['margin'])} of the best is"
    unsure = sum(not row["ladder_decided"] for row in climbed)
    if len(rows) == 1:
        doubt = ", though the intervals allow another" if unsure else ""
        return f"{lead} {_quoted(rows[0]['ladder_simplest'])}{doubt}. {_steps(rows[0])}"
    said = Counter(row["ladder_simplest"] for row in climbed)
    counts = ", ".join(f"{_quoted(name)} at {count}" for name, count in said.items())
    doubt = f" At {unsure}, the intervals allow another." if unsure else ""
    return f"{lead} {counts} of {len(rows)} points.{doubt} Each step's share is in answers.csv."
