"""The report's first screen: each verdict over all scenarios, and a picture of the gains."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from rispipe.analysis.answer import NOT_ASKED
from rispipe.analysis.comparison import UNDECIDED
from rispipe.analysis.wording import capitalised
from rispipe.derived.study import Study
from rispipe.figures.style import setting_at
from rispipe.report import wording
from rispipe.report.wording import Row
from rispipe.settings.operations import QUESTIONS, Question

_ROOM = 0.04  # at each end of the picture's axis
_WIDEST_RATIO = 100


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


def verdicts(answers: Mapping[str, Sequence[Row]]) -> Iterator[Verdict]:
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
            said = {wording.verdict(row, question) for row in rows}
            if len(said) == 2 and UNDECIDED in said:
                headline = f"{capitalised(min(said - {UNDECIDED}))}, where it can be decided"
        sentences = explanation, wording.ceiling(rows, question)
        yield Verdict(question, headline, " ".join(filter(None, sentences)))


def _label(study: Study, scenario: str, row: Row) -> str:
    at = [setting_at(x.dimension, row[x.dimension]) for x in study.scenarios[scenario].axes]
    return ", ".join([scenario, *at] if len(study.scenarios) > 1 else at)


def picture(study: Study, answers: Mapping[str, Sequence[Row]]) -> Picture | None:
    """On a logarithmic axis. An interval that runs past it ends at its edge."""
    listed = [
        (question, scenario, row, [row[f"{question.key}_gain{x}"] for x in ("_low", "", "_high")])
        for question in QUESTIONS
        for scenario, rows in _asking(answers, question).items()
        for row in rows
    ]
    if not listed:
        return None
    tie = 1 + listed[0][2]["margin"]
    ratios = [x for *_, own in listed for x in own if 1 / _WIDEST_RATIO < x < _WIDEST_RATIO]
    first = math.log(min(1 / tie, 1 / (1 + _ROOM), *ratios))
    last = math.log(max(tie, 1 + _ROOM, *ratios))

    def place(ratio: float) -> float:
        share = (math.log(ratio) - first) / (last - first) if ratio > 0 else -math.inf
        return round(100 * min(max(_ROOM + (1 - 2 * _ROOM) * share, 0), 1), 2)

    groups: dict[Question, list[Bar]] = {}
    for question, scenario, row, (low, gain, high) in listed:
        text = wording.change(gain) if math.isfinite(gain) else wording.number(gain)
        groups.setdefault(question, []).append(
            Bar(
                label=_label(study, scenario, row),
                text=text,
                verdict=row[f"{question.key}_pays"],
                low=place(low),
                middle=place(gain),
                high=place(math.inf if math.isnan(high) else high),
            )
        )
    return Picture(list(groups.items()), (place(1 / tie), place(tie)))


def counted(verdicts: Sequence[str]) -> str:
    """As in `47 supported, 1 undecided`."""
    return ", ".join(f"{count} {text}" for text, count in Counter(verdicts).most_common())
