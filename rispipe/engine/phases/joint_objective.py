"""The objective of the joint designs, and its gradient.

The objective is either the weighted sum of the UEs' rates, or a soft minimum of their *levels*. A
UE's level is the logarithm of its SINR, or of the SINR that would give its ergodic rate. For a
complex variable x, a gradient means ∂J/∂x*.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.noise import THERMAL, Noise, Receivers
from rispipe.engine.phases.joint_reception import (
    TINY,
    LinearReception,
    Reception,
    WmmseReception,
)
from rispipe.engine.rates.ceiling import Uncapped, capped, rounded_ceiling
from rispipe.engine.rates.ergodic_bounds import BlockGains
from rispipe.engine.rates.hardening_bound import Coupling
from rispipe.engine.rates.power_control import POWER_RULES, sum_se
from rispipe.engine.rates.rate_model import load
from rispipe.settings.operations import WMMSE
from rispipe.settings.radio import Radio
from rispipe.settings.simulation import PhaseGoal

_POWER_TOLERANCE = 1e-3
# Of a modem's ceiling. It is wide, so that a step's few blocks still give a slope above it.
_CORNER_NATS = 0.2


class Terms(NamedTuple):
    """Each block's contribution `[n, K]` to a UE's rate or level, with its partial derivatives."""

    values: Array
    by_own_gain: Array
    by_disturbance: Array
    by_log_power: Array


class Received(NamedTuple):
    """Each UE's own gain, its power, and its interference plus noise, all `[n, K]`."""

    own: Array  # g_kk
    powers: Array
    disturbance: Array  # other UEs' interference, plus noise

    @classmethod
    def of(cls, reception: Reception, powers: Array) -> "Received":
        others = reception.squares * (1 - np.eye(powers.shape[-1]))
        return cls(reception.own, powers, np.matvec(others, powers) + reception.noise)


def _ergodic_terms(now: Received, typical: Received, cap: float) -> tuple[Terms, Array]:
    """Return each block's rate ln(1 + SINR), and the slope of its mean against the level."""

    def rates(x: Received) -> tuple[Array, Array, Array | float]:
        sinr = x.powers * np.abs(x.own) ** 2 / x.disturbance
        if cap == math.inf:
            return sinr, np.log1p(sinr), 1.0
        return sinr, *rounded_ceiling(np.log1p(sinr), cap, _CORNER_NATS)

    ratio, values, slope = rates(now)
    benefit = slope * ratio / (1 + ratio)
    total = now.disturbance * (1 + ratio)
    by_own_gain = slope * now.powers * now.own / total
    terms = Terms(values, by_own_gain, -benefit / now.disturbance, benefit)
    mean = (values if typical is now else rates(typical)[1]).mean(axis=0)
    return terms, -np.expm1(-mean) + TINY


def _bound_terms(now: Received, typical: Received, cap: float) -> tuple[Terms, Array]:
    """Return the level of Lemma 2's SINR (20), linearised about the `typical` moments.

    The bound has one SINR for all blocks, so a modem's ceiling does not change the best phases.
    """
    mean = np.maximum(typical.own.real.mean(axis=0), TINY)
    usual = (typical.powers * np.abs(typical.own - mean) ** 2 + typical.disturbance).mean(axis=0)
    deviation = now.own - mean
    fluctuation = now.powers * np.abs(deviation) ** 2 / usual
    values = np.log(now.powers * mean**2 / usual + TINY) + 2 * deviation.real / mean
    values += 1 - fluctuation - now.disturbance / usual
    by_own_gain = 1 / mean - now.powers * deviation / usual
    return Terms(values, by_own_gain, -1 / usual, 1 - fluctuation), np.ones_like(mean)


def _ergodic_model(reception: Reception, shared: bool) -> Uncapped:
    squares = np.ascontiguousarray(np.moveaxis(reception.squares, 0, 2))
    return BlockGains(squares, np.ones((1, squares.shape[2])), shared)


def _bound_model(reception: Reception, shared: bool) -> Uncapped:
    return Coupling.from_moments(reception.own.mean(axis=0), reception.squares.mean(axis=0), shared)


class Measure(NamedTuple):
    """The functions with which the designs evaluate one measure of rate."""

    block_terms: Callable[[Received, Received, float], tuple[Terms, Array]]
    levels: Callable[[Array], Array]  # from the terms' means
    model: Callable[[Reception, bool], Uncapped]
    effort: int = 1  # multiplies a design's steps, and the blocks in each


_ERGODIC = Measure(_ergodic_terms, lambda x: x + np.log(-np.expm1(-x) + TINY), _ergodic_model)
# The bound hangs on a mean and a variance over the blocks, which a few blocks give poorly.
_BOUND = Measure(_bound_terms, lambda x: x, _bound_model, effort=2)


def measure_of(goal: PhaseGoal) -> Measure:
    return _BOUND if goal.is_bound else _ERGODIC


@dataclass(frozen=True, eq=False)
class Objective:
    """The goal of the phase design, applied to the receivers of one drop."""

    goal: PhaseGoal
    receivers: Receivers

    @property
    def radio(self) -> Radio:
        return self.receivers.radio

    @property
    def measure(self) -> Measure:
        return measure_of(self.goal)

    def receive(
        self,
        estimates: Array,
        channels: Array,
        noise: Noise | Array = THERMAL,
        earlier: Reception | None = None,
    ) -> Reception:
        """Apply the goal's combiner, computed from `estimates`, to the true `channels`.

        `earlier` is the reception of the same blocks one step ago, from which WMMSE continues.
        """
        if self.goal.combiner != WMMSE:
            return LinearReception(self.goal.combiner, estimates, channels, self.receivers, noise)
        state = earlier.state if isinstance(earlier, WmmseReception) else None
        return WmmseReception(estimates, channels, self.receivers, noise, state)

    def terms(self, now: Received, typical: Received) -> tuple[Terms, Array]:
        return self.measure.block_terms(now, typical, self.radio.cap_nats)

    def levels(self, terms: Terms) -> Array:
        """Return each UE's level `[K]` over all the blocks."""
        return self.measure.levels(terms.values.mean(axis=0))

    def utility(self, levels: Array, sharpness: float) -> tuple[Array, Array]:
        """Return what is maximised, and its gradient, from the UEs' levels `[..., K]`."""
        if not self.goal.is_sum:
            return soft_minimum(levels, sharpness)
        weights = self.receivers.weights_of(levels.shape[-1])
        rates = np.logaddexp(0, levels)
        slopes = weights * np.exp(levels - rates)
        if self.goal.is_bound and self.radio.cap_nats < math.inf:  # whose levels have no ceiling
            rates, below = rounded_ceiling(rates, self.radio.cap_nats, _CORNER_NATS)
            slopes = slopes * below
        return rates @ weights, slopes

    def allocate(self, reception: Reception) -> tuple[float, Array]:
        """Run the goal's power rule. Return the rate that it gives, and positive powers `[K]`.

        At a modem's ceiling all settings give the same rate. The logarithm of the spare power is
        therefore added, to tell them apart.
        """
        model = capped(self.measure.model(reception, self.radio.is_downlink), self.radio.cap_nats)
        weights = self.receivers.weights_of(reception.gains.shape[1])
        if self.goal.power == "sum-se":
            powers = sum_se(model, _POWER_TOLERANCE, weights).powers
        else:
            powers = POWER_RULES[self.goal.power](model, _POWER_TOLERANCE).powers
        rates = model.rates(powers)[0]
        spare = -np.log(load(powers, model.shared).item())
        rate = rates @ weights if self.goal.is_sum else rates.min()
        return float(rate + spare), powers[0] + TINY

    def prices(self, reception: Reception, powers: Array, terms: Terms, per_level: Array) -> Array:
        """Return how much a rise of each UE's level `[K]` adds to the common one of max-min power.

        These are the Lagrange multipliers w at the max-min `powers`: Σ_k w_k·∂level_k/∂ln p is
        normal to the power limit, and they add up to 1.
        """
        jacobian = (terms.by_disturbance[..., None] * reception.squares).mean(axis=0) * powers
        np.fill_diagonal(jacobian, terms.by_log_power.mean(axis=0))
        normal = powers if self.radio.is_downlink else powers == powers.max()
        prices = np.linalg.lstsq((jacobian / per_level[:, None]).T, normal.astype(float))[0]
        prices = np.maximum(prices, 0) + TINY
        return np.asarray(prices / prices.sum())

    def limited(self, log_powers: Array) -> Array:
        """Keep each UE within its maximum; in the downlink, share out the BS's whole power."""
        if not self.radio.is_downlink:
            return np.asarray(np.minimum(log_powers, 0))
        return np.asarray(log_powers - np.logaddexp.reduce(log_powers, axis=-1, keepdims=True))

    def along_limit(self, by_log_powers: Array, log_powers: Array) -> Array:
        """Keep the part of a gradient that the powers can follow under the goal's power rule."""
        if self.goal.power == "full":
            return np.zeros_like(by_log_powers)
        if not self.radio.is_downlink:
            return by_log_powers
        taken = np.exp(log_powers) * by_log_powers.sum(axis=-1, keepdims=True)
        return np.asarray(by_log_powers - taken)


def soft_minimum(levels: Array, sharpness: float) -> tuple[Array, Array]:
    """Return a smooth minimum over the last axis of `levels`, and its gradient."""
    least = levels.min(axis=-1, keepdims=True)
    weights = np.exp(-sharpness * (levels - least))
    total = weights.sum(axis=-1, keepdims=True)
    return (least - np.log(total) / sharpness)[..., 0], weights / total


class Gradient(NamedTuple):
    estimates: Array  # [n, K, M]
    channels: Array | None  # [n, K, M]; None if they are the estimates
    log_powers: Array  # [n, K]


def weighted_gradient(
    reception: Reception, powers: Array, terms: Terms, weights: Array
) -> Gradient:
    """Return the gradient of Σ weights·terms.values, in the channels and the log powers."""
    by_noise = np.broadcast_to(weights * terms.by_disturbance, terms.values.shape)
    by_squares = by_noise[..., None] * powers[..., None, :] * (1 - np.eye(powers.shape[-1]))
    by_gains = by_squares * reception.gains
    users = np.arange(powers.shape[-1])
    by_gains[:, users, users] = weights * terms.by_own_gain
    by_log_powers = weights * terms.by_log_power + (by_squares * reception.squares).sum(axis=1)
    return Gradient(*reception.gradients(by_gains, by_noise), by_log_powers)
