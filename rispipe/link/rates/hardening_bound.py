"""Lemma 2: a lower bound, which counts every fluctuation of a UE's own gain as noise."""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.link.rates.measure import Slopes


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

    def rates(self, powers: Array) -> Array:
        return np.asarray(np.log1p(self.sinr(powers)))

    def slopes(self, powers: Array) -> Slopes:
        disturbance = self.disturbance(powers)
        sinr = powers * self.signal / disturbance
        benefit = sinr / (1 + sinr)
        prices = self.interference * (benefit / disturbance)[..., None]
        return Slopes(np.log1p(sinr), benefit, prices)
