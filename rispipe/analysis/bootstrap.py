"""The bootstrap over drops.

UEs of one drop are not independent (under max-min they are identical), so whole drops are
resampled. The resamples depend only on the number of drops, which pairs any two estimates.

Drops that share the points of a traced pool are not independent either, and go in groups. A single
drop cannot be resampled, so its interval is that of the Monte Carlo error over its blocks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from rispipe.arrays import Array
from rispipe.derived.sample_sizes import samples_needed
from rispipe.settings.metrics import quantile_of
from rispipe.streams import Streams

RESAMPLES = 1000
LEVEL = 0.95
# From so many drops, Student's t is within about 1% of the normal distribution.
_MANY_DROPS = 100
STATISTICS = ("mean", "q05", "q10", "median")


@dataclass(frozen=True)
class Samples:
    values: Array  # [drops, K], or [drops, 1] for a metric of whole drops
    groups: int = 0  # if not 0, drop d is in group d modulo this
    converged: bool = True  # False from a trace that needs more rays
    doubted: Array | None = None  # [drops]: those in which the trace left a UE with no path
    is_share: bool = False  # whether each value is 0 or 1, as for outage
    refaded: Array | None = None  # [RESAMPLES, K]: a single drop's values with other fading

    def __len__(self) -> int:
        return len(self.values)

    def first(self, drops: int) -> "Samples":
        doubted = None if self.doubted is None else self.doubted[:drops]
        return replace(self, values=self.values[:drops], doubted=doubted)

    @property
    def independent(self) -> int:
        """The number of drops or of their groups, whichever is less."""
        return min(len(self), self.groups or len(self))

    def can_decide(self, statistic: str) -> bool:
        return self.converged and self.independent >= samples_needed(statistic)


@dataclass(frozen=True)
class Estimate:
    """A statistic, and its value in each resample.

    A share may have been missed altogether by the sample, and then by every resample. So it also
    has `extremes` `[2, RESAMPLES]`: with one more drop at the least favourable value, and at the
    most. Its interval is taken from those, which is Clopper and Pearson's construction.
    """

    value: float
    resampled: Array
    extremes: Array | None = None

    @property
    def ends(self) -> Array:
        """The resamples behind the lower and the upper end of the interval, `[2, RESAMPLES]`."""
        return np.array([self.resampled] * 2) if self.extremes is None else self.extremes

    @property
    def interval(self) -> tuple[float, float]:
        """The percentile interval; NaN if the statistic is undefined in some resample."""
        (low, _), (_, high) = percentile_interval(self.ends.T)  # each row is of both ends
        return float(low), float(high)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.divide(self.value, other.value)
            return Estimate(ratio, self.resampled / other.resampled, self.ends / other.ends[::-1])

    def map(self, function: Callable[[Any], Any]) -> "Estimate":
        """Apply a monotonic function."""
        with np.errstate(divide="ignore"):
            ends = np.sort(function(self.ends), axis=0)
            return Estimate(function(self.value), function(self.resampled), ends)

    def columns(self, name: str) -> dict[str, float]:
        low, high = self.interval
        return {name: self.value, f"{name}_low": low, f"{name}_high": high}


def percentile_interval(resampled: Array) -> Array:
    """Return the 95% interval `[2, ...]` of resampled values `[RESAMPLES, ...]`.

    It uses order statistics without interpolation, so that infinite values do no harm.
    """
    tails = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
    return np.asarray(np.quantile(resampled, tails, axis=0, method="nearest"))


@lru_cache(maxsize=2)
def _counts(drops: int, groups: int = 0) -> Array:
    """Count how often each resample picks each drop, `[RESAMPLES, drops]`."""
    units = picks = min(groups or drops, drops)
    if units > 1 and (groups or units < _MANY_DROPS):
        from scipy.special import ndtri, stdtrit

        # Picking fewer than there are widens the interval to about that of Student's t.
        tail = (1 + LEVEL) / 2
        picks = max(1, round((units - 1) * (ndtri(tail) / stdtrit(units - 1, tail)) ** 2))
    rng = Streams(seed=0, drop=0)("bootstrap", units)
    counts = np.empty((RESAMPLES, drops), np.float32)
    unit_of_drop = np.arange(drops) % units
    for row in counts:
        row[:] = np.bincount(rng.integers(units, size=picks), minlength=units)[unit_of_drop]
    return counts


def _extremes(shares: Array, independent: int) -> Array:
    """Mix one more independent sample into each resample: a 0, and then a 1."""
    weights = Streams(seed=0, drop=0)("one more", independent).beta(1, independent, RESAMPLES)
    return np.array([(1 - weights) * shares + weights * extreme for extreme in (0, 1)])


def refaded(values: Array, without_each_batch: Array) -> Array:
    """Draw what a drop's `values` `[K]` could be with other fading, `[RESAMPLES, K]`.

    `without_each_batch` `[batches, K]` are the jackknife's. The draws follow Student's t with its
    covariance, and depend only on the number of batches, which pairs any two schemes.
    """
    batches = len(without_each_batch)
    rng = Streams(seed=0, drop=0)("fading", batches)
    weights = rng.standard_normal((RESAMPLES, batches))
    weights *= (batches - 1) / np.sqrt(batches * rng.chisquare(batches - 1, (RESAMPLES, 1)))
    return np.asarray(values + weights @ (without_each_batch - without_each_batch.mean(axis=0)))


def _without_resampling(samples: Samples, share: float | None) -> Estimate:
    """Estimate from one drop or one group. With no Monte Carlo error, there is no interval."""

    def statistic(rows: Array) -> Array:
        return np.asarray(rows.mean(axis=1) if share is None else np.quantile(rows, share, axis=1))

    others = np.full((RESAMPLES, 1), np.nan) if samples.refaded is None else samples.refaded
    return Estimate(float(statistic(samples.values.reshape(1, -1))[0]), statistic(others))


class Resampling:
    """The resamples of pooled samples.

    No resample is ever built. The values are sorted once and cut into stretches, and an order
    statistic is found by counting: first its stretch, then its place there.
    """

    def __init__(self, samples: Samples) -> None:
        self._whole = samples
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
        if self._whole.independent == 1:
            return _without_resampling(self._whole, share)
        if share is None:
            totals = np.einsum("rd,d->r", self._counts, samples.mean(axis=1))
            means = totals / self._drops
            extremes = _extremes(means, self._whole.independent) if self._whole.is_share else None
            return Estimate(samples.mean(), means, extremes)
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
    resampled /= counts.sum(axis=1, keepdims=True)
    if samples.refaded is not None:
        resampled = (samples.refaded[..., None] <= grid).sum(axis=1)
    low, high = percentile_interval(resampled) / values.shape[1]
    return below.sum(axis=0) / values.size, low, high
