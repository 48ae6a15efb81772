"""Regularised zero-forcing (RZF) as the joint designs see it: its gains, and their gradients.

With the estimates E as rows, the combiners are P·E for P = (E·Eᴴ + I)⁻¹. They are never formed:
all follows from K×K products with Eᴴ. Gradients are ∂J/∂x* for complex x.
"""

import math

import numpy as np

from rispipe.arrays import Array, hermitian
from rispipe.engine.channels.noise import THERMAL, Noise, Receivers, full_power_in_dual
from rispipe.engine.numerics.products import each_inner, each_times
from rispipe.engine.numerics.shrinkage import inverses_plus_identity

# Keeps a UE with no channel at all from dividing by zero.
TINY = 1e-100


class Reception:
    """RZF on `estimates`, applied to `channels`, both whitened and `[n, K, M]`.

    `noise` may hold interference that `channels` leaves out: at the BS, or `[K]` at the UEs.
    """

    def __init__(
        self,
        estimates: Array,
        channels: Array,
        receivers: Receivers,
        noise: Noise | Array = THERMAL,
    ) -> None:
        self._receivers = receivers
        self._downlink = receivers.radio.is_downlink
        users = estimates.shape[1]
        self._loudness = math.sqrt(full_power_in_dual(receivers.radio, users))
        self._estimates = receivers.dual(estimates.astype(complex))
        self._is_exact = channels is estimates
        self._channels = (
            self._estimates if self._is_exact else receivers.dual(channels.astype(complex))
        )
        gram = each_inner(self._estimates, self._estimates)
        self._inverse = inverses_plus_identity(gram)
        solved = each_times(self._inverse, gram)
        self._powers = each_times(solved, self._inverse)
        self._scale = 1 / np.sqrt(np.abs(_diagonal(self._powers).real) + TINY)[..., None]
        if not self._is_exact:
            solved = each_times(self._inverse, each_inner(self._estimates, self._channels))
        self._unscaled_gains = solved
        self.gains = self._scale * self._unscaled_gains  # conj(g_ki)
        if self._downlink:  # UE k hears stream i with g_ik
            self.gains = self._loudness * self.gains.swapaxes(1, 2)
        self.squares = self.gains.real**2 + self.gains.imag**2
        self.noise = np.ones(estimates.shape[:2]) if isinstance(noise, Noise) else noise
        self._coloured = noise.coloured(estimates) if isinstance(noise, Noise) else None
        if self._coloured is not None:
            leaks = each_times(self._inverse, each_inner(self._coloured, self._estimates))
            self._leaks = each_times(leaks, self._inverse)
            self.noise += np.maximum(self._scale[..., 0] ** 2 * _diagonal(self._leaks).real, 0)

    @property
    def own(self) -> Array:
        return _diagonal(self.gains)

    def gradients(self, by_gains: Array, by_noise: Array) -> tuple[Array, Array | None]:
        """With respect to the estimates and any other channels, from those to gains and noise."""
        inverse = self._inverse
        scale = self._scale
        if self._downlink:
            by_gains = (self._loudness * by_gains).swapaxes(1, 2)
        by_gains = scale * by_gains
        # A combiner's length changes nothing, so the part along it is taken out.
        along = np.vecdot(by_gains, self._unscaled_gains).real
        overlap = each_inner(by_gains, self._unscaled_gains)
        if self._coloured is not None:
            along += by_noise * (self.noise - 1)
            by_leaks = by_noise[..., None] * scale**2
            overlap += by_leaks * self._leaks
        by_powers = -along[..., None] * scale**2
        overlap = each_times(inverse, overlap + by_powers * self._powers)
        solved = each_times(inverse, by_gains)
        # All the terms that mix the estimates' rows take one product.
        mix = each_times(inverse, by_powers * inverse) - overlap - hermitian(overlap)
        if self._is_exact:
            by_estimates = each_times(mix + solved + hermitian(solved), self._estimates)
            by_channels = None
        else:
            by_estimates = each_times(solved, self._channels, each_times(mix, self._estimates))
            by_channels = self._receivers.dual(each_times(hermitian(solved), self._estimates))
        if self._coloured is not None:
            each_times(each_times(inverse, by_leaks * inverse), self._coloured, by_estimates)
        return self._receivers.dual(by_estimates), by_channels


def _diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=1, axis2=2)
