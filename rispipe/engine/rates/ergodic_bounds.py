"""The ergodic rate, between two bounds. With T data samples in a block, in nats:

    upper_k = E ln(1 + p_k·|g_kk|² / (Σ_{i≠k} p_i·|g_ki|² + 1))
    lower_k = max(0, upper_k − (1/T)·Σ_i ln(1 + T·p_i·Var g_ki))

`upper` is the rate of a receiver that is told the gains. `lower` takes off what the T symbols can
reveal about them, so it is achievable with no such help (Caire, arXiv:1705.03577).
Where amplifiers make the noise vary, it also loses `Moments.noise_gap`.
"""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.compiled import kernel
from rispipe.engine.rates.max_min import newton_max_min
from rispipe.engine.rates.rate_model import Allocation, Blocks, Slopes

# A product of 2³ SINRs stays finite for any channel that single precision can hold.
_MERGES = 3


class BlockGains(NamedTuple):
    """The upper bound on the ergodic rate, for P problems that each use some of B blocks."""

    squares: Array  # [K, K, B]: |g_ki|²
    counted: Array  # [P, B]: 1 or 0
    shared: bool = False

    @property
    def signal(self) -> Array:
        totals = self.counted @ np.diagonal(self.squares)
        return np.asarray(totals / self.counted.sum(axis=1, keepdims=True))

    @property
    def interference(self) -> Array:
        weights = self.counted / self.counted.sum(axis=1, keepdims=True)
        return np.asarray(
            np.tensordot(weights, self.squares, (1, 2)) * (1 - np.eye(len(self.squares)))
        )

    def select(self, problems: Array) -> "BlockGains":
        return BlockGains(self.squares, self.counted[problems], self.shared)

    def in_blocks(self) -> Blocks:
        others = self.squares * (1 - np.eye(len(self.squares)))[..., None]
        weights = self.counted / np.maximum(self.counted.sum(axis=1, keepdims=True), 1)
        return Blocks(np.diagonal(self.squares).T[None], others[None], weights[:, None])

    def rates(self, powers: Array) -> Array:
        return _averages(self.squares, self.counted, np.ascontiguousarray(powers), False)[0]

    def slopes(self, powers: Array) -> Slopes:
        return Slopes(*_averages(self.squares, self.counted, np.ascontiguousarray(powers), True))

    def equalise(self, tolerance: float) -> Allocation:
        return newton_max_min(self, tolerance)


@kernel
def _averages(
    squares: Array, counted: Array, powers: Array, with_slopes: bool
) -> tuple[Array, Array, Array]:
    """Return the mean rates `[P, K]` in nats, and optionally the two parts of their `Slopes`."""
    (problems, users) = powers.shape
    blocks = squares.shape[2]
    rates = np.zeros((problems, users))
    benefit = np.zeros((problems, users))
    prices = np.zeros((problems, users, users))
    work = np.empty(blocks)
    sinr = np.empty(blocks)
    for problem in range(problems):
        included = counted[problem]
        share = 1 / max(included.sum(), 1)
        for k in range(users):
            work[:] = 1  # the noise, to which the interference adds
            for i in range(users):
                gains = squares[k, i]
                power = 0.0 if i == k else powers[problem, i]
                for n in range(blocks):
                    work[n] += power * gains[n]
            own = squares[k, k]
            power = powers[problem, k]
            for n in range(blocks):
                sinr[n] = included[n] * power * own[n] / work[n]
            if with_slopes:
                total = 0.0
                for n in range(blocks):
                    price = sinr[n] / ((1 + sinr[n]) * work[n])
                    total = total + price * work[n]
                    work[n] = price
                benefit[problem, k] = share * total
                for i in range(users):
                    gains = squares[k, i]
                    total = 0.0
                    for n in range(blocks):
                        total += work[n] * gains[n]
                    prices[problem, k, i] = 0.0 if i == k else share * total
            rates[problem, k] = share * _sum_log1p(sinr)
    return rates, benefit, prices


@kernel
def _sum_log1p(values: Array) -> float:
    """Return Σ ln(1 + x), and overwrite x.

    Pairs are first merged as x + y + xy, so that few logarithms are needed.
    """
    count = len(values)
    for _ in range(_MERGES):
        half = count // 2
        first = values[:half]
        last = values[count - half : count]
        for n in range(half):
            first[n] += last[n] + first[n] * last[n]
        count -= half
    total = 0.0
    for n in range(count):
        total += np.log1p(values[n])
    return total


def lower_bound(upper: Array, powers: Array, variances: Array, data_samples: int) -> Array:
    """Return the lower bound in nats, from the upper bound and the powers `[..., K]`.

    `variances` `[..., K, K]` holds Var g_ki.
    """
    revealed = np.log1p(data_samples * powers[..., None, :] * variances).sum(axis=-1)
    return np.asarray(np.maximum(upper - revealed / data_samples, 0))
