"""The mean noise at the BS and at the UEs, each in units of its own thermal noise.

The other cells count as noise. The BS's noise affects the pilots, and the data of the uplink. A
drop's channels are whitened for it when their statistics are built, so the estimators see white
noise of power 1. The data of the downlink suffer only the UEs' noise. The module `block_noise`
computes the noise of single blocks.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array, hermitian
from rispipe.engine.numerics.precision import in_single
from rispipe.engine.numerics.products import rows_times
from rispipe.settings.radio import Radio


@dataclass(frozen=True)
class Noise:
    """Noise at the BS with the covariance N = I + `extra`, `[M, M]`.

    Vectors are rows `[..., M]`.
    """

    extra: Array | None = None

    def _power(self, exponent: float) -> Array:
        assert self.extra is not None
        powers, basis = np.linalg.eigh(self.extra)
        return np.asarray(basis * (1 + np.maximum(powers, 0)) ** exponent @ hermitian(basis))

    @cached_property
    def _whitening(self) -> Array:
        """The whitening filter W = N^(−1/2)."""
        return self._power(-0.5)

    @cached_property
    def colouring(self) -> Array:
        """The inverse W⁻¹ of the whitening filter. It exists only if the noise is not white."""
        return self._power(0.5)

    @cached_property
    def _inverse(self) -> Array:
        assert self.extra is not None
        return np.asarray(np.linalg.inv(self.extra + np.eye(len(self.extra))))

    @cached_property
    def _single_whitening(self) -> Array:
        return in_single(self._whitening.T)

    def whitened(self, vectors: Array) -> Array:
        """Return W·x, in the precision of x."""
        if self.extra is None:
            return vectors
        is_single = vectors.dtype == np.complex64
        return rows_times(vectors, self._single_whitening if is_single else self._whitening.T)

    def unwhitened(self, vectors: Array) -> Array:
        """Return W⁻¹·x, in the precision of x."""
        if self.extra is None:
            return vectors
        return rows_times(vectors, self.colouring.T.astype(vectors.dtype))

    def whitened_covariance(self, matrices: Array) -> Array:
        """Return W·R·Wᴴ, which is the covariance R after the whitening."""
        return matrices if self.extra is None else self._whitening @ matrices @ self._whitening

    def weighed(self, vectors: Array) -> Array:
        """Return N⁻¹·x."""
        return vectors if self.extra is None else rows_times(vectors, self._inverse.T)

    def coloured(self, vectors: Array) -> Array | None:
        """Return (N − I)·x, or None if the noise is white."""
        return None if self.extra is None else rows_times(vectors, self.extra.T).astype(complex)


THERMAL = Noise()


class Receivers(NamedTuple):
    """The direction of the data, the mean noise at each end, and the UEs' weights."""

    radio: Radio
    at_bs: Noise = THERMAL
    at_ues: Array | float = 1.0  # [K], in units of a UE's own
    weights: tuple[float, ...] | None = None  # in a sum of the UEs' rates

    def weights_of(self, users: int) -> Array:
        return np.array(self.weights or [1.0] * users)

    @property
    def is_downlink_with_coloured_noise(self) -> bool:
        """Whether the data use the unwhitened channels, while the pilots are whitened."""
        return self.radio.is_downlink and self.at_bs is not THERMAL

    def dual_amplitudes(self, users: int) -> Array:
        """Return the factors `[K]` by which `dual` scales each UE's channel."""
        if not self.radio.is_downlink:
            return np.ones(users)
        each = self.radio.data_snr_factor / users / (self.at_ues * np.ones(users))
        return np.asarray(np.sqrt(each))

    def data_amplitudes(self, users: int) -> Array:
        """Return what scales each UE's channel so that the data's noise and power limit are 1."""
        return np.asarray(
            self.dual_amplitudes(users) * full_power_in_dual(self.radio, users) ** 0.5
        )

    def dual(self, channels: Array) -> Array:
        """Convert whitened channels `[..., K, M]` to those for which the combiners are computed.

        In an uplink they are unchanged. A downlink is converted to its dual uplink, in which each
        UE sends 1/K of the BS's power and has its own noise. The map is its own adjoint, so it also
        carries gradients back.
        """
        if not self.radio.is_downlink:
            return channels
        amplitudes = self.dual_amplitudes(channels.shape[-2]).astype(channels.real.dtype)
        return np.asarray(self.at_bs.unwhitened(channels) * amplitudes[:, None])

    def dual_covariance(self, each: Array) -> Array:
        """Sum the UEs' covariances `[K, M, M]`, after converting them as `dual` does."""
        if not self.radio.is_downlink:
            return np.asarray(each.sum(axis=0))
        total = np.tensordot(self.dual_amplitudes(len(each)) ** 2, each, 1)
        if self.at_bs is THERMAL:
            return total
        return np.asarray(self.at_bs.colouring @ total @ self.at_bs.colouring)


def full_power_in_dual(radio: Radio, users: int) -> int:
    """Return the power limit of power control, over a UE's power in `Receivers.dual`."""
    return users if radio.is_downlink else 1
