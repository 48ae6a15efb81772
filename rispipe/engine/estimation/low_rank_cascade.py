"""A cascaded channel Ĥ `[M, N]` in low-rank form, for B blocks at once."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.numerics.factors import semidefinite_factors


class Cascade(ABC):
    """What a phase rule can do with Ĥ."""

    @abstractmethod
    def apply(self, phases: Array) -> Array:
        """Ĥ·φ, `[B, M]`, for φ `[B, N]`."""

    @abstractmethod
    def adjoint(self, vectors: Array) -> Array:
        """Ĥᴴ·v, `[B, N]`, for v `[B, M]`."""

    @abstractmethod
    def dense(self) -> Array:
        """Ĥ itself, `[B, M, N]`. This is slow, and no built-in rule needs it."""

    @abstractmethod
    def _factor(self) -> Array:
        """Any F `[B, P, M]` with Fᵀ·conj(F) = Ĥ·Ĥᴴ."""

    def compressed(self) -> Array:
        """F `[B, P, M]` with Fᵀ·conj(F) = Ĥ·Ĥᴴ and P ≤ M."""
        factor = self._factor()
        return factor if factor.shape[1] <= factor.shape[2] else _square_factor(factor)


def _square_factor(rows: Array) -> Array:
    """A square factor with the same Fᵀ·conj(F) as `rows` `[B, many, n]`."""
    precise = rows.astype(complex)
    return semidefinite_factors(precise.swapaxes(1, 2) @ precise.conj()).astype(rows.dtype)


@dataclass(frozen=True)
class ProductCascade(Cascade):
    """Ĥ = Σ_p left[p]·right[p]ᵀ."""

    left: Array  # [B, P, M]
    right: Array  # [B, P, N]

    def apply(self, phases: Array) -> Array:
        return np.asarray((self.right @ phases[..., None]).swapaxes(1, 2) @ self.left)[:, 0]

    def adjoint(self, vectors: Array) -> Array:
        mix = (self.left @ vectors.conj()[..., None]).swapaxes(1, 2)
        return np.asarray(mix @ self.right)[:, 0].conj()

    def dense(self) -> Array:
        return np.asarray(self.left.swapaxes(1, 2) @ self.right)

    def _factor(self) -> Array:
        rows = self.right.swapaxes(1, 2)
        return np.asarray(
            (_square_factor(rows) if rows.shape[1] > rows.shape[2] else rows) @ self.left
        )
