"""Applying a modem's ceiling to any measure: no block carries more than `cap` nats a sample.

A hard limit has no slope. Gradient ascents therefore use a version with a rounded corner, and
max-min control equalises a stretched version.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.rates.max_min import newton_max_min
from rispipe.engine.rates.rate_model import Allocation, Blocks, RateModel, Slopes

_CORNER_NATS = 0.03
_TRIM_STEPS = 2000
_TINY = 1e-150


class Uncapped(RateModel, Protocol):
    def in_blocks(self) -> Blocks: ...


def rounded_ceiling(rates: Array, cap: float, corner: float) -> tuple[Array, Array]:
    """Return min(rate, cap) with its corner rounded over `corner` nats, and its slope."""
    above = np.logaddexp(0, (rates - cap) / corner)
    return np.maximum(rates - corner * (above - np.logaddexp(0, -cap / corner)), 0), np.exp(-above)


@dataclass(frozen=True)
class Capped:
    """A rate model in which each block's rate is limited to `cap` nats."""

    uncapped: Uncapped
    cap: float

    @property
    def signal(self) -> Array:
        return self.uncapped.signal

    @property
    def interference(self) -> Array:
        return self.uncapped.interference

    @property
    def shared(self) -> bool:
        return self.uncapped.shared

    @cached_property
    def _blocks(self) -> Blocks:
        return self.uncapped.in_blocks()

    def select(self, problems: Array) -> Self:
        return replace(self, uncapped=self.uncapped.select(problems))

    def _sinr(self, powers: Array) -> tuple[Array, Array]:
        """Return each block's SINR and its interference plus noise, both `[P, K, B]`."""
        disturbance = np.vecmat(powers[:, None], self._blocks.interference) + 1
        return powers[..., None] * self._blocks.signal / disturbance, disturbance

    def _mean(self, values: Array) -> Array:
        return np.asarray(np.vecdot(values, self._blocks.weights))

    def _worst(self, values: Array) -> Array:
        return np.asarray(np.where(self._blocks.weights > 0, values, np.inf).min(axis=2))

    def _slopes(self, rates: Array, weights: Array, sinr: Array, disturbance: Array) -> Slopes:
        """Return the slopes of `rates`, given their derivatives `weights` in each block's rate."""
        benefit = weights * self._blocks.weights * sinr / (1 + sinr)
        prices = np.matvec(self._blocks.interference, benefit / disturbance)
        return Slopes(rates, benefit.sum(axis=2), prices)

    def rates(self, powers: Array) -> Array:
        return self._mean(np.minimum(np.log1p(self._sinr(powers)[0]), self.cap))

    def slopes(self, powers: Array) -> Slopes:
        sinr, disturbance = self._sinr(powers)
        rates, weights = rounded_ceiling(np.log1p(sinr), self.cap, _CORNER_NATS)
        return self._slopes(self._mean(rates), weights, sinr, disturbance)

    def equalise(self, tolerance: float) -> Allocation:
        powers, iterations = self.uncapped.equalise(tolerance)
        # They stay equal if no block reaches the ceiling, or if all do.
        above = np.log1p(self._sinr(powers)[0][0]) > self.cap
        if above.shape[1] > 1 and above.any() and not above.all():
            powers, iterations = newton_max_min(_Stretched(self.uncapped, self.cap), tolerance)
        return Allocation(self.without_wasted_power(powers, tolerance), iterations)

    def without_wasted_power(self, powers: Array, tolerance: float) -> Array:
        """Lower the power of each UE that is above the modem's limit in every block.

        The UE loses no rate and the others see less interference, so no step lowers any rate.
        """
        active = np.arange(len(powers))
        needed = math.expm1(self.cap)
        powers = powers.copy()
        rest = self
        for _ in range(_TRIM_STEPS):
            excess = np.maximum(rest._worst(rest._sinr(powers[active])[0]) / needed, 1)
            powers[active] /= excess
            if not (wasteful := excess.max(axis=1) > 1 + tolerance).any():
                break
            if not wasteful.all():
                active = active[wasteful]
                rest = rest.select(np.flatnonzero(wasteful))
        return powers


class _Stretched(Capped):
    """A stand-in for the capped rates that Newton's method can equalise.

    Its values are equal exactly where the capped rates are, but they are nearly linear in the log
    powers. It magnifies the last gap to the ceiling, and beyond the ceiling it follows the worst
    block.
    """

    def slopes(self, powers: Array) -> Slopes:
        sinr, disturbance = self._sinr(powers)
        each = np.log1p(sinr)
        one_block = self._blocks.weights.max(axis=2)
        worst = self._worst(each)
        rates = self._mean(np.minimum(each, self.cap)) + one_block * np.maximum(worst - self.cap, 0)
        rates = np.maximum(rates, _TINY)
        stretch = np.arcsinh((rates - self.cap) / one_block) + np.arcsinh(self.cap / one_block)
        levels = np.log(np.expm1(rates)) + stretch
        stretched = np.logaddexp(0, levels)
        rise = 1 / np.hypot(one_block, rates - self.cap) - 1 / np.expm1(-rates)
        rising = (each < self.cap) | (each == worst[..., None])
        weights = rising * (np.exp(levels - stretched) * rise)[..., None]
        return self._slopes(stretched, weights, sinr, disturbance)


def capped(model: Uncapped, cap: float) -> RateModel:
    return Capped(model, cap) if cap < math.inf else model


class _CappedBound(Capped):
    """Lemma 2's bound under a ceiling.

    That bound always rises with the SINR, so the powers are chosen as if there were no ceiling.
    """

    def rates(self, powers: Array) -> Array:
        return bound_under_ceiling(self.uncapped.rates(powers), self.cap)[0]

    def slopes(self, powers: Array) -> Slopes:
        rates, benefit, prices = self.uncapped.slopes(powers)
        rates, slope = bound_under_ceiling(rates, self.cap)
        return Slopes(rates, slope * benefit, slope[..., None] * prices)

    def equalise(self, tolerance: float) -> Allocation:
        return self.uncapped.equalise(tolerance)

    def without_wasted_power(self, powers: Array, tolerance: float) -> Array:
        return powers


def bound_under_ceiling(rates: Array, cap: float) -> tuple[Array, Array]:
    """Turn Lemma 2's `rates` into a lower bound on the capped rate, in nats, and give its slope.

    A block's rate is −ln e, where e ≤ 1 is its least mean square error, and Lemma 2's rate is at
    most −ln E{e}. Cutting that at the ceiling would let the blocks above it make up for those
    below. So Jensen's inequality is applied to the convex envelope of min(−ln e, cap), which is
    −ln e up to a nat under the ceiling, and from there a straight line to the ceiling at e = 0.
    """
    knee = max(cap - 1, 0)
    slope = (cap - knee) * np.exp(knee - np.maximum(rates, knee))
    is_below = rates < knee
    return np.where(is_below, rates, cap - slope), np.where(is_below, 1, slope)


def capped_bound(coupling: Uncapped, cap: float) -> RateModel:
    """Apply a ceiling of `cap` nats, which may be infinite, to Lemma 2's bound."""
    return _CappedBound(coupling, cap) if cap < math.inf else coupling
