"""The bootstrap over drops.

UEs of one drop are not independent (under max-min they are identical), so whole drops are
resampled. The resamples depend only on the number of drops, which pairs any two estimates.
Drops that share the points of a traced pool are not independent either, and go in groups.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from rispipe.arrays import Array
from rispipe.settings.metrics import quantile_of
from rispipe.streams import Streams

RESAMPLES = 1000
LEVEL = 0.95
# With fewer drops, percentile intervals are too narrow to decide anything.
MIN_DROPS_TO_DECIDE = 10

STATISTICS = ("mean", "q05", "q10", "median")


@dataclass(frozen=True)
class Samples:
    values: Array  # [drops, K], or [drops, 1] for a metric of whole drops
    groups: int = 0  # if not 0, drop d is in group d modulo this
    converged: bool = True  # False from a trace that needs more rays
    doubted: Array | None = None  # [drops]: those in which the trace left a UE with no path

    def __len__(self) -> int:
        return len(self.values)

    def first(self, drops: int) -> "Samples":
        doubted = None if self.doubted is None else self.doubted[:drops]
        return replace(self, values=self.values[:drops], doubted=doubted)

    @property
    def can_decide(self) -> bool:
        return self.converged and min(len(self), self.groups or len(self)) >= MIN_DROPS_TO_DECIDE


@dataclass(frozen=True)
class Estimate:
    """A statistic, and its value in each resample."""

    value: float
    resampled: Array

    @property
    def interval(self) -> tuple[float, float]:
        """The percentile interval; NaN if the statistic is undefined in some resample."""
        low, high = percentile_interval(self.resampled)
        return float(low), float(high)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        with np.errstate(divide="ignore", invalid="ignore"):
            return Estimate(np.divide(self.value, other.value), self.resampled / other.resampled)

    def map(self, function: Callable[[Any], Any]) -> "Estimate":
        with np.errstate(divide="ignore"):
            return Estimate(function(self.value), function(self.resampled))

    def columns(self, name: str) -> dict[str, float]:
        low, high = self.interval
        return {name: self.value, f"{name}_low": low, f"{name}_high": high}


def percentile_interval(resampled: Array) -> Array:
    """`[2, ...]` from `[RESAMPLES, ...]`. It takes order statistics, so infinities do no harm."""
    tails = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
    return np.asarray(np.quantile(resampled, tails, axis=0, method="nearest"))


@lru_cache(maxsize=2)
def _counts(drops: int, groups: int = 0) -> Array:
    """How often each resample picks each drop, `[RESAMPLES, drops]`."""
    units = picks = min(groups or drops, drops)
    if units > 1 and groups:
        from scipy.special import ndtri, stdtrit

        # Groups are few. Picking fewer still widens the interval to about that of Student's t.
        tail = (1 + LEVEL) / 2
        picks = max(1, round((units - 1) * (ndtri(tail) / stdtrit(units - 1, tail)) ** 2))
    rng = Streams(seed=0, drop=0)("bootstrap", units)
    counts = np.empty((RESAMPLES, drops), np.float32)
    unit_of_drop = np.arange(drops) % units
    for row in counts:
        row[:] = np.bincount(rng.integers(units, size=picks), minlength=units)[unit_of_drop]
    return counts


class Resampling:
    """The resamples of pooled samples.

    No resample is ever built. The values are sorted once and cut into stretches, and an order
    statistic is found by counting: first its stretch, then its place there.
    """

    def __init__(self, samples: Samples) -> None:
        self._samples = samples.values
        self._counts = _counts(len(samples), samples.groups)
        self._drops = self._counts.sum(axis=1).astype(int)
        order = np.argsort(self._samples, axis=None)
        self._values = self._samples.ravel()[order]
        self._owners = order // self._samples.shape[1]
        self._width = math.isqrt(self._samples.size)

    def estimate(self, statistic: str) -> Estimate:
        samples = self._samples
        share = quantile_of(statistic)
        if share is None:
            totals = np.einsum("rd,d->r", self._counts, samples.mean(axis=1))
            return Estimate(samples.mean(), totals / self._drops)
        position = share * (self._drops * samples.shape[1] - 1)  # as `np.quantile` interpolates
        lower, upper = map(self._order_statistic, (np.floor(position), np.ceil(position)))
        return Estimate(
            float(np.quantile(samples, share)), lower + (upper - lower) * (position % 1)
        )

    @cached_property
    def _before(self) -> Array:
        """How many of each resample's values lie in earlier stretches, `[RESAMPLES, stretches]`."""
        stretches = np.arange(len(self._values)) // self._width
        in_stretch = np.zeros((len(self._samples), stretches[-1] + 1), np.float32)
        np.add.at(in_stretch, (self._owners, stretches), 1)
        weights = (self._counts @ in_stretch).astype(int)  # small whole numbers, so exact
        return np.asarray(np.cumsum(weights, axis=1) - weights)

    def _order_statistic(self, rank: Array) -> Array:
        rows = np.arange(RESAMPLES)
        drops = len(self._samples)
        stretch = (self._before <= rank[:, None]).sum(axis=1) - 1
        members = stretch[:, None] * self._width + np.arange(self._width)
        picks = self._counts.take(rows[:, None] * drops + self._owners.take(members, mode="clip"))
        inside = (picks.cumsum(axis=1) <= (rank - self._before[rows, stretch])[:, None]).sum(axis=1)
        return np.asarray(self._values[members[rows, inside]])


def estimate(samples: Samples, statistic: str) -> Estimate:
    return Resampling(samples).estimate(statistic)


def cdf_with_band(samples: Samples, grid: Array) -> tuple[Array, Array, Array]:
    """P(value ≤ x) at each x of `grid`, with the ends of its pointwise interval."""
    values = samples.values
    counts = _counts(len(samples), samples.groups)
    below = np.array([np.searchsorted(np.sort(drop), grid, side="right") for drop in values])
    resampled = (counts @ below.astype(np.float32)).astype(float)
    low, high = percentile_interval(resampled / counts.sum(axis=1, keepdims=True)) / values.shape[1]
    return below.sum(axis=0) / values.size, low, high
