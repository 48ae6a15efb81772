"""Whether one scheme beats another, allowing for sampling and for the gap between two bounds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from rispipe.analysis.bootstrap import Estimate, Samples, estimate
from rispipe.analysis.metrics import MERITS, merit, samples_of, with_fewer_rays
from rispipe.settings.metrics import ERGODIC, ERGODIC_UPPER, Quantity

YES = "yes"
NO = "no"
SAME = "same"
UNDECIDED = "undecided"
_UNLIMITED = 1e12


class Bracket(NamedTuple):
    """A merit that is known to lie between two estimates, which may be one and the same."""

    lower: Estimate
    upper: Estimate
    metric: Estimate  # the statistic itself, which for some metrics is better when lower
    samples: Samples
    can_decide: bool
    coarse: "Bracket | None" = None  # with fewer rays, if the trace has not converged

    @classmethod
    def of(cls, chosen: xr.Dataset, quantity: Quantity, statistic: str) -> "Bracket":
        """Build the bracket of one scheme's result, whose dimensions are drops and UEs."""
        low, high = (samples_of(chosen, bound) for bound in bounds(quantity))
        own = cls.between(low, high, quantity, statistic)
        if low.converged or (coarse := with_fewer_rays(chosen, quantity)) is None:
            return own
        other = cls.of(coarse, quantity, statistic)
        return own._replace(can_decide=other.can_decide, coarse=other)

    @classmethod
    def between(cls, low: Samples, high: Samples, quantity: Quantity, statistic: str) -> "Bracket":
        lower = estimate(low, statistic)
        has_gap = quantity.measure == ERGODIC or low.doubted is not None
        upper = estimate(at_best(high, quantity), statistic) if has_gap else lower
        return cls(
            lower.map(merit(quantity)),
            upper.map(merit(quantity)),
            lower,
            low,
            low.can_decide(statistic),
        )


def at_best(samples: Samples, quantity: Quantity) -> Samples:
    """Replace each doubtful drop by the best of the others, or by infinity if there are none."""
    if samples.doubted is None:
        return samples
    known = samples.values[~samples.doubted]
    best = 0.0 if quantity.metric in MERITS else known.max() if known.size else _UNLIMITED
    return replace(samples, values=np.where(samples.doubted[:, None], best, samples.values))


def rests_on_doubt(samples: Samples, statistic: Estimate) -> bool:
    """Say whether UEs with no path make a statistic 0, so that any ratio to it is infinite."""
    return samples.doubted is not None and not statistic.interval[0] > 0


def bounds(quantity: Quantity) -> tuple[Quantity, Quantity]:
    return quantity, quantity.in_measure(ERGODIC_UPPER) if quantity.measure == ERGODIC else quantity


def best_of(brackets: Sequence[Bracket]) -> Bracket:
    """Return the largest of the brackets, chosen separately in each resample."""
    lower, upper = (
        Estimate(
            max(x.value for x in ends),
            np.max([x.resampled for x in ends], axis=0),
            np.max([x.ends for x in ends], axis=0),
        )
        for ends in ([x.lower for x in brackets], [x.upper for x in brackets])
    )
    coarse = best_of([x.coarse or x for x in brackets]) if brackets[0].coarse else None
    return brackets[0]._replace(lower=lower, upper=upper, coarse=coarse)


def beats(first: Bracket, second: Bracket, margin: float, one_sided: bool = False) -> str:
    """Give a verdict. On a trace that has not converged, it must hold with fewer rays too."""
    verdict = _verdict(first, second, margin, one_sided)
    if first.coarse or second.coarse:
        coarse = _verdict(first.coarse or first, second.coarse or second, margin, one_sided)
        return verdict if coarse == verdict else UNDECIDED
    return verdict


def _verdict(first: Bracket, second: Bracket, margin: float, one_sided: bool) -> str:
    """Hold each side's lower bound against the other's upper bound.

    A lead counts if its interval excludes 1 and its estimate exceeds the margin. A `one_sided`
    question gets a no as soon as the first cannot be more than the margin ahead.
    """
    if any(not x.can_decide or rests_on_doubt(x.samples, x.lower) for x in (first, second)):
        return UNDECIDED
    leads = first.lower / second.upper, second.lower / first.upper
    if one_sided and leads[1].interval[0] >= 1 / (1 + margin):
        return NO
    if all(lead.interval[0] >= 1 / (1 + margin) for lead in leads):
        return SAME
    for lead, verdict in zip(leads, (YES, NO), strict=True):
        if lead.interval[0] > 1 and lead.value > 1 + margin:
            return verdict
    return UNDECIDED
