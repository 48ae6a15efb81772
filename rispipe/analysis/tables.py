"""All of a study's tables."""

from typing import Any, NamedTuple

import pandas as pd

from rispipe.analysis.answer import answer_table, tightness_table
from rispipe.analysis.claims import claims_table
from rispipe.analysis.precision import reached
from rispipe.analysis.selection import Results
from rispipe.analysis.summary import summary_table
from rispipe.settings.study import Study

TABLE_DIGITS = 6


class Tables(NamedTuple):
    summary: pd.DataFrame
    claims: pd.DataFrame
    answers: pd.DataFrame


def study_tables(study: Study, results: Results) -> tuple[Tables, dict[str, Any]]:
    """The CSV tables, and as plain data the findings that the report shows."""
    answers, tightness = (
        {
            name: table(results[name], x.answer).to_dict("records")
            for name, x in study.scenarios.items()
        }
        for table in (answer_table, tightness_table)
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
    }
    return Tables(summary_table(results), claims, answered), findings
