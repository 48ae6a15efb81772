"""The bootstrap over drops.

UEs of one drop are not independent (under max-min they are identical), so whole drops are
resampled. The resamples depend only on the number of drops, which pairs any two estimates.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from rispipe.arrays import Array
from rispipe.settings.metrics import QUANTILES
from rispipe.streams import Streams

RESAMPLES = 1000
LEVEL = 0.95
# With fewer drops, percentile intervals are too narrow to decide anything.
MIN_DROPS_TO_DECIDE = 10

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


class Resampling:
    """The resamples of pooled `samples` `[drops, K]`.

    No resample is ever built. The values are sorted once and cut into stretches, and an order
    statistic is found by counting: first its stretch, then its place there.
    """

    def __init__(self, samples: Array) -> None:
        self._samples, self._counts = samples, _counts(len(samples))
        order = np.argsort(samples, axis=None)
        self._values, self._owners = samples.ravel()[order], order // samples.shape[1]
        self._width = math.isqrt(samples.size)

    def estimate(self, statistic: str) -> Estimate:
        samples = self._samples
        if statistic == "mean":
            totals = np.einsum("rd,d->r", self._counts, samples.mean(axis=1))
            return Estimate(samples.mean(), totals / len(samples))
        share = QUANTILES[statistic]
        position = share * (samples.size - 1)  # as `np.quantile` interpolates
        lower, upper = map(self._order_statistic, (math.floor(position), math.ceil(position)))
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

    def _order_statistic(self, rank: int) -> Array:
        rows, drops = np.arange(RESAMPLES), len(self._samples)
        stretch = (self._before <= rank).sum(axis=1) - 1
        members = stretch[:, None] * self._width + np.arange(self._width)
        picks = self._counts.take(rows[:, None] * drops + self._owners.take(members, mode="clip"))
        inside = (picks.cumsum(axis=1) <= (rank - self._before[rows, stretch])[:, None]).sum(axis=1)
        return np.asarray(self._values[members[rows, inside]])


def estimate(samples: Array, statistic: str) -> Estimate:
    return Resampling(samples).estimate(statistic)


def cdf_with_band(samples: Array, grid: Array) -> tuple[Array, Array, Array]:
    """P(SE ≤ x) at each x of `grid`, with the ends of its pointwise interval."""
    below = np.array([np.searchsorted(np.sort(drop), grid, side="right") for drop in samples])
    resampled = (_counts(len(samples)) @ below.astype(np.float32)).astype(float)
    low, high = percentile_interval(resampled) / samples.size
    return below.sum(axis=0) / samples.size, low, high
