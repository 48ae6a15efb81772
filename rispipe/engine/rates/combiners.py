"""Receive combiners. Noise and full power are 1, and the engine scales each vector to unit norm."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rispipe.arrays import Array, hermitian
from rispipe.engine.channels.noise import THERMAL, Noise


class EstimationErrors:
    """Statistics of a scheme's estimation errors, computed only if a combiner asks for them."""

    def __init__(self, compute_covariance: Callable[[], Array]) -> None:
        self._compute_covariance = compute_covariance

    @cached_property
    def covariance(self) -> Array:
        """Σ_k C_k, `[M, M]`, where C_k is the covariance of b_k − b̂_k."""
        return self._compute_covariance()

    @cached_property
    def noise(self) -> Noise:
        """The errors and the noise together."""
        return Noise(self.covariance)


# (b̂ [B, K, M], errors) → v [B, K, M]
Combiner = Callable[[Array, EstimationErrors], Array]


def maximum_ratio(estimates: Array, errors: EstimationErrors) -> Array:
    """v_k = b̂_k."""
    return estimates


def _suppress(estimates: Array, noise: Noise) -> Array:
    """(Σ_i b̂_i·b̂_iᴴ + N)⁻¹·b̂_k, found by a K×K inverse."""
    weighed = noise.weighed(estimates)
    inverse = np.linalg.inv(weighed @ hermitian(estimates) + np.eye(estimates.shape[1]))
    return np.asarray(inverse @ weighed)


def regularised_zero_forcing(estimates: Array, errors: EstimationErrors) -> Array:
    """v_k = (Σ_i b̂_i·b̂_iᴴ + I)⁻¹·b̂_k."""
    return _suppress(estimates, THERMAL)


def minimum_mean_square_error(estimates: Array, errors: EstimationErrors) -> Array:
    """v_k = (Σ_i (b̂_i·b̂_iᴴ + C_i) + I)⁻¹·b̂_k."""
    return _suppress(estimates, errors.noise)


COMBINERS: dict[str, Combiner] = {
    "mr": maximum_ratio,
    "rzf": regularised_zero_forcing,
    "mmse": minimum_mean_square_error,
}
