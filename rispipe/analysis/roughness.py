"""How much a traced answer leans on the walls' roughness."""

import pandas as pd
import xarray as xr

from rispipe.analysis.answer import answer_table
from rispipe.analysis.selection import rerun_in
from rispipe.derived.reruns import ROUGHNESS
from rispipe.settings.metrics import BOUND
from rispipe.settings.operations import QUESTIONS
from rispipe.settings.presentation import Answer

_COLUMNS = f"^({'|'.join(question.key for question in QUESTIONS)})_(pays|gain)"


def with_roughness(result: xr.Dataset, answer: Answer) -> pd.DataFrame:
    """The answer's table, and each check's verdicts and gains with the check's name before them."""
    tables = [answer_table(result, answer)]
    for check in (x for x in ROUGHNESS if f"{BOUND}_{x}" in result):
        own = rerun_in(result, check)
        ran = own[BOUND].notnull().any([x for x in own[BOUND].dims if x != "scheme"])
        rerun = own.sel(scheme=ran)
        tables.append(answer_table(rerun, answer).filter(regex=_COLUMNS).add_prefix(f"{check}_"))
    return pd.concat(tables, axis=1)
