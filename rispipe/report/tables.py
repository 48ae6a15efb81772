"""All of a study's tables."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from rispipe.analysis import what_if
from rispipe.analysis.answer import answer_table, tightness_table
from rispipe.analysis.break_even import COLUMN, break_even
from rispipe.analysis.claims import claims_table
from rispipe.analysis.precision import reached
from rispipe.analysis.selection import Results, points
from rispipe.analysis.summary import summary_table
from rispipe.derived.size_axis import size_axis
from rispipe.derived.study import Scenario, Study
from rispipe.placement.table import placement_table
from rispipe.report import recommendation
from rispipe.settings.metrics import BOUND
from rispipe.storage.datasets import site_facts


class Tables(NamedTuple):
    summary: pd.DataFrame
    claims: pd.DataFrame
    answers: pd.DataFrame
    what_if: pd.DataFrame
    recommendation: pd.DataFrame


def _by_scenario(rows: Mapping[str, list[Any]], columns: Sequence[str]) -> pd.DataFrame:
    """Join the scenarios' rows into a table, which has those columns if there are no rows."""
    listed = [{"scenario": name, **row} for name, each in rows.items() for row in each]
    return pd.DataFrame(listed) if listed else pd.DataFrame(columns=["scenario", *columns])


def _trace_facts(result: xr.Dataset) -> list[dict[str, Any]]:
    """List the facts of the trace at each sweep point, or none without a scene."""
    names = [name for name in site_facts(result) if "drop" not in result[name].dims]
    return [
        at | {x: result[x].sel(at).values.tolist() for x in names} for at in points(result) if names
    ]


def _break_evens(result: xr.Dataset, scenario: Scenario) -> list[dict[str, Any]]:
    """Find the break-even size on each line of the sweep along which the RISs grow."""
    others = [{x.dimension: value} for x in scenario.axes for value in x.values]
    return [
        {"at": at, "sizes": sorted(axis.elements.values())}
        | break_even(result, axis, at, scenario.answer)
        for at in ({}, *others)
        if (axis := size_axis(scenario, at))
    ]


def study_tables(
    study: Study, results: Results, statistics: Sequence[str] = ()
) -> tuple[Tables, dict[str, Any]]:
    """Return the CSV tables, and as plain data the findings that the report shows.

    The summary has `statistics`, which are by default those that the study names.
    """
    answers = {
        name: answer_table(results[name], x.answer).to_dict("records")
        for name, x in study.scenarios.items()
    }
    # Only a study that draws the paper's bound has a use for how tight that is.
    tightness = {
        name: tightness_table(results[name], x.answer).to_dict("records")
        for name, x in study.scenarios.items()
        if x.answer.shown.measure == BOUND
    }
    cases = {name: what_if.cases_by_point(results[name], x) for name, x in study.scenarios.items()}
    for name, by_point in cases.items():
        for row, its_cases in zip(answers[name], by_point, strict=False):
            row.update(what_if.answer_columns(its_cases).items())
    evens = {name: _break_evens(results[name], x) for name, x in study.scenarios.items()}
    for name, lines in evens.items():
        for line, row in itertools.product(lines, answers[name]):
            if line["at"].items() <= row.items():
                row |= {key: x for key, x in line.items() if key.startswith(COLUMN)}
    claims = claims_table(study.claims, results)
    advice = {
        name: recommendation.recommendation(results[name], x)
        for name, x in study.scenarios.items()
        if x.recommends
    }
    findings = {
        "recommendations": advice,
        "answers": answers,
        "cases": cases,
        "break_evens": evens,
        "tightness": tightness,
        "claims": claims.to_dict("records"),
        "precision": [x._asdict() | {"needed": x.drops_needed} for x in reached(study, results)],
        "placements": {
            name: placement_table(results[name], x).query("chosen > 0").to_dict("records")
            for name, x in study.scenarios.items()
            if x.placing_points
        },
        "drops": {name: result.sizes["drop"] for name, result in results.items()},
        "traces": {name: _trace_facts(result) for name, result in results.items()},
    }
    judged = {name: scenario.answer for name, scenario in study.scenarios.items()}
    case_rows = {
        name: what_if.table_rows(cases[name], results[name], x)
        for name, x in study.scenarios.items()
    }
    return Tables(
        summary=summary_table(results, judged, statistics or study.statistics),
        claims=claims,
        answers=_by_scenario(answers, ["best"]),
        what_if=_by_scenario(case_rows, what_if.COLUMNS),
        recommendation=_by_scenario(
            {name: x["rows"] for name, x in advice.items()}, recommendation.COLUMNS
        ),
    ), findings


def summary_files(study: Study, results: Results, statistics: Sequence[str]) -> tuple[Any, ...]:
    """Return each table, and then the findings."""
    tables, findings = study_tables(study, results, statistics)
    return *tables, findings
