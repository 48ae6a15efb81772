"""The report's first screen: each verdict over all scenarios, and a picture of the gains."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from rispipe.analysis.answer import NOT_ASKED
from rispipe.derived.study import Study
from rispipe.derived.what_if import AS_GIVEN
from rispipe.figures.style import setting_at
from rispipe.report import wording
from rispipe.report.wording import Row
from rispipe.settings.operations import QUESTIONS, Question

_ROOM = 0.04  # at each end of the picture's axis
_WIDEST_RATIO = 100

# For each scenario and sweep point, the rows of its what-if cases.
Cases = Mapping[str, Sequence[Sequence[Row]]]


class Verdict(NamedTuple):
    question: Question
    headline: str
    explanation: str


class Bar(NamedTuple):
    """Places are percentages of the picture's width."""

    label: str
    text: str
    verdict: str
    low: float
    middle: float
    high: float
    over_cases: tuple[float, float] | None  # the least gain and the greatest


class Picture(NamedTuple):
    groups: list[tuple[Question, list[Bar]]]
    tie: tuple[float, float]  # the places of the margin's ends


def _asking(answers: Mapping[str, Sequence[Row]], question: Question) -> dict[str, Sequence[Row]]:
    column = f"{question.key}_pays"
    return {
        name: rows
        for name, rows in answers.items()
        if rows and rows[0].get(column, NOT_ASKED) != NOT_ASKED
    }


def _gains_in_cases(by_point: Sequence[Sequence[Row]], question: Question) -> list[float]:
    """Sort the gains of the study and its cases. There are none if no case tests the question."""
    rows = [row for rows in by_point for row in rows if row["question"] == question.key]
    if all(row["case"] == AS_GIVEN for row in rows):
        return []
    return sorted(row["gain"] for row in rows if not math.isnan(row["gain"]))


def _range(gains: Sequence[float]) -> str:
    if not gains:
        return ""
    least, most = (_gain_text(gain) for gain in (gains[0], gains[-1]))
    span = f"stays at {least}" if least == most else f"ranges from {least} to {most}"
    return f"Over the what-if cases, the change {span}."


def _gain_text(gain: float) -> str:
    return wording.change(gain) if math.isfinite(gain) else wording.number(gain)


def verdicts(answers: Mapping[str, Sequence[Row]], cases: Cases) -> Iterator[Verdict]:
    for question in QUESTIONS:
        asking = _asking(answers, question)
        rows = [row for own in asking.values() for row in own]
        if not rows:
            continue
        explanation = wording.explanation(rows, question)
        headline = wording.headline(rows, question)
        if len(asking) > 1:
            explanation = explanation.replace(
                f"Over {len(rows)} points", f"Of {len(rows)} settings"
            )
        gains = _gains_in_cases([rows for name in asking for rows in cases[name]], question)
        sentences = explanation, _range(gains), wording.ceiling(rows, question)
        yield Verdict(question, headline, " ".join(filter(None, sentences)))


def _label(study: Study, scenario: str, row: Row) -> str:
    at = [setting_at(x.dimension, row[x.dimension]) for x in study.scenarios[scenario].axes]
    return ", ".join([scenario, *at] if len(study.scenarios) > 1 else at)


def _ends(row: Row, question: Question) -> list[float]:
    """Return a gain between the ends of its interval, which are the gain itself if it has none."""
    ends = ("_low", "", "_high") if wording.has_interval(row) else ("", "", "")
    return [row[f"{question.key}_gain{end}"] for end in ends]


def picture(study: Study, answers: Mapping[str, Sequence[Row]], cases: Cases) -> Picture | None:
    """Place the gains on a logarithmic axis. An interval that runs past it ends at its edge."""
    listed = [
        (question, scenario, row, _ends(row, question), _gains_in_cases([its_cases], question))
        for question in QUESTIONS
        for scenario, rows in _asking(answers, question).items()
        for row, its_cases in zip(rows, cases[scenario], strict=True)
    ]
    if not listed:
        return None
    tie = 1 + listed[0][2]["margin"]
    every = (ratio for *_, ends, gains in listed for ratio in (*ends, *gains))
    ratios = [ratio for ratio in every if 1 / _WIDEST_RATIO < ratio < _WIDEST_RATIO]
    first = math.log(min(1 / tie, 1 / (1 + _ROOM), *ratios))
    last = math.log(max(tie, 1 + _ROOM, *ratios))

    def place(ratio: float) -> float:
        share = (math.log(ratio) - first) / (last - first) if ratio > 0 else -math.inf
        return round(100 * min(max(_ROOM + (1 - 2 * _ROOM) * share, 0), 1), 2)

    groups: dict[Question, list[Bar]] = {}
    for question, scenario, row, (low, gain, high), gains in listed:
        groups.setdefault(question, []).append(
            Bar(
                label=_label(study, scenario, row),
                text=_gain_text(gain),
                verdict=row[f"{question.key}_pays"],
                low=place(low),
                middle=place(gain),
                high=place(math.inf if math.isnan(high) else high),
                over_cases=(place(gains[0]), place(gains[-1])) if gains else None,
            )
        )
    return Picture(list(groups.items()), (place(1 / tie), place(tie)))


def counted(verdicts: Sequence[str]) -> str:
    """Count the verdicts, such as `47 supported, 1 undecided`."""
    return ", ".join(f"{count} {text}" for text, count in Counter(verdicts).most_common())
