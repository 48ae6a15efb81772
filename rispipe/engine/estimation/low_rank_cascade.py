"""Representations of a cascaded channel Ĥ `[M, N]`, for B blocks at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array, hermitian
from rispipe.engine.numerics.factors import semidefinite_factors
from rispipe.engine.numerics.products import each_times


class Reduced(NamedTuple):
    """The problem of Lemma 1 in P dimensions, where P is about the rank of Ĥ.

    It is stated through a factor F `[B, P, M]` that has Fᵀ·conj(F) = Ĥ·Ĥᴴ.
    """

    quadratic: Array  # conj(F)·Fᵀ
    linear: Array  # conj(F)·ĥ
    combine: Callable[[Array], Array]  # x ↦ x·F, for x [B, n, P]

    @classmethod
    def of(cls, rows: Array, direct: Array) -> "Reduced":
        factor = fewest_rows(rows)
        linear = np.vecdot(factor, direct[:, None])
        return cls(factor.conj() @ factor.swapaxes(1, 2), linear, lambda mix: mix @ factor)


def fewest_rows(rows: Array) -> Array:
    """Return a factor with the same Fᵀ·conj(F) as `rows` `[B, P, n]`, but at most n rows."""
    if rows.shape[1] <= rows.shape[2]:
        return rows
    precise = rows.astype(complex)
    return semidefinite_factors(precise.swapaxes(1, 2) @ precise.conj()).astype(rows.dtype)


class Cascade(ABC):
    """The operations that a phase rule can apply to a cascaded channel Ĥ."""

    @abstractmethod
    def apply(self, phases: Array) -> Array:
        """Return the reflected channel Ĥ·φ `[B, M]`, for the coefficients φ `[B, N]`."""

    @abstractmethod
    def adjoint(self, vectors: Array) -> Array:
        """Return Ĥᴴ·v `[B, N]`, for vectors v `[B, M]`."""

    @abstractmethod
    def dense(self) -> Array:
        """Form Ĥ itself, `[B, M, N]`. This is slow."""

    @abstractmethod
    def reduced(self, direct: Array, subbands: int = 1) -> Reduced:
        """State Lemma 1's problem in few dimensions.

        Each run of `subbands` blocks is stacked into one problem, so `direct` is `[slots, F·M]`.
        """

    @abstractmethod
    def mapped(self, matrix: Array) -> "Cascade":
        """Return the channel with each column x of Ĥ replaced by x·`matrix`, taking x as a row."""


@dataclass(frozen=True)
class StackedCascade(Cascade):
    """One cascaded channel for each slot, with its sub-bands stacked as further antennas."""

    blocks: Cascade
    subbands: int

    def apply(self, phases: Array) -> Array:
        return self.blocks.apply(phases.repeat(self.subbands, axis=0)).reshape(len(phases), -1)

    def adjoint(self, vectors: Array) -> Array:
        each = self.blocks.adjoint(vectors.reshape(len(vectors) * self.subbands, -1))
        return np.asarray(each.reshape(len(vectors), self.subbands, -1).sum(axis=1))

    def dense(self) -> Array:
        each = self.blocks.dense()
        return each.reshape(len(each) // self.subbands, -1, each.shape[2])

    def reduced(self, direct: Array, subbands: int = 1) -> Reduced:
        return self.blocks.reduced(direct, subbands * self.subbands)

    def mapped(self, matrix: Array) -> Cascade:
        return StackedCascade(self.blocks.mapped(matrix), self.subbands)


@dataclass(frozen=True)
class ProductCascade(Cascade):
    """A cascaded channel as a sum of P outer products: Ĥ = Σ_p left[p]·right[p]ᵀ."""

    left: Array  # [B, P, M]
    right: Array  # [B, P, N]

    def apply(self, phases: Array) -> Array:
        return np.asarray((self.right @ phases[..., None]).swapaxes(1, 2) @ self.left)[:, 0]

    def adjoint(self, vectors: Array) -> Array:
        mix = (self.left @ vectors.conj()[..., None]).swapaxes(1, 2)
        return np.asarray(mix @ self.right)[:, 0].conj()

    def dense(self) -> Array:
        return np.asarray(self.left.swapaxes(1, 2) @ self.right)

    def reduced(self, direct: Array, subbands: int = 1) -> Reduced:
        # The same combinations of the elements must serve all sub-bands.
        slots = len(direct)
        (_, modes, antennas) = self.left.shape
        right = fewest_rows(self.right.reshape(slots, subbands * modes, -1).swapaxes(1, 2))
        by_subband = right.reshape(slots, -1, subbands, modes).swapaxes(1, 2)
        rows = by_subband @ self.left.reshape(slots, subbands, modes, antennas)
        return Reduced.of(rows.swapaxes(1, 2).reshape(slots, right.shape[1], -1), direct)

    def mapped(self, matrix: Array) -> Cascade:
        return ProductCascade(self.left @ matrix, self.right)


@dataclass(frozen=True)
class DenseCascade(Cascade):
    """A cascaded channel as a dense matrix, which is smallest if the BS has few antennas."""

    matrices: Array  # [B, M, N], in single precision

    def apply(self, phases: Array) -> Array:
        return np.asarray(
            np.matvec(self.matrices, phases.astype(np.complex64, copy=False)), complex
        )

    def adjoint(self, vectors: Array) -> Array:
        conjugate = np.conjugate(vectors, dtype=np.complex64)[:, None]
        return each_times(conjugate, self.matrices)[:, 0].conj()

    def dense(self) -> Array:
        return self.matrices.astype(complex)

    def reduced(self, direct: Array, subbands: int = 1) -> Reduced:
        stacked = self.matrices.reshape(len(direct), -1, self.matrices.shape[2]).astype(complex)
        if stacked.shape[1] >= stacked.shape[2]:
            return Reduced.of(stacked.swapaxes(1, 2), direct)
        return Reduced.of(semidefinite_factors(stacked @ hermitian(stacked)), direct)

    def mapped(self, matrix: Array) -> Cascade:
        return DenseCascade(matrix.T.astype(np.complex64) @ self.matrices)
