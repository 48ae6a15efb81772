"""The interface through which power control sees a measure of rate.

Powers are fractions of the maximum.
"""

from typing import NamedTuple, Protocol, Self

import numpy as np

from rispipe.arrays import Array


class Slopes(NamedTuple):
    """The rates in nats, and their derivatives in the powers.

    ∂rate_k/∂p_i is −prices[k, i], plus benefit_k/p_k if i = k.
    """

    rates: Array  # [P, K]
    benefit: Array  # [P, K]
    prices: Array  # [P, K, K]


class Allocation(NamedTuple):
    """The outcome of power control."""

    powers: Array  # [P, K]
    iterations: Array  # [P]


class Blocks(NamedTuple):
    """The B blocks over which a measure averages. An axis P of length 1 serves all problems."""

    signal: Array  # [P, K, B]
    interference: Array  # [P, K, K, B]
    weights: Array  # [P, 1, B], which add up to 1


class RateModel(Protocol):
    """The UEs' rates as functions of their powers `[P, K]`, for P problems at once."""

    @property
    def signal(self) -> Array:
        """The mean gain of each UE's own signal, `[P, K]`."""

    @property
    def interference(self) -> Array:
        """The mean gain with which UE i disturbs UE k, `[P, K, K]`. The noise is 1."""

    @property
    def shared(self) -> bool:
        """Whether the powers' sum is limited to 1, as in the downlink, and not each of them."""

    def select(self, problems: Array) -> Self: ...

    def rates(self, powers: Array) -> Array:
        """Return the rates `[P, K]`, in nats for each data sample."""

    def slopes(self, powers: Array) -> Slopes: ...

    def equalise(self, tolerance: float) -> Allocation:
        """Find the max-min powers. Every UE must have some signal."""


def load(powers: Array, shared: bool) -> Array:
    """Return the share `[P, 1]` of the power limit that `powers` `[P, K]` use."""
    return np.asarray(powers.sum(1, keepdims=True) if shared else powers.max(1, keepdims=True))


def at_the_limit(powers: Array, shared: bool) -> Array:
    """Scale the powers so that the largest, or with `shared` their sum, is 1."""
    return np.asarray(powers / load(powers, shared))


def spectral_efficiency(rates: Array, pilot_length: Array | int, coherence_samples: int) -> Array:
    """Convert `rates` in nats to bit/s/Hz, with the factor 1 − τp/τc of equation (19)."""
    return np.asarray((1 - pilot_length / coherence_samples) * rates / np.log(2))
