"""The noise at each end, in units of that end's own thermal noise.

The neighbours count as noise. The BS's is in the pilots, and in the uplink's data. A drop's
channels are whitened by its mean where their statistics are built, so estimators take it as white
and of power 1. The downlink's data has the UEs' noise alone. `block_noise` has each block's own.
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
    """Its covariance is N = I + `extra`, `[M, M]`. Vectors are rows `[..., M]`."""

    extra: Array | None = None

    def _power(self, exponent: float) -> Array:
        assert self.extra is not None
        powers, basis = np.linalg.eigh(self.extra)
        return np.asarray(basis * (1 + np.maximum(powers, 0)) ** exponent @ hermitian(basis))

    @cached_property
    def _whitening(self) -> Array:
        """W = N^(−1/2)."""
        return self._power(-0.5)

    @cached_property
    def colouring(self) -> Array:
        """W⁻¹, for noise that is not white."""
        return self._power(0.5)

    @cached_property
    def _inverse(self) -> Array:
        assert self.extra is not None
        return np.asarray(np.linalg.inv(self.extra + np.eye(len(self.extra))))

    @cached_property
    def _single_whitening(self) -> Array:
        return in_single(self._whitening.T)

    def whitened(self, vectors: Array) -> Array:
        """W·x, in the precision of x."""
        if self.extra is None:
            return vectors
        is_single = vectors.dtype == np.complex64
        return rows_times(vectors, self._single_whitening if is_single else self._whitening.T)

    def unwhitened(self, vectors: Array) -> Array:
        """W⁻¹·x, likewise."""
        if self.extra is None:
            return vectors
        return rows_times(vectors, self.colouring.T.astype(vectors.dtype))

    def whitened_covariance(self, matrices: Array) -> Array:
        """W·R·Wᴴ."""
        return matrices if self.extra is None else self._whitening @ matrices @ self._whitening

    def weighed(self, vectors: Array) -> Array:
        """N⁻¹·x."""
        return vectors if self.extra is None else rows_times(vectors, self._inverse.T)

    def coloured(self, vectors: Array) -> Array | None:
        """(N − I)·x, if N is not white."""
        return None if self.extra is None else rows_times(vectors, self.extra.T).astype(complex)


THERMAL = Noise()


class Receivers(NamedTuple):
    """Who hears the data, and the mean noise at each end."""

    radio: Radio
    at_bs: Noise = THERMAL
    at_ues: Array | float = 1.0  # [K], in units of a UE's own
    weights: tuple[float, ...] | None = None  # in a sum of the UEs' rates

    def weights_of(self, users: int) -> Array:
        return np.array(self.weights or [1.0] * users)

    @property
    def whitening_misleads(self) -> bool:
        """Whether whitened channels point other ways than those that carry the data."""
        return self.radio.is_downlink and self.at_bs is not THERMAL

    def dual_amplitudes(self, users: int) -> Array:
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
        """Whitened channels `[..., K, M]`, as those of the uplink that combiners are made for.

        For a downlink that is its dual: each UE sends the BS's power over K, and has its own noise.
        The map is its own adjoint, so it also carries gradients back.
        """
        if not self.radio.is_downlink:
            return channels
        amplitudes = self.dual_amplitudes(channels.shape[-2]).astype(channels.real.dtype)
        return np.asarray(self.at_bs.unwhitened(channels) * amplitudes[:, None])

    def dual_covariance(self, each: Array) -> Array:
        """The sum of the UEs' covariances `[K, M, M]`, likewise."""
        if not self.radio.is_downlink:
            return np.asarray(each.sum(axis=0))
        total = np.tensordot(self.dual_amplitudes(len(each)) ** 2, each, 1)
        if self.at_bs is THERMAL:
            return total
        return np.asarray(self.at_bs.colouring @ total @ self.at_bs.colouring)


def full_power_in_dual(radio: Radio, users: int) -> int:
    """What power control takes shares of, over a UE's power in the channels of `Receivers.dual`."""
    return users if radio.is_downlink else 1
