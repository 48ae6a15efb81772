"""The answer in each what-if case, beside that of the study as it is given."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from rispipe.analysis.answer import NOBODY, NOT_ASKED, Row, verdicts
from rispipe.analysis.metrics import samples_of
from rispipe.analysis.selection import points
from rispipe.derived.study import Scenario
from rispipe.derived.what_if import AS_GIVEN, ROUGHNESS
from rispipe.settings.metrics import Quantity
from rispipe.settings.operations import QUESTIONS, Question, schemes_by_operation
from rispipe.settings.presentation import Answer
from rispipe.storage.reruns import rerun_in

COLUMNS = ("case", "question", "gain", "low", "high", "verdict", "turns", "drops", "assumes")
_GIVEN_TEXT = "the study as given"


def _changed_operations(point: xr.Dataset, rerun: xr.Dataset, answer: Answer) -> set[str]:
    """Find the operations for which a rerun has other rates, or other values of the metric."""

    def is_changed(scheme: str, quantity: Quantity) -> bool:
        given, own = (samples_of(x.sel(scheme=scheme), quantity).values for x in (point, rerun))
        return not np.array_equal(given[: len(own)], own)

    quantities = Quantity.per_ue(answer.judged.measure), answer.judged
    return {
        operation
        for operation, names in schemes_by_operation(point["scheme"].values).items()
        if any(is_changed(names[0], quantity) for quantity in quantities)
    }


def _rows(
    case: str, text: str, own: Row, given: Row, questions: Iterable[Question]
) -> Iterator[Row]:
    for question in questions:
        gain = f"{question.key}_gain"
        verdict = f"{question.key}_pays"
        if gain in given:
            yield {
                "case": case,
                "question": question.key,
                "gain": own[gain],
                "low": own[f"{gain}_low"],
                "high": own[f"{gain}_high"],
                "verdict": own[verdict],
                "turns": own[verdict] != given[verdict],
                "drops": own["drops"],
                "assumes": text,
            }


def cases_at(result: xr.Dataset, scenario: Scenario, index: int, at: dict[str, Any]) -> list[Row]:
    """List a row for each case and question, at one point.

    A case that changes neither side of a question is no evidence for it, and gets no row.
    """
    if not (cases := scenario.cases(index)):
        return []
    answer = scenario.answer
    point = result.sel(at | {"combiner": answer.combiner, "power": answer.power})
    given = verdicts(point, answer)
    rows = list(_rows(AS_GIVEN, _GIVEN_TEXT, given, given, QUESTIONS))
    for case in cases:
        rerun = rerun_in(point, case.check)
        changed = _changed_operations(point, rerun, answer)
        tested = (x for x in QUESTIONS if changed & {x.rival, *x.challengers})
        own = _rows(case.name, case.text, verdicts(rerun, answer), given, tested)
        rows += (row | {"check": case.check} for row in own)
    return rows


def cases_by_point(result: xr.Dataset, scenario: Scenario) -> list[list[Row]]:
    return [cases_at(result, scenario, index, at) for index, at in enumerate(points(result))]


def table_rows(by_point: list[list[Row]], result: xr.Dataset, scenario: Scenario) -> list[Row]:
    """Build the rows of `what_if.csv`."""
    return [
        {axis.name_beside(COLUMNS): at[axis.dimension] for axis in scenario.axes}
        | {name: row[name] for name in COLUMNS}
        for at, rows in zip(points(result), by_point, strict=True)
        for row in rows
    ]


def answer_columns(rows: list[Row]) -> Row:
    """Return the columns that the cases of one sweep point add to `answers.csv`."""
    columns: Row = {
        f"{check}_{question.key}_pays": NOT_ASKED
        for check in ROUGHNESS
        for question in QUESTIONS
        if not question.is_optional and any(row.get("check") == check for row in rows)
    }
    for row in rows:
        if row.get("check") in ROUGHNESS:
            stem = f"{row['check']}_{row['question']}"
            columns[f"{stem}_pays"] = row["verdict"]
            columns |= {f"{stem}_gain": row["gain"], f"{stem}_gain_low": row["low"]}
            columns[f"{stem}_gain_high"] = row["high"]
    for question in dict.fromkeys(row["question"] for row in rows):
        turning = [x["case"] for x in rows if x["question"] == question and x["turns"]]
        columns[f"{question}_turned_by"] = ", ".join(turning) or NOBODY
    return columns
