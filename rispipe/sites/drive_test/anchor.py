"""What a fitted drive test tells a traced site, and the report."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.what_if import DIRECT_LINK_DOUBT_DB
from rispipe.storage.datasets import Variable, passed_on


class Anchor(NamedTuple):
    """For each point of the pool."""

    correction_db: Array
    doubt_db: Array
    facts: dict[str, Variable]

    @classmethod
    def of(cls, levels: xr.Dataset | None, points: int) -> "Anchor":
        """Far from any sample, a level is as doubtful as with no drive test."""
        if levels is None:
            return cls(np.zeros(points), np.full(points, DIRECT_LINK_DOUBT_DB), {})
        error_db = float(levels["trace_drive_error_db"])
        doubt_db = np.where(levels["is_far"], max(DIRECT_LINK_DOUBT_DB, error_db), error_db)
        facts = passed_on(levels, *(x for x in map(str, levels) if x.startswith("trace_")))
        return cls(levels["correction_db"].values, doubt_db, facts)
