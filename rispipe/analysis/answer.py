"""The answer to the paper's question: short-term, long-term or no RIS."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rispipe.analysis.bootstrap import MIN_DROPS_TO_DECIDE, estimate, percentile_interval
from rispipe.analysis.selection import points, without_padding
from rispipe.settings.presentation import Answer
from rispipe.settings.schemes import CONVENTIONAL, LONG_TERM, SHORT_TERM, Scheme

CHOICES = {CONVENTIONAL: "no RIS", SHORT_TERM: "short-term", LONG_TERM: "long-term"}


def contenders(result: xr.Dataset) -> dict[str, str]:
    """The first scheme listed for each operation. Taking the best would flatter long lists."""
    schemes: dict[str, str] = {}
    for name in result["scheme"].values:
        schemes.setdefault(Scheme.parse(name).operation, str(name))
    return schemes


def answer_table(result: xr.Dataset, answer: Answer) -> pd.DataFrame:
    """A row for each sweep point; none if the scenario has only one operation."""
    schemes = contenders(result)
    if len(schemes) < 2:
        return pd.DataFrame()
    chosen = result.sel(combiner=answer.combiner, power=answer.power)
    return pd.DataFrame([at | _compare(chosen.sel(at), schemes, answer) for at in points(result)])


def _compare(point: xr.Dataset, schemes: dict[str, str], answer: Answer) -> dict[str, Any]:
    values = {key: without_padding(point["se"].sel(scheme=x).values) for key, x in schemes.items()}
    estimates = {key: estimate(each, answer.statistic) for key, each in values.items()}
    best, *others = sorted(estimates, key=lambda key: -estimates[key].value)
    leads = np.array([estimates[best].resampled - estimates[key].resampled for key in others])
    drops = len(values[best])
    row = {
        "best": CHOICES[best],
        "runner_up": CHOICES[others[0]],
        "decided": drops >= MIN_DROPS_TO_DECIDE and bool(percentile_interval(leads.T)[0].min() > 0),
        "share_of_resamples": (leads > 0).all(axis=0).mean(),
        **(estimates[best] / estimates[others[0]]).columns("lead"),
        **answer.model_dump(),
        "drops": drops,
        "realizations": int(point["blocks"]),
    }
    if CONVENTIONAL in estimates:
        row |= (estimates[best] / estimates[CONVENTIONAL]).columns("over_no_ris")
    for operation, each in estimates.items():
        name = operation.replace("-", "_")
        row |= each.columns(name)
        row[f"{name}_pilot_length"] = int(point["pilot_length"].sel(scheme=schemes[operation]))
    return row
