"""Downlink precoders that set their own powers in each block.

Here the noise and the BS's whole power are 1, and UE k hears stream i with g_ik = w_iᴴ·b_k.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.numerics.products import each_inner, each_times
from rispipe.engine.numerics.shrinkage import inverses_plus_identity

_MOST_STEPS = 500
_TOLERANCE = 1e-5  # of a block's rate, that a step must add
_TINY = 1e-150


@dataclass(frozen=True)
class Precoder:
    """(b̂ `[B, K, M]`, the UEs' weights `[K]`) → w `[B, K, M]`, with Σ_k ‖w_k‖² ≤ 1."""

    design: Callable[[Array, Array], Array]


def _powers(mix: Array, gram: Array) -> Array:
    """‖w_k‖², `[B, K]`."""
    return np.asarray(np.abs(np.vecdot(mix, each_times(mix, gram)).real))


class Wmmse(NamedTuple):
    """Where the weighted minimum mean square error (WMMSE) iteration stands, in each block.

    It is that of Shi et al. (2011), with the power limit met by scaling (Christensen et al., 2008).
    Then w_k ∝ √ω_k·(Σ_j q_j·b_j·b_jᴴ + I)⁻¹·√q_k·b_k, so a step needs only K×K products.
    """

    dual_powers: Array  # q [B, K], which add up to 1
    error_weights: Array  # ω [B, K]

    @classmethod
    def start(cls, gram: Array, weights: Array) -> "Wmmse":
        """RZF with powers in proportion to the weights, as is best where the iteration is slow."""
        even = cls(np.full(gram.shape[:2], 1 / len(weights)), np.ones(gram.shape[:2]))
        return even._replace(error_weights=weights / (_powers(even.mix(gram), gram) + _TINY))

    def mix(self, gram: Array) -> Array:
        """A `[B, K, K]`, so that w = A·b. `gram` is `each_inner(b, b)`."""
        roots = np.sqrt(self.dual_powers)
        inverse = inverses_plus_identity(roots[:, :, None] * gram * roots[:, None])
        mix = np.sqrt(self.error_weights)[:, :, None] * inverse * roots[:, None]
        power = _powers(mix, gram).sum(axis=1)
        return np.asarray(mix / np.sqrt(power + _TINY)[:, None, None])


class Downlink(NamedTuple):
    """What the UEs hear, in each block."""

    gains: Array  # conj(g_ik), [B, K, K]
    own: Array  # |g_kk|², [B, K]
    disturbance: Array  # the other streams and the noise, [B, K]

    @classmethod
    def of(cls, mix: Array, gram: Array) -> "Downlink":
        gains = each_times(mix, gram)
        squares = gains.real**2 + gains.imag**2
        others = squares * (1 - np.eye(squares.shape[1]))
        return cls(gains, np.diagonal(squares, axis1=1, axis2=2), others.sum(axis=1) + 1)

    def rate(self, weights: Array) -> Array:
        """The weighted sum in nats, `[B]`."""
        return np.asarray(np.log1p(self.own / self.disturbance) @ weights)

    def next_step(self, weights: Array) -> Wmmse:
        total = self.own + self.disturbance
        dual = weights * self.own / (total * self.disturbance) + _TINY
        return Wmmse(dual / dual.sum(axis=1, keepdims=True), weights * total / self.disturbance)


def wmmse(estimates: Array, weights: Array) -> Array:
    """A local maximum of each block's weighted sum rate, with the estimates taken as true."""
    gram = each_inner(estimates, estimates)
    state = Wmmse.start(gram, weights)
    mix = np.empty_like(gram)
    rates = np.zeros(len(gram))
    active = np.arange(len(gram))
    for _ in range(_MOST_STEPS):
        mix[active] = state.mix(gram[active])
        heard = Downlink.of(mix[active], gram[active])
        rate = heard.rate(weights)
        is_rising = rate - rates[active] > _TOLERANCE * rate
        rates[active] = rate
        active = active[is_rising]
        if not len(active):
            break
        state = Wmmse(*(each[is_rising] for each in heard.next_step(weights)))
    return each_times(mix, estimates)


PRECODERS = {"wmmse": Precoder(wmmse)}
