"""The receive combiners, from the estimates b̂ `[B, K, M]` to the vectors v `[B, K, M]`.

The noise and a UE's full power are 1. The engine scales each vector to unit norm afterwards.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rispipe.arrays import Array, squared_norms
from rispipe.engine.channels.noise import THERMAL, Noise
from rispipe.engine.numerics.products import each_inner, each_times
from rispipe.engine.numerics.shrinkage import inverses_plus_identity

# ZF is RZF on estimates that are scaled to this length, against which the noise is nothing.
ZF_AMPLITUDE = 1e6


class EstimationErrors:
    """Statistics of a scheme's estimation errors, computed only if a combiner asks for them."""

    def __init__(self, compute_covariance: Callable[[], Array]) -> None:
        self._compute_covariance = compute_covariance

    @cached_property
    def covariance(self) -> Array:
        """The sum Σ_k C_k `[M, M]`, where C_k is the covariance of the error b_k − b̂_k."""
        return self._compute_covariance()

    @cached_property
    def noise(self) -> Noise:
        """The estimation errors and the thermal noise together."""
        return Noise(self.covariance)


# (b̂ [B, K, M], errors) → v [B, K, M]
Combiner = Callable[[Array, EstimationErrors], Array]


def maximum_ratio(estimates: Array, errors: EstimationErrors) -> Array:
    """Return v_k = b̂_k (equation 21)."""
    return estimates


def _suppress(estimates: Array, noise: Noise) -> Array:
    """Return v_k = (Σ_i b̂_i·b̂_iᴴ + N)⁻¹·b̂_k, for the noise covariance N.

    The push-through identity turns this M×M inverse into a K×K one.
    """
    weighed = noise.weighed(estimates)
    inverse = inverses_plus_identity(each_inner(weighed, estimates))
    return each_times(inverse, weighed)


def regularised_zero_forcing(estimates: Array, errors: EstimationErrors) -> Array:
    """Return v_k = (Σ_i b̂_i·b̂_iᴴ + I)⁻¹·b̂_k (equation 22, at full power)."""
    return _suppress(estimates, THERMAL)


def zero_forcing(estimates: Array, errors: EstimationErrors) -> Array:
    """Return the columns of the estimates' pseudo-inverse, as the limit of RZF with no noise."""
    lengths = np.sqrt(squared_norms(estimates))[..., None]
    return _suppress(ZF_AMPLITUDE * estimates / np.where(lengths > 0, lengths, 1), THERMAL)


def minimum_mean_square_error(estimates: Array, errors: EstimationErrors) -> Array:
    """Return v_k = (Σ_i (b̂_i·b̂_iᴴ + C_i) + I)⁻¹·b̂_k, with the error covariances C_i."""
    return _suppress(estimates, errors.noise)


COMBINERS: dict[str, Combiner] = {
    "mr": maximum_ratio,
    "zf": zero_forcing,
    "rzf": regularised_zero_forcing,
    "mmse": minimum_mean_square_error,
}
