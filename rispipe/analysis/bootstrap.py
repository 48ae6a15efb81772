"""The bootstrap over drops.

UEs of one drop are not independent (under max-min they are identical), so whole drops are
resampled. The resamples depend only on the number of drops, which pairs any two estimates.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rispipe.arrays import Array
from rispipe.streams import Streams

RESAMPLES = 1000
LEVEL = 0.95
# With fewer drops, percentile intervals are too narrow to decide anything.
MIN_DROPS_TO_DECIDE = 10

QUANTILES = {"q05": 0.05, "q10": 0.10, "median": 0.5}
STATISTICS = ("mean", *QUANTILES)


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

    def columns(self, name: str) -> dict[str, float]:
        low, high = self.interval
        return {name: self.value, f"{name}_low": low, f"{name}_high": high}


def percentile_interval(resampled: Array) -> Array:
    """`[2, ...]` from `[RESAMPLES, ...]`. It takes order statistics, so infinities do no harm."""
    tails = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
    return np.asarray(np.quantile(resampled, tails, axis=0, method="nearest"))


@lru_cache(maxsize=2)
def _counts(drops: int) -> Array:
    """How often each resample picks each drop, `[RESAMPLES, drops]`."""
    rng = Streams(seed=0, drop=0)("bootstrap", drops)
    counts = np.empty((RESAMPLES, drops), np.float32)
    for row in counts:
        row[:] = np.bincount(rng.integers(drops, size=drops), minlength=drops)
    return counts


def estimate(samples: Array, statistic: str) -> Estimate:
    """A statistic of the pooled `samples` `[drops, K]`."""
    counts = _counts(len(samples))
    if statistic == "mean":
        return Estimate(
            samples.mean(), np.einsum("rd,d->r", counts, samples.mean(1)) / len(samples)
        )
    share = QUANTILES[statistic]
    return Estimate(float(np.quantile(samples, share)), _quantiles(samples, counts, share))


def _quantiles(samples: Array, counts: Array, share: float) -> Array:
    """`np.quantile` of each resample, from one sort: find the stretch of values, then the value."""
    order = np.argsort(samples, axis=None)
    values, owners = samples.ravel()[order], order // samples.shape[1]
    width = math.isqrt(len(values))
    stretches = np.arange(len(values)) // width
    in_stretch = np.zeros((len(samples), stretches[-1] + 1), np.float32)
    np.add.at(in_stretch, (owners, stretches), 1)
    weights = (counts @ in_stretch).astype(int)  # small whole numbers, so exact
    before = np.cumsum(weights, axis=1) - weights
    rows = np.arange(len(counts))

    def order_statistic(rank: int) -> Array:
        stretch = (before <= rank).sum(axis=1) - 1
        members = np.minimum(stretch[:, None] * width + np.arange(width), len(values) - 1)
        reached = np.cumsum(counts[rows[:, None], owners[members]], axis=1)
        inside = (reached <= (rank - before[rows, stretch])[:, None]).sum(axis=1)
        return np.asarray(values[members[rows, inside]])

    position = share * (len(values) - 1)
    lower, upper = order_statistic(math.floor(position)), order_statistic(math.ceil(position))
    return np.asarray(lower + (upper - lower) * (position % 1))


def cdf_with_band(samples: Array, grid: Array) -> tuple[Array, Array, Array]:
    """P(SE ≤ x) at each x of `grid`, with the ends of its pointwise interval."""
    below = np.array([np.searchsorted(np.sort(drop), grid, side="right") for drop in samples])
    resampled = (_counts(len(samples)) @ below.astype(np.float32)).astype(float)
    low, high = percentile_interval(resampled) / samples.size
    return below.sum(axis=0) / samples.size, low, high
