"""Whether one scheme beats another, allowing for sampling and for the gap between two bounds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from rispipe.analysis.bootstrap import MIN_DROPS_TO_DECIDE, Estimate, estimate
from rispipe.analysis.selection import without_padding
from rispipe.settings.metrics import ERGODIC, ERGODIC_UPPER

YES, NO, SAME, UNDECIDED = "yes", "no", "same", "undecided"


class Bracket(NamedTuple):
    """A statistic that is known to lie between two estimates, which may be one and the same."""

    lower: Estimate
    upper: Estimate
    drops: int

    @classmethod
    def of(cls, chosen: xr.Dataset, metric: str, statistic: str) -> "Bracket":
        """`chosen` is one scheme's result, over drops and UEs."""
        values = without_padding(chosen[metric].values)
        lower = upper = estimate(values, statistic)
        if metric == ERGODIC:
            upper = estimate(without_padding(chosen[ERGODIC_UPPER].values), statistic)
        return cls(lower, upper, len(values))


def best_of(brackets: Sequence[Bracket]) -> Bracket:
    """The largest, chosen anew in each resample."""
    lower, upper = (
        Estimate(max(x.value for x in ends), np.max([x.resampled for x in ends], axis=0))
        for ends in ([x.lower for x in brackets], [x.upper for x in brackets])
    )
    return Bracket(lower, upper, brackets[0].drops)


def beats(first: Bracket, second: Bracket, margin: float) -> str:
    """Each side's lower bound is held against the other's upper bound.

    A lead counts if its interval excludes 1 and its estimate exceeds the margin.
    """
    if first.drops < MIN_DROPS_TO_DECIDE:
        return UNDECIDED
    leads = first.lower / second.upper, second.lower / first.upper
    if all(lead.interval[0] >= 1 / (1 + margin) for lead in leads):
        return SAME
    for lead, verdict in zip(leads, (YES, NO), strict=True):
        if lead.interval[0] > 1 and lead.value > 1 + margin:
            return verdict
    return UNDECIDED
