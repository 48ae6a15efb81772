"""What power control needs of a measure of rate. Powers are fractions of the maximum."""

from typing import NamedTuple, Protocol, Self

import numpy as np

from rispipe.arrays import Array


class Slopes(NamedTuple):
    """Rates in nats, with ∂rate_k/∂p_i = benefit_k/p_k·[i = k] − prices[k, i]."""

    rates: Array  # [P, K]
    benefit: Array  # [P, K]
    prices: Array  # [P, K, K]


class Allocation(NamedTuple):
    """The outcome of power control."""

    powers: Array  # [P, K]
    iterations: Array  # [P]


class Blocks(NamedTuple):
    """The B blocks that a measure averages over. An axis P of length 1 serves all problems."""

    signal: Array  # [P, K, B]
    interference: Array  # [P, K, K, B]
    weights: Array  # [P, 1, B], which add up to 1


class RateModel(Protocol):
    """The UEs' rates as functions of their powers `[P, K]`, for P problems at once."""

    @property
    def signal(self) -> Array:
        """Each UE's useful gain, on average: `[P, K]`."""

    @property
    def interference(self) -> Array:
        """The mean gain with which UE i disturbs UE k, `[P, K, K]`. The noise is 1."""

    @property
    def shared(self) -> bool:
        """Whether the powers' sum is limited to 1, as in the downlink, and not each of them."""

    def select(self, problems: Array) -> Self: ...

    def rates(self, powers: Array) -> Array:
        """In nats for each data sample, `[P, K]`."""

    def slopes(self, powers: Array) -> Slopes: ...

    def equalise(self, tolerance: float) -> Allocation:
        """The max-min powers, where every UE has some signal."""


def load(powers: Array, shared: bool) -> Array:
    """How much of the limit `powers` `[P, K]` take, `[P, 1]`."""
    return np.asarray(powers.sum(1, keepdims=True) if shared else powers.max(1, keepdims=True))


def at_the_limit(powers: Array, shared: bool) -> Array:
    return np.asarray(powers / load(powers, shared))


def spectral_efficiency(rates: Array, pilot_length: Array | int, coherence_samples: int) -> Array:
    """In bit/s/Hz, with the pre-log 1 − τp/τc, from `rates` in nats."""
    return np.asarray((1 - pilot_length / coherence_samples) * rates / np.log(2))
