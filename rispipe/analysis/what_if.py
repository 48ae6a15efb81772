"""The answer in each what-if case, beside that of the study as it is given."""

from collections.abc import Iterator
from typing import Any

import xarray as xr

from rispipe.analysis.answer import NOBODY, NOT_ASKED, Row, verdicts
from rispipe.analysis.selection import points
from rispipe.derived.study import Scenario
from rispipe.derived.what_if import AS_GIVEN, ROUGHNESS
from rispipe.settings.operations import QUESTIONS
from rispipe.storage.reruns import rerun_in

COLUMNS = ("case", "question", "gain", "low", "high", "verdict", "turns", "drops", "assumes")
_GIVEN_TEXT = "the study as given"


def _rows(case: str, text: str, own: Row, given: Row) -> Iterator[Row]:
    for question in QUESTIONS:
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
    """A row for each case and question, at one point. None, if the scenario has no cases."""
    if not (cases := scenario.cases(index)):
        return []
    answer = scenario.answer
    point = result.sel(at | {"combiner": answer.combiner, "power": answer.power})
    given = verdicts(point, answer)
    rows = list(_rows(AS_GIVEN, _GIVEN_TEXT, given, given))
    for case in cases:
        own = verdicts(rerun_in(point, case.check), answer)
        rows += (x | {"check": case.check} for x in _rows(case.name, case.text, own, given))
    return rows


def cases_by_point(result: xr.Dataset, scenario: Scenario) -> list[list[Row]]:
    return [cases_at(result, scenario, index, at) for index, at in enumerate(points(result))]


def table_rows(by_point: list[list[Row]], result: xr.Dataset, scenario: Scenario) -> list[Row]:
    """Of `what_if.csv`."""
    return [
        {axis.name_beside(COLUMNS): at[axis.dimension] for axis in scenario.axes}
        | {name: row[name] for name in COLUMNS}
        for at, rows in zip(points(result), by_point, strict=True)
        for row in rows
    ]


def answer_columns(rows: list[Row]) -> Row:
    """What one point's cases add to its row of `answers.csv`."""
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
