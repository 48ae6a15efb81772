"""The noise at the BS, in units of its own thermal noise.

A drop's channels are whitened by the mean noise where their statistics are built. So estimators,
combiners and plugins take the noise as white and of power 1. `block_noise` has each block's own.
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

    @cached_property
    def _single_whitening(self) -> Array:
        return in_single(self._whitening.T)

    def whitened(self, vectors: Array) -> Array:
        """W·x, in the precision of x."""
        if self.extra is None:
            return vectors
        is_single = vectors.dtype == np.complex64
        return rows_times(vectors, self._single_whitening if is_single else self._whitening.T)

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
