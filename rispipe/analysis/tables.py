"""All of a study's tables."""

from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from rispipe.analysis.answer import tightness_table
from rispipe.analysis.claims import claims_table
from rispipe.analysis.precision import reached
from rispipe.analysis.roughness import with_roughness
from rispipe.analysis.selection import Results, points
from rispipe.analysis.summary import summary_table
from rispipe.settings.study import Study
from rispipe.storage.datasets import site_facts

TABLE_DIGITS = 6


class Tables(NamedTuple):
    summary: pd.DataFrame
    claims: pd.DataFrame
    answers: pd.DataFrame


def _trace_facts(result: xr.Dataset) -> list[dict[str, Any]]:
    """For each sweep point; none without a scene."""
    names = [name for name in site_facts(result) if "drop" not in result[name].dims]
    return [at | {x: result[x].sel(at).item() for x in names} for at in points(result) if names]


def study_tables(study: Study, results: Results) -> tuple[Tables, dict[str, Any]]:
    """The CSV tables, and as plain data the findings that the report shows."""
    answers, tightness = (
        {
            name: table(results[name], x.answer).to_dict("records")
            for name, x in study.scenarios.items()
        }
        for table in (with_roughness, tightness_table)
    )
    rows = [{"scenario": name, **row} for name, each in answers.items() for row in each]
    answered = pd.DataFrame(rows) if rows else pd.DataFrame(columns=["scenario", "best"])
    claims = claims_table(study.claims, results)
    findings = {
        "answers": answers,
        "tightness": tightness,
        "claims": claims.to_dict("records"),
        "precision": [x._asdict() | {"needed": x.drops_needed} for x in reached(study, results)],
        "drops": {name: result.sizes["drop"] for name, result in results.items()},
        "traces": {name: _trace_facts(result) for name, result in results.items()},
    }
    shown = {name: scenario.answer.shown for name, scenario in study.scenarios.items()}
    return Tables(summary_table(results, shown, study.statistics), claims, answered), findings
