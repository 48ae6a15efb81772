"""Lemma 2. Powers are fractions of the maximum, and the noise is 1."""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array


class Coupling(NamedTuple):
    """SINR_k = p_k·signal_k / (Σ_i interference[k, i]·p_i + 1), for P problems at once."""

    signal: Array  # [P, K]: |E{v_kᴴ·b_k}|²
    interference: Array  # [P, K, K]: E{|v_kᴴ·b_i|²}, less the signal on the diagonal

    @classmethod
    def from_moments(cls, gain: Array, power: Array) -> "Coupling":
        """From E{v_kᴴ·b_k} `[..., K]` and E{|v_kᴴ·b_i|²} `[..., K, K]`, flattened."""
        users = gain.shape[-1]
        signal = np.abs(gain.reshape(-1, users)) ** 2
        interference = power.reshape(-1, users, users) - signal[:, :, None] * np.eye(users)
        return cls(signal, np.maximum(interference, 0))  # a variance is negative only by rounding

    def select(self, problems: Array) -> "Coupling":
        return Coupling(self.signal[problems], self.interference[problems])

    def disturbance(self, powers: Array) -> Array:
        """Interference plus noise, `[P, K]`."""
        return np.asarray(np.einsum("pki,pi->pk", self.interference, powers) + 1)

    def sinr(self, powers: Array) -> Array:
        return np.asarray(powers * self.signal / self.disturbance(powers))


class Allocation(NamedTuple):
    """The outcome of power control."""

    powers: Array  # [P, K]
    iterations: Array  # [P]


def spectral_efficiency(sinr: Array, pilot_length: Array | int, coherence_samples: int) -> Array:
    """(1 − τp/τc)·log2(1 + SINR), in bit/s/Hz."""
    return np.asarray((1 - pilot_length / coherence_samples) * np.log1p(sinr) / np.log(2))
