"""The table of summary statistics."""

import itertools

import pandas as pd

from rispipe.analysis.bootstrap import STATISTICS, Resampling
from rispipe.analysis.selection import Results, points, without_padding

_LABELS = ("scheme", "combiner", "power")


def summary_table(results: Results) -> pd.DataFrame:
    """A row for each scenario, sweep point, scheme, combiner and power rule."""
    rows = []
    for scenario, result in results.items():
        for at in points(result):
            point = result.sel(at)
            se, errors = point["se"].values, point["se_error"].values
            for chosen in itertools.product(*(enumerate(point[name].values) for name in _LABELS)):
                index, labels = zip(*chosen, strict=True)
                values = without_padding(se[index])
                resampling = Resampling(values)
                estimates = {name: resampling.estimate(name) for name in STATISTICS}
                row = {"scenario": scenario, **dict(zip(_LABELS, labels, strict=True))}
                row |= {"drops": len(values)} | {name: x.value for name, x in estimates.items()}
                for name, each in estimates.items():
                    row |= each.columns(name)
                row["monte_carlo_error"] = without_padding(errors[index]).mean()
                row["phase_gap_db"] = pd.Series(point["phase_gap_db"].values[index[0]]).mean()
                row["realizations"] = int(point["blocks"])
                row["pilot_length"] = int(point["pilot_length"].values[index[0]])
                rows.append(row | at)
    return pd.DataFrame(rows)
