"""The ergodic rate, between two bounds. With T data samples in a block, in nats:

    upper_k = E ln(1 + p_k·|g_kk|² / (Σ_{i≠k} p_i·|g_ki|² + 1))
    lower_k = max(0, upper_k − (1/T)·Σ_i ln(1 + T·p_i·Var g_ki))

`upper` is the rate of a receiver that is told the gains. `lower` takes off what the T symbols can
reveal about them, so it is achievable with no such help (Caire, arXiv:1705.03577).
"""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.link.rates.measure import Slopes


class BlockGains(NamedTuple):
    """`upper`, for P problems that each weigh the same B blocks in their own way."""

    own: Array  # [K, 1, B]: |g_kk|²
    others: Array  # [K, K, B]: |g_ki|², with zeros for i = k
    weights: Array  # [P, B]

    @classmethod
    def from_squares(cls, squares: Array, weights: Array) -> "BlockGains":
        """From |g_ki|² `[K, K, B]`."""
        others, users = squares.astype(float), np.arange(len(squares))
        own = others[users, users][:, None]
        others[users, users] = 0
        return cls(own, others, weights)

    @property
    def signal(self) -> Array:
        return np.asarray(self.weights @ self.own[:, 0].T)

    @property
    def interference(self) -> Array:
        return np.moveaxis(self.others @ self.weights.T, -1, 0)

    def select(self, problems: Array) -> "BlockGains":
        return self._replace(weights=self.weights[problems])

    def _sinr(self, powers: Array) -> tuple[Array, Array]:
        """The SINR, and the interference plus noise, `[K, P, B]`."""
        disturbance = powers @ self.others
        disturbance += 1
        sinr = powers.T[..., None] * self.own
        sinr /= disturbance
        return sinr, disturbance

    def rates(self, powers: Array) -> Array:
        return np.asarray(np.vecdot(np.log1p(self._sinr(powers)[0]), self.weights).T)

    def slopes(self, powers: Array) -> Slopes:
        sinr, disturbance = self._sinr(powers)
        benefit = self.weights * sinr
        benefit /= 1 + sinr
        prices = (benefit / disturbance) @ self.others.swapaxes(1, 2)
        rates = np.vecdot(np.log1p(sinr), self.weights)
        return Slopes(rates.T, benefit.sum(axis=2).T, prices.swapaxes(0, 1))


def lower_bound(upper: Array, powers: Array, variances: Array, data_samples: int) -> Array:
    """From `upper` and the powers `[..., K]`, and Var g_ki `[..., K, K]`."""
    revealed = np.log1p(data_samples * powers[..., None, :] * variances).sum(axis=-1)
    return np.asarray(np.maximum(upper - revealed / data_samples, 0))
