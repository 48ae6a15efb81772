"""Downlink precoders that set their own powers in each block.

Here the noise and the BS's whole power are 1, and UE k hears stream i with g_ik = w_iᴴ·b_k.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.compiled import kernel
from rispipe.engine.numerics.products import each_inner, each_times
from rispipe.engine.numerics.shrinkage import inverses_plus_identity
from rispipe.settings.operations import WMMSE

_MOST_STEPS = 500
_TOLERANCE = 1e-5  # of a block's rate, that a step must add
_TINY = 1e-150


@dataclass(frozen=True)
class Precoder:
    """A function from the estimates b̂ `[B, K, M]` and the UEs' weights `[K]` to precoders.

    The precoders w `[B, K, M]` have Σ_k ‖w_k‖² ≤ 1.
    """

    design: Callable[[Array, Array], Array]


class Wmmse(NamedTuple):
    """The state of the weighted minimum mean square error (WMMSE) iteration, in each block.

    The iteration is that of Shi et al. (2011), with the power limit met by scaling (Christensen et
    al., 2008). Then w_k ∝ √ω_k·(Σ_j q_j·b_j·b_jᴴ + I)⁻¹·√q_k·b_k, so a step has only K×K products.
    """

    roots: Array  # √q [B, K], where the dual powers q add up to 1
    error_weights: Array  # ω [B, K]

    @classmethod
    def start(cls, gram: Array, weights: Array) -> "Wmmse":
        """Start from RZF with powers in proportion to the weights."""
        even = cls(np.full(gram.shape[:2], len(weights) ** -0.5), np.ones(gram.shape[:2]))
        mix = even.step(gram, weights).mix
        powers = np.abs(np.vecdot(mix, each_times(mix, gram)).real)
        return even._replace(error_weights=weights / (powers + _TINY))

    def step(self, gram: Array, weights: Array) -> "WmmseStep":
        """Form this state's precoders, and the next state. `gram` is `each_inner(b, b)`."""
        mix = inverses_plus_identity(self.roots[:, :, None] * gram * self.roots[:, None])
        mix *= np.sqrt(self.error_weights)[:, :, None] * self.roots[:, None]
        gains = each_times(mix, gram)
        rates, roots, error_weights = _normalise_and_update(mix, gains, weights)
        return WmmseStep(mix, gains, rates, Wmmse(roots, error_weights))


class WmmseStep(NamedTuple):
    mix: Array  # A [B, K, K], where the precoders are w = A·b
    gains: Array  # conj(g_ik) [B, K, K], with a row for each stream i
    rates: Array  # [B]: the weighted sum rate in nats
    following: Wmmse


@kernel
def _normalise_and_update(mix: Array, gains: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Scale `mix` and `gains` to the power limit in place. Return the rates, and the next √q, ω."""
    blocks, users, _ = mix.shape
    rates = np.zeros(blocks)
    dual = np.empty((blocks, users))
    error_weights = np.empty((blocks, users))
    for block in range(blocks):
        power = 0.0
        for i in range(users):
            for k in range(users):
                power += (np.conj(mix[block, i, k]) * gains[block, i, k]).real
        scale = 1 / np.sqrt(abs(power) + _TINY)
        total = 0.0
        for k in range(users):
            own = 0.0
            disturbance = 1.0
            for i in range(users):
                mix[block, i, k] *= scale
                gains[block, i, k] *= scale
                square = gains[block, i, k].real ** 2 + gains[block, i, k].imag ** 2
                own += square if i == k else 0.0
                disturbance += 0.0 if i == k else square
            rates[block] += weights[k] * np.log1p(own / disturbance)
            error_weights[block, k] = weights[k] * (1 + own / disturbance)
            dual[block, k] = weights[k] * own / ((own + disturbance) * disturbance) + _TINY
            total += dual[block, k]
        for k in range(users):
            dual[block, k] = np.sqrt(dual[block, k] / total)
    return rates, dual, error_weights


def wmmse(estimates: Array, weights: Array) -> Array:
    """Find a local maximum of each block's weighted sum rate, with the estimates taken as true."""
    gram = each_inner(estimates, estimates)
    state = Wmmse.start(gram, weights)
    mix = np.empty_like(gram)
    rates = np.zeros(len(gram))
    active = np.arange(len(gram))
    for _ in range(_MOST_STEPS):
        step = state.step(gram[active], weights)
        is_rising = step.rates - rates[active] > _TOLERANCE * step.rates
        mix[active] = step.mix
        rates[active] = step.rates
        active = active[is_rising]
        if not len(active):
            break
        state = Wmmse(*(each[is_rising] for each in step.following))
    return each_times(mix, estimates)


PRECODERS = {WMMSE: Precoder(wmmse)}
