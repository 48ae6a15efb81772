"""The table of summary statistics."""

import itertools
from typing import Any

import pandas as pd
import xarray as xr

from rispipe.analysis.bootstrap import STATISTICS, Resampling
from rispipe.analysis.selection import Results, points, without_padding
from rispipe.settings.metrics import BOUND, METRIC_NAMES

_LABELS = ("scheme", "combiner", "power")


def summary_table(results: Results) -> pd.DataFrame:
    """A row for each scenario, sweep point, scheme, combiner and power rule.

    Columns with no prefix are Lemma 2's. The other measures follow, each under its own name.
    """
    rows, later = [], []
    for scenario, result in results.items():
        for at in points(result):
            point = result.sel(at)
            others = [name for name in METRIC_NAMES if name != BOUND and name in point]
            for chosen in itertools.product(*(enumerate(point[name].values) for name in _LABELS)):
                index, labels = zip(*chosen, strict=True)
                row = {"scenario": scenario, **dict(zip(_LABELS, labels, strict=True))}
                row["drops"] = len(without_padding(point[BOUND].values[index]))
                row |= _statistics(point, BOUND, index, "")
                row["phase_gap_db"] = pd.Series(point["phase_gap_db"].values[index[0]]).mean()
                row["realizations"] = int(point["blocks"])
                row["pilot_length"] = int(point["pilot_length"].values[index[0]])
                rows.append(row | at)
                later.append({"metric": BOUND})
                for metric in others:
                    later[-1] |= _statistics(point, metric, index, f"{metric}_")
    return pd.concat([pd.DataFrame(rows), pd.DataFrame(later)], axis=1)


def _statistics(point: xr.Dataset, metric: str, index: Any, prefix: str) -> dict[str, Any]:
    resampling = Resampling(without_padding(point[metric].values[index]))
    estimates = {prefix + name: resampling.estimate(name) for name in STATISTICS}
    columns: dict[str, Any] = {name: each.value for name, each in estimates.items()}
    for name, each in estimates.items():
        columns |= each.columns(name)
    errors = without_padding(point[f"{metric}_error"].values[index])
    return columns | {f"{prefix}monte_carlo_error": errors.mean()}
