"""The combiners and precoders as the joint designs see them: their gains, and the gradients.

With the estimates E as rows, the vectors are P·E. For maximum ratio (MR) P = I, for zero-forcing
(ZF) P = (E·Eᴴ)⁻¹, and for regularised zero-forcing (RZF) P = (E·Eᴴ + I)⁻¹. The vectors are never
formed, since all else follows from K×K products. Gradients are ∂J/∂x* for complex x.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from rispipe.arrays import Array, hermitian
from rispipe.engine.channels.noise import THERMAL, Noise, Receivers, full_power_in_dual
from rispipe.engine.numerics.products import each_inner, each_times
from rispipe.engine.numerics.shrinkage import inverses_plus_identity
from rispipe.engine.rates.combiners import ZF_AMPLITUDE
from rispipe.engine.rates.precoders import Wmmse

# Keeps a UE with no channel at all from dividing by zero.
TINY = 1e-100
# Of WMMSE: in blocks that it has not seen, and after a step of the phases in the same blocks.
_STEPS_FROM_COLD = 8
_STEPS_FROM_WARM = 2


class Reception(ABC):
    """The gains and the noise of each UE's data in n blocks, for vectors made from estimates."""

    gains: Array  # conj(g_ki) [n, K, K], with which UE k's receiver hears stream i at full power
    squares: Array  # |g_ki|²
    noise: Array  # [n, K], or [K] at the UEs

    @property
    def own(self) -> Array:
        return _diagonal(self.gains)

    @abstractmethod
    def gradients(self, by_gains: Array, by_noise: Array) -> tuple[Array, Array | None]:
        """Carry a gradient back to the estimates, and to the channels if those differ from them."""


class LinearReception(Reception):
    """MR, ZF or RZF on `estimates`, applied to `channels`, both whitened and `[n, K, M]`.

    `noise` may hold interference that `channels` leaves out: at the BS, or `[K]` at the UEs.
    """

    def __init__(
        self,
        combiner: str,
        estimates: Array,
        channels: Array,
        receivers: Receivers,
        noise: Noise | Array = THERMAL,
    ) -> None:
        self._receivers = receivers
        self._downlink = receivers.radio.is_downlink
        self._suppresses = combiner != "mr"
        users = estimates.shape[1]
        self._dual_amplitude = math.sqrt(full_power_in_dual(receivers.radio, users))
        self._estimates = receivers.dual(estimates.astype(complex))
        self._is_exact = channels is estimates
        self._channels = (
            self._estimates if self._is_exact else receivers.dual(channels.astype(complex))
        )
        gram = each_inner(self._estimates, self._estimates)
        self._inverse = _mixing(combiner, gram)
        solved = each_times(self._inverse, gram)
        self._powers = each_times(solved, self._inverse)
        self._scale = 1 / np.sqrt(np.abs(_diagonal(self._powers).real) + TINY)[..., None]
        if not self._is_exact:
            solved = each_times(self._inverse, each_inner(self._estimates, self._channels))
        self._unscaled_gains = solved
        self.gains = self._scale * self._unscaled_gains  # conj(g_ki)
        if self._downlink:  # UE k hears stream i with g_ik
            self.gains = self._dual_amplitude * self.gains.swapaxes(1, 2)
        self.squares = self.gains.real**2 + self.gains.imag**2
        self.noise = np.ones(estimates.shape[:2]) if isinstance(noise, Noise) else noise
        self._coloured = noise.coloured(estimates) if isinstance(noise, Noise) else None
        if self._coloured is not None:
            leaks = each_times(self._inverse, each_inner(self._coloured, self._estimates))
            self._leaks = each_times(leaks, self._inverse)
            self.noise += np.maximum(self._scale[..., 0] ** 2 * _diagonal(self._leaks).real, 0)

    def gradients(self, by_gains: Array, by_noise: Array) -> tuple[Array, Array | None]:
        inverse = self._inverse
        scale = self._scale
        if self._downlink:
            by_gains = (self._dual_amplitude * by_gains).swapaxes(1, 2)
        by_gains = scale * by_gains
        # A combiner's length changes nothing, so the part along it is taken out.
        along = np.vecdot(by_gains, self._unscaled_gains).real
        overlap = each_inner(by_gains, self._unscaled_gains)
        if self._coloured is not None:
            along += by_noise * (self.noise - 1)
            by_leaks = by_noise[..., None] * scale**2
            overlap += by_leaks * self._leaks
        by_powers = -along[..., None] * scale**2
        solved = each_times(inverse, by_gains)
        # All the terms that mix the estimates' rows take one product.
        mix = each_times(inverse, by_powers * inverse)
        if self._suppresses:  # P changes with the estimates too
            overlap = each_times(inverse, overlap + by_powers * self._powers)
            mix = mix - overlap - hermitian(overlap)
        if self._is_exact:
            by_estimates = each_times(mix + solved + hermitian(solved), self._estimates)
            by_channels = None
        else:
            by_estimates = each_times(solved, self._channels, each_times(mix, self._estimates))
            by_channels = self._receivers.dual(each_times(hermitian(solved), self._estimates))
        if self._coloured is not None:
            each_times(each_times(inverse, by_leaks * inverse), self._coloured, by_estimates)
        return self._receivers.dual(by_estimates), by_channels


def _mixing(combiner: str, gram: Array) -> Array:
    """Return P `[n, K, K]`. As in the combiner itself, ZF is RZF with next to no noise."""
    if combiner == "mr":
        return np.tile(np.eye(gram.shape[1], dtype=complex), (len(gram), 1, 1))
    if combiner == "rzf":
        return inverses_plus_identity(gram)
    scales = ZF_AMPLITUDE / np.sqrt(_diagonal(gram).real + TINY)
    both = scales[:, :, None] * scales[:, None]
    return np.asarray(both * inverses_plus_identity(both * gram))


class WmmseReception(Reception):
    """WMMSE precoders from `estimates`, in a downlink whose power rule gives equal shares.

    The iteration goes on from `state`, if that is given. The gradient holds the precoders fixed,
    which is exact once they are optimal for the channels.
    """

    def __init__(
        self,
        estimates: Array,
        channels: Array,
        receivers: Receivers,
        noise: Noise | Array = THERMAL,
        state: Wmmse | None = None,
    ) -> None:
        self._receivers = receivers
        weights = receivers.weights_of(estimates.shape[1])
        self._dual_amplitude = math.sqrt(len(weights))
        self._estimates = self._dual_amplitude * receivers.dual(estimates.astype(complex))
        gram = each_inner(self._estimates, self._estimates)
        steps = _STEPS_FROM_WARM if state else _STEPS_FROM_COLD
        self.state = state or Wmmse.start(gram, weights)
        for _ in range(steps):
            self._mix, gains, _, self.state = self.state.step(gram, weights)
        if channels is not estimates:
            heard = self._dual_amplitude * receivers.dual(channels.astype(complex))
            gains = each_times(self._mix, each_inner(self._estimates, heard))
        self.gains = self._dual_amplitude * gains.swapaxes(1, 2)
        self.squares = self.gains.real**2 + self.gains.imag**2
        self.noise = np.ones(estimates.shape[:2]) if isinstance(noise, Noise) else noise

    def gradients(self, by_gains: Array, by_noise: Array) -> tuple[Array, None]:
        by_dual = each_times(each_times(by_gains.conj(), self._mix), self._estimates)
        return self._dual_amplitude**2 * self._receivers.dual(by_dual), None


def _diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=1, axis2=2)
