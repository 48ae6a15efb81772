"""What the joint designs maximise, and its gradient: a soft minimum of the UEs' levels with RZF.

A UE's *level* is the logarithm of its SINR, or of the SINR that would give its ergodic rate.
Gradients are ∂J/∂x* for complex x.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.phases.joint_reception import TINY, Reception
from rispipe.engine.rates.ceiling import Uncapped, capped, rounded_ceiling
from rispipe.engine.rates.ergodic_bounds import BlockGains
from rispipe.engine.rates.hardening_bound import Coupling
from rispipe.engine.rates.max_min import max_min
from rispipe.engine.rates.rate_model import load
from rispipe.settings.radio import Radio

_POWER_TOLERANCE = 1e-3
# Of a modem's ceiling. It is wide, so that a step's few blocks still give a slope above it.
_CORNER_NATS = 0.2


class Terms(NamedTuple):
    """Each block's share `[n, K]` of a UE's rate or level, and its partial derivatives."""

    values: Array
    by_own_gain: Array
    by_disturbance: Array
    by_log_power: Array


class Received(NamedTuple):
    """Each `[n, K]`."""

    own: Array  # g_kk
    powers: Array
    disturbance: Array  # other UEs' interference, plus noise

    @classmethod
    def of(cls, reception: Reception, powers: Array) -> "Received":
        others = reception.squares * (1 - np.eye(powers.shape[-1]))
        return cls(reception.own, powers, np.matvec(others, powers) + reception.noise)


def _ergodic_terms(now: Received, typical: Received, cap: float) -> tuple[Terms, Array]:
    """ln(1 + SINR), and the rise of its mean for a unit rise of the level."""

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
    """Lemma 2's level, made linear in the moments about their `typical` values.

    It has one SINR for all blocks, so the best phases with no ceiling are the best under one.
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


@dataclass(frozen=True)
class Objective:
    """A measure of rate, as the designs use it."""

    block_terms: Callable[[Received, Received, float], tuple[Terms, Array]]
    levels: Callable[[Array], Array]  # from the terms' means
    model: Callable[[Reception, bool], Uncapped]
    effort: int = 1  # multiplies a design's steps, and the blocks in each
    radio: Radio = field(default_factory=Radio)

    def terms(self, now: Received, typical: Received) -> tuple[Terms, Array]:
        return self.block_terms(now, typical, self.radio.cap_nats)

    def max_min(self, reception: Reception) -> tuple[float, Array]:
        """The rate that all UEs can have, and its powers `[K]`, none of them 0.

        At the ceiling all rates tie, so the power that is left to spare counts on top.
        """
        model = capped(self.model(reception, self.radio.is_downlink), self.radio.cap_nats)
        powers = max_min(model, _POWER_TOLERANCE).powers
        spare = -np.log(load(powers, model.shared).item())
        return float(model.rates(powers).min() + spare), powers[0] + TINY

    def limited(self, log_powers: Array) -> Array:
        """Each UE within its maximum; or in the downlink, all sharing the BS's whole power."""
        if not self.radio.is_downlink:
            return np.asarray(np.minimum(log_powers, 0))
        return np.asarray(log_powers - np.logaddexp.reduce(log_powers, axis=-1, keepdims=True))

    def along_limit(self, by_log_powers: Array, log_powers: Array) -> Array:
        """In the downlink, what one UE gets the others lose."""
        if not self.radio.is_downlink:
            return by_log_powers
        taken = np.exp(log_powers) * by_log_powers.sum(axis=-1, keepdims=True)
        return np.asarray(by_log_powers - taken)


ERGODIC = Objective(_ergodic_terms, lambda x: x + np.log(-np.expm1(-x) + TINY), _ergodic_model)
# The bound hangs on a mean and a variance over the blocks, which a few blocks give poorly.
BOUND = Objective(_bound_terms, lambda x: x, _bound_model, effort=2)


def soft_minimum(levels: Array, sharpness: float) -> tuple[Array, Array]:
    """Over the last axis, with its gradient."""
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
    """Of Σ weights·terms.values."""
    by_noise = np.broadcast_to(weights * terms.by_disturbance, terms.values.shape)
    by_squares = by_noise[..., None] * powers[..., None, :] * (1 - np.eye(powers.shape[-1]))
    by_gains = by_squares * reception.gains
    users = np.arange(powers.shape[-1])
    by_gains[:, users, users] = weights * terms.by_own_gain
    by_log_powers = weights * terms.by_log_power + (by_squares * reception.squares).sum(axis=1)
    return Gradient(*reception.gradients(by_gains, by_noise), by_log_powers)
