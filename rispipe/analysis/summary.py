"""The table of summary statistics."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from rispipe.analysis.bootstrap import STATISTICS, Resampling, estimate
from rispipe.analysis.metrics import (
    metrics_in,
    per_drop,
    quantity_columns,
    samples_of,
    unit_in,
)
from rispipe.analysis.selection import Results, points
from rispipe.analysis.wording import measure_name, statistic_of
from rispipe.settings.metrics import BOUND, MEASURE_NAMES, NMSE_CASCADED, Quantity
from rispipe.settings.presentation import Answer

_LABELS = ("scheme", "combiner", "power")


def summary_table(
    results: Results, answers: Mapping[str, Answer] | None = None, statistics: Iterable[str] = ()
) -> pd.DataFrame:
    """Build one row for each scenario, sweep point, scheme, combiner and power rule.

    Columns with no prefix hold the bound of Lemma 2. The other measures follow, each under its own
    name, and then the means of the other metrics. The last columns hold the quantity by which the
    scenario's answer is judged.
    """
    rows = []
    later = []
    last = []
    further = [x for x in statistics if x not in STATISTICS]
    for scenario, result in results.items():
        measures = [name for name in MEASURE_NAMES if name in result]
        for at in points(result):
            point = result.sel(at)
            for labels in itertools.product(*(point[name].values for name in _LABELS)):
                row = dict(zip(_LABELS, labels, strict=True))
                chosen = point.sel(row)
                row = {"scenario": scenario, **row, "drops": len(per_drop(chosen, BOUND))}
                row |= _statistics(chosen, BOUND, STATISTICS)
                row["phase_gap_db"] = pd.Series(chosen["phase_gap_db"].values).mean()
                row["realizations"] = int(chosen["blocks"])
                row["pilot_length"] = int(chosen["pilot_length"])
                rows.append(row | at)
                later.append({"metric": BOUND} | (_statistics(chosen, BOUND, further)))
                for measure in measures[1:]:
                    later[-1] |= _statistics(chosen, measure, [*STATISTICS, *further])
                if answers:
                    later[-1] |= _means(chosen, answers[scenario].shown)
                    last.append(_answered(chosen, answers[scenario]))
    return pd.concat([pd.DataFrame(each) for each in (rows, later, last)], axis=1)


def _answered(chosen: xr.Dataset, answer: Answer) -> dict[str, Any]:
    judged = answer.judged
    statistic = answer.judged_statistic
    words = [statistic_of(statistic, judged), measure_name(judged), unit_in(chosen, judged.metric)]
    is_used = chosen["combiner"] == answer.combiner and chosen["power"] == answer.power
    return {
        "answer_is": ", ".join(filter(None, words)),
        "answer_uses_row": bool(is_used),
        **estimate(samples_of(chosen, judged), statistic).columns("answer_value"),
    }


def _statistics(chosen: xr.Dataset, measure: str, statistics: Sequence[str]) -> dict[str, Any]:
    prefix = "" if measure == BOUND else f"{measure}_"
    resampling = Resampling(samples_of(chosen, Quantity.per_ue(measure)))
    estimates = {prefix + name: resampling.estimate(name) for name in statistics}
    columns: dict[str, Any] = {name: each.value for name, each in estimates.items()}
    for name, each in estimates.items():
        columns |= each.columns(name)
    if "mean" in statistics:
        columns[f"{prefix}monte_carlo_error"] = per_drop(chosen, f"{measure}_error").mean()
    return columns


def _means(chosen: xr.Dataset, shown: Quantity) -> dict[str, Any]:
    columns = quantity_columns(shown, chosen)
    del columns["metric"]
    for metric in metrics_in(chosen):
        is_unestimated = metric == NMSE_CASCADED and chosen[metric].isnull().all()
        if metric not in (*MEASURE_NAMES, *chosen.coords) and not is_unestimated:
            samples = samples_of(chosen, Quantity(metric=metric).under(shown))
            columns |= estimate(samples, "mean").columns(metric)
    return columns
