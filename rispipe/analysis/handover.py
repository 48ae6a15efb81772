"""Who would really serve these UEs: how many of them hear another cell better than ours."""

from dataclasses import replace

import numpy as np
import xarray as xr

from rispipe.analysis.bootstrap import estimate
from rispipe.analysis.metrics import samples_of
from rispipe.derived.result_names import OTHER_CELL_LEAD
from rispipe.settings.metrics import Quantity

SHARE = "other_cell_share"


def handover_columns(point: xr.Dataset) -> dict[str, float]:
    """Of one point, scheme, combiner and power rule. None, where there is no other cell."""
    if OTHER_CELL_LEAD not in point or point[OTHER_CELL_LEAD].isnull().all():
        return {}
    is_theirs = (point[OTHER_CELL_LEAD] > 0).where(np.isfinite(point["se"]))
    samples = samples_of(point.assign(se=is_theirs), Quantity.per_ue("se"))
    return estimate(replace(samples, is_share=True, refaded=None), "mean").columns(SHARE)
