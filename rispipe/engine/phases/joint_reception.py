"""Regularised zero-forcing (RZF) as the joint designs see it: its gains, and their gradients.

With the estimates E as rows, the combiners are P·E for P = (E·Eᴴ + I)⁻¹. They are never formed:
all follows from K×K products with Eᴴ. Gradients are ∂J/∂x* for complex x.
"""

import numpy as np

from rispipe.arrays import Array, hermitian
from rispipe.engine.channels.noise import THERMAL, Noise, Receivers

# Keeps a UE with no channel at all from dividing by zero.
TINY = 1e-100


class Reception:
    """RZF on `estimates`, applied to `channels`, both `[n, K, M]`.

    `noise` may hold interference that `channels` leaves out: at the BS, or `[K]` at the UEs.
    """

    def __init__(
        self,
        estimates: Array,
        channels: Array,
        receivers: Receivers,
        noise: Noise | Array = THERMAL,
    ) -> None:
        radio, self._estimates = receivers.radio, estimates.astype(complex)
        self._downlink = radio.is_downlink
        self._loudness = np.sqrt(radio.data_snr_factor / np.reshape(receivers.at_ues, (-1, 1)))
        self._channels = self._estimates if channels is estimates else channels.astype(complex)
        self._adjoint = hermitian(self._estimates)
        self._gram = self._estimates @ self._adjoint
        self._inverse = np.linalg.inv(self._gram + np.eye(estimates.shape[1]))
        # A precoder's power is that of the vector before whitening.
        self._weighed = (receivers.at_bs if self._downlink else THERMAL).weighed(self._estimates)
        self._powers = self._between_combiners(self._weighed)
        self._scale = 1 / np.sqrt(np.abs(_diagonal(self._powers).real) + TINY)[..., None]
        self._unscaled_gains = self._inverse @ hermitian(self._with_estimates(self._channels))
        self.gains = self._scale * self._unscaled_gains  # conj(g_ki)
        if self._downlink:  # UE k hears stream i with g_ik
            self.gains = self._loudness * self.gains.swapaxes(1, 2)
        self.squares = self.gains.real**2 + self.gains.imag**2
        self.noise = np.ones(estimates.shape[:2]) if isinstance(noise, Noise) else noise
        self._coloured = noise.coloured(estimates) if isinstance(noise, Noise) else None
        if self._coloured is not None:
            self._leaks = self._between_combiners(self._coloured)
            self.noise += np.maximum(self._scale[..., 0] ** 2 * _diagonal(self._leaks).real, 0)

    def _with_estimates(self, rows: Array) -> Array:
        return self._gram if rows is self._estimates else np.asarray(rows @ self._adjoint)

    def _between_combiners(self, rows: Array) -> Array:
        """P·E·X·Eᴴ·P, for `rows` E·X."""
        return np.asarray(self._inverse @ self._with_estimates(rows) @ self._inverse)

    @property
    def own(self) -> Array:
        return _diagonal(self.gains)

    def gradients(self, by_gains: Array, by_noise: Array) -> tuple[Array, Array | None]:
        """With respect to the estimates and any other channels, from those to gains and noise."""
        inverse, scale = self._inverse, self._scale
        if self._downlink:
            by_gains = (self._loudness * by_gains).swapaxes(1, 2)
        by_gains = scale * by_gains
        # A combiner's length changes nothing, so the part along it is taken out.
        along = np.vecdot(by_gains, self._unscaled_gains).real
        overlap, terms = by_gains @ hermitian(self._unscaled_gains), []
        if self._coloured is not None:
            along += by_noise * (self.noise - 1)
            by_leaks = by_noise[..., None] * scale**2
            overlap += by_leaks * self._leaks
            terms.append((inverse @ (by_leaks * inverse), self._coloured))
        by_powers = -along[..., None] * scale**2
        overlap = inverse @ (overlap + by_powers * self._powers)
        solved = inverse @ by_gains
        terms += [(solved, self._channels), (inverse @ (by_powers * inverse), self._weighed)]
        if self._channels is self._estimates:
            return self._mixed(hermitian(solved) - overlap - hermitian(overlap), terms), None
        by_channels = hermitian(solved) @ self._estimates
        return self._mixed(-overlap - hermitian(overlap), terms), by_channels

    def _mixed(self, own: Array, terms: list[tuple[Array, Array]]) -> Array:
        """own·E + Σ mix·rows, with one product for all the terms whose rows are E."""
        own = sum((mix for mix, rows in terms if rows is self._estimates), own)
        others = (mix @ rows for mix, rows in terms if rows is not self._estimates)
        return np.asarray(sum(others, own @ self._estimates))


def _diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=1, axis2=2)
