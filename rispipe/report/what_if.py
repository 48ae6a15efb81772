"""Whether a verdict holds in every what-if case, in a sentence."""

from collections.abc import Sequence
from typing import NamedTuple

from rispipe.analysis.comparison import UNDECIDED
from rispipe.analysis.wording import counted
from rispipe.derived.what_if import AS_GIVEN
from rispipe.report.wording import Row, at_points, has_interval, listed, number, verdict_text
from rispipe.settings.operations import Question


class Robustness(NamedTuple):
    text: str = ""
    turns: bool = False


def _turn(rows: Sequence[Row], answers: Sequence[Row]) -> str:
    """Describe one case at the sweep points where it changes the verdict."""
    first = rows[0]
    verdicts = dict.fromkeys(verdict_text(row["verdict"], answers[0]["margin"]) for row in rows)
    said = f"With {first['assumes']} it is {listed([f'“{x}”' for x in verdicts], 'or')}"
    if len(answers) > 1:
        return f"{said}{at_points(len(rows), len(answers))}."
    gain, low, high = (number(first[name], 3) for name in ("gain", "low", "high"))
    said += f", at a ratio of {gain}" + f" [{low}, {high}]" * has_interval(answers[0])
    if first["drops"] < answers[0]["drops"]:
        said += f" on the first {counted(first['drops'], 'drop')}"
    return f"{said}."


def robustness(
    by_point: Sequence[Sequence[Row]], question: Question, answers: Sequence[Row]
) -> Robustness:
    """Compare the cases' rows `by_point` with the study's own `answers`."""
    cases: dict[str, list[Row]] = {}
    for row in (row for rows in by_point for row in rows):
        if row["question"] == question.key and row["case"] != AS_GIVEN:
            cases.setdefault(row["case"], []).append(row)
    if not cases:
        return Robustness()
    turned = [[row for row in rows if row["turns"]] for rows in cases.values()]
    held = [rows[0]["assumes"] for rows in cases.values() if not any(x["turns"] for x in rows)]
    is_open = all(row[f"{question.key}_pays"] == UNDECIDED for row in answers)
    if not any(turned):
        outcome = "It is undecided" if is_open else "This holds"
        return Robustness(f"{outcome} in every case: with {listed(held)}.")
    said = ["This does not hold in every case.", *(_turn(x, answers) for x in turned if x)]
    if held:
        said.append(f"It {'stays undecided' if is_open else 'holds'} with {listed(held)}.")
    return Robustness(" ".join(said), turns=True)
