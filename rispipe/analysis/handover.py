"""Count the UEs that receive another cell more strongly than the studied one."""

from dataclasses import replace

import numpy as np
import xarray as xr

from rispipe.analysis.bootstrap import estimate
from rispipe.analysis.metrics import per_drop, samples_of
from rispipe.derived.result_names import OTHER_CELL_LEAD
from rispipe.settings.metrics import RSRP, Quantity

SHARE = "other_cell_share"


def _has_other_cells(point: xr.Dataset) -> bool:
    return OTHER_CELL_LEAD in point and bool(point[OTHER_CELL_LEAD].notnull().any())


def served_by_others(point: xr.Dataset, threshold_dbm: float) -> float:
    """Return the share of the UEs for which another cell is the strongest, and strong enough."""
    if not _has_other_cells(point):
        return 0.0
    lead_db = per_drop(point, OTHER_CELL_LEAD)
    return float(np.mean((lead_db > 0) & (per_drop(point, RSRP) + lead_db >= threshold_dbm)))


def handover_columns(point: xr.Dataset) -> dict[str, float]:
    """Compute the handover columns for one sweep point, scheme, combiner and power rule.

    The result is empty if there is no other cell.
    """
    if not _has_other_cells(point):
        return {}
    is_theirs = (point[OTHER_CELL_LEAD] > 0).where(np.isfinite(point["se"]))
    samples = samples_of(point.assign(se=is_theirs), Quantity.per_ue("se"))
    return estimate(replace(samples, is_share=True, refaded=None), "mean").columns(SHARE)
