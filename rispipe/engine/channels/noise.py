"""The noise at the BS, in units of its own thermal noise.

A drop's channels are whitened where their statistics are built. So all that follows, from the
estimators to the rates and the plugins, rightly takes the noise as white and of power 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rispipe.arrays import Array, hermitian
from rispipe.engine.numerics.products import rows_times


@dataclass(frozen=True)
class Noise:
    """Its covariance is N = I + `extra`, `[M, M]`. Vectors are rows `[..., M]`."""

    extra: Array | None = None

    @cached_property
    def _whitening(self) -> Array:
        """W = N^(−1/2)."""
        assert self.extra is not None
        powers, basis = np.linalg.eigh(self.extra)
        return np.asarray(basis / np.sqrt(1 + np.maximum(powers, 0)) @ hermitian(basis))

    @cached_property
    def _inverse(self) -> Array:
        assert self.extra is not None
        return np.asarray(np.linalg.inv(self.extra + np.eye(len(self.extra))))

    def whitened(self, vectors: Array) -> Array:
        """W·x."""
        return vectors if self.extra is None else vectors @ self._whitening.T

    def whitened_covariance(self, matrices: Array) -> Array:
        """W·R·Wᴴ."""
        return matrices if self.extra is None else self._whitening @ matrices @ self._whitening

    def weighed(self, vectors: Array) -> Array:
        """N⁻¹·x."""
        return vectors if self.extra is None else rows_times(vectors, self._inverse.T)

    def heard(self, vectors: Array, scale: Array) -> tuple[Array, Array | None]:
        """vᴴ·N·v for v = `scale`·`vectors` of unit norm, and any gradient, (N − I)·v."""
        if self.extra is None:
            return np.ones(vectors.shape[:-1]), None
        unit = (scale * vectors).astype(self.extra.dtype)
        gradient = rows_times(unit, self.extra.T)
        return 1 + np.maximum(np.vecdot(unit, gradient).real, 0, dtype=float), gradient


THERMAL = Noise()
