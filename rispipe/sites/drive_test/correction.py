"""What a fitted drive test tells a site, and the report.

The model's error at the places in sight of the BS cannot come from buildings. Its cause is at one
end, such as a cable or the car that carried the phone, so every route to a UE has it once. It is
put on all links that end at a UE, which is the less favourable end for a repeater.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.drive_parts import FEWEST_IN_SIGHT, LEVELS
from rispipe.derived.what_if import DIRECT_LINK_DOUBT_DB
from rispipe.propagation.ground import UNKNOWN, Ground, Known
from rispipe.propagation.level_fit import LevelFit, Levels
from rispipe.settings.kinds import CELL_UE, OTHER_UE_BS, RIS, LinkKind
from rispipe.storage.datasets import Variable, passed_on, site_facts


def typical_errors_db(errors_db: Array, in_sight: Array) -> tuple[float, float]:
    """Return the median of measurement less model, at the places in sight and at the others.

    With too few in sight, the first is the loss that is too large to blame on the buildings.
    """
    blocked_db = float(np.median(errors_db[~in_sight] if (~in_sight).any() else errors_db))
    if in_sight.sum() < FEWEST_IN_SIGHT:
        return min(blocked_db + DIRECT_LINK_DOUBT_DB, 0), blocked_db
    return float(np.median(errors_db[in_sight])), blocked_db


def fit_variables(fit: LevelFit) -> dict[str, Variable]:
    """Store a fit, so that `LevelCorrection` can apply it anywhere."""
    return {
        "place_position_m": Variable("place axis", fit.known.position_m, "m", "a measured place"),
        "predicted_db": Variable("place", fit.known.traced_db, "dB", "the model's level there"),
        "kernel_weight": Variable("place", fit.weights, "dB", "of its kernel in the fit"),
        "line": Variable("term", fit.line, "1", "the mean correction in dB, and the slope less 1"),
        "trace_drive_range_m": Variable(
            "", fit.range_m, "m", "over which the remaining error is alike"
        ),
    }


class LevelCorrection:
    """Corrects predicted links with a drive test. With no `levels`, it changes nothing."""

    def __init__(self, levels: xr.Dataset | None) -> None:
        self.levels = levels
        self.facts = passed_on(levels, *site_facts(levels)) if levels else {}
        self.in_sight_db = self._fact("in_sight_db")
        self._blocked_db = self._fact("blocked_db")
        self._error_db = self._fact("error_db")
        self._fit = None
        if levels:
            known = Levels(levels["place_position_m"].values, levels["predicted_db"].values)
            parts = levels["line"].values, levels["kernel_weight"].values
            self._fit = LevelFit(known, self._fact("range_m"), *parts)

    @classmethod
    def among(cls, traces: Sequence[xr.Dataset]) -> "LevelCorrection":
        return cls(next((x for x in traces if x.attrs["part"] == LEVELS), None))

    def _fact(self, name: str) -> float:
        return float(self.facts[f"trace_drive_{name}"].values) if self.facts else 0.0

    def typical_db(self, in_sight: bool) -> float:
        """Return the correction of a link between a UE and a site that was not measured."""
        return self.in_sight_db if in_sight else self._blocked_db

    def correction_db(self, points: Array, predicted_db: Array) -> Array:
        """Return what to add to the direct links of `points`, whose model levels are given."""
        assert self._fit
        return self._fit.correction_db(Levels(points, predicted_db))

    def _is_far(self, points: Array) -> Array:
        if not self._fit:
            return np.ones(len(points), bool)
        return self._fit.distance_m(points) > self._fact("far_m")

    def doubt_db(self, points: Array) -> Array:
        """Far from any sample, a level is as doubtful as with no drive test."""
        unmeasured_db = max(DIRECT_LINK_DOUBT_DB, self._error_db)
        return np.where(self._is_far(points), unmeasured_db, self._error_db)

    def most_shadowing_db(self, points: Array) -> Array:
        """Near the samples, only the fit's own error is left to chance."""
        return np.where(self._is_far(points), np.inf, self._error_db)


class CorrectedGround(Ground):
    """Corrects the drawn links that the drive test did not measure."""

    def __init__(self, correction: LevelCorrection) -> None:
        self.correction = correction

    def known(self, kind: LinkKind, source: Array, array: Array) -> Known:
        shared_db = self.correction.in_sight_db
        if kind in (CELL_UE, OTHER_UE_BS):
            return Known(None, shared_db, self.correction.typical_db(in_sight=False))
        if kind in (RIS.incident, RIS.from_other_ues):
            return Known(None, shared_db, shared_db)
        return UNKNOWN
