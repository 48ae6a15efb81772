"""All of a study's tables."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from rispipe.analysis.answer import answer_table
from rispipe.analysis.claims import claims_table
from rispipe.analysis.selection import Results
from rispipe.analysis.summary import summary_table
from rispipe.settings.presentation import Answer, Claim

TABLE_DIGITS = 6


class Tables(NamedTuple):
    summary: pd.DataFrame
    claims: pd.DataFrame
    answers: pd.DataFrame


def study_tables(
    results: Results, claims: Mapping[str, Claim], answers: Mapping[str, Answer]
) -> Tables:
    rows = [
        {"scenario": name, **row}
        for name, result in results.items()
        for row in answer_table(result, answers[name]).to_dict("records")
    ]
    answered = pd.DataFrame(rows) if rows else pd.DataFrame(columns=["scenario", "best"])
    return Tables(summary_table(results), claims_table(claims, results), answered)
