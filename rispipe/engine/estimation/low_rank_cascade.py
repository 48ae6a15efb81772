"""A cascaded channel Ĥ `[M, N]` in low-rank form, for B blocks at once."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.numerics.compiled import kernel
from rispipe.engine.numerics.factors import semidefinite_factors
from rispipe.engine.numerics.products import each_times, each_user_times, rows_times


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


@dataclass(frozen=True)
class TileProfile:
    """The part of a `SubsurfaceCascade` that is the same in every block."""

    weights: Array  # [R, 1 + S, n], over the sub-surfaces that the tile touches; 0 outside it
    slots: Array  # [N]: the tile's elements among those R·n
    paths: Array  # a_s [S, M]

    @cached_property
    def triangle(self) -> Array:
        """`weights[r]` in an orthonormal basis led by `weights[r, 0]`: `[R, J, 1 + S]`."""
        return np.asarray(np.linalg.qr(self.weights.swapaxes(1, 2), mode="r"))

    @cached_property
    def rest_gram(self) -> Array:
        """Products of the paths' weights, less their parts along `weights[r, 0]`: `[S, S, R]`."""
        rest = self.triangle[:, 1:, 1:].astype(complex)
        return np.ascontiguousarray(np.moveaxis(rest.swapaxes(1, 2) @ rest.conj(), 0, -1))


@dataclass(frozen=True)
class SubsurfaceCascade(Cascade):
    """Ĥ[:, (r, n)] = weights[r, 0, n]·columns[r] + Σ_s weights[r, s, n]·path_gains[r, s]·a_s."""

    profile: TileProfile
    columns: Array  # [B, R, M]
    path_gains: Array  # [B, R, S]

    def apply(self, phases: Array) -> Array:
        weights = self.profile.weights
        shape = len(phases), len(weights), weights.shape[2]
        if phases.size == math.prod(shape):  # the tile is made of whole sub-surfaces
            padded = phases.astype(weights.dtype, copy=False).reshape(shape)
        else:
            padded = np.zeros(shape, weights.dtype)
            padded.reshape(len(phases), -1)[:, self.profile.slots] = phases
        sums = each_user_times(padded, weights.swapaxes(1, 2))
        own = each_times(sums[:, None, :, 0], self.columns)
        on_paths = (sums[..., 1:] * self.path_gains).sum(axis=1)
        return np.asarray(own[:, 0] + on_paths @ self.profile.paths)

    def adjoint(self, vectors: Array) -> Array:
        conjugate = vectors.conj().astype(self.columns.dtype, copy=False)
        on_paths = self.path_gains * (conjugate @ self.profile.paths.T)[:, None]
        mix = np.concatenate([self.columns @ conjugate[..., None], on_paths], axis=2)
        padded = each_user_times(mix, self.profile.weights)
        return np.asarray(padded.reshape(len(vectors), -1).take(self.profile.slots, axis=1).conj())

    def dense(self) -> Array:
        weights = self.profile.weights.swapaxes(1, 2)
        own = weights[..., :1] * self.columns[:, :, None]
        whole = own + (weights[..., 1:] * self.path_gains[:, :, None]) @ self.profile.paths
        flat = whole.reshape(len(whole), -1, whole.shape[-1])
        return np.asarray(flat[:, self.profile.slots].swapaxes(1, 2))

    def _factor(self) -> Array:
        # Sub-surfaces share no element, so their own directions are orthogonal. What the paths
        # have besides is S-dimensional. The factor has R + S rows, and costs nothing per element.
        profile, (blocks, groups, antennas) = self.profile, self.columns.shape
        rest = semidefinite_factors(_weighted_gram(self.path_gains, profile.rest_gram))
        mix = np.concatenate(
            [self.path_gains * profile.triangle[:, 0, 1:], rest], axis=1, dtype=np.complex64
        )
        factor = np.empty((blocks, mix.shape[1], antennas), np.complex64)
        lengths = profile.triangle[:, 0, :1].real  # LAPACK makes the diagonal real
        np.multiply(self.columns.view(np.float32), lengths, out=factor.view(np.float32)[:, :groups])
        factor[:, groups:] = 0
        return rows_times(mix, profile.paths, factor)


@kernel
def _weighted_gram(gains: Array, weights: Array) -> Array:
    """Σ_r gains[b, r, s]·conj(gains[b, r, t])·weights[s, t, r], `[B, S, S]`."""
    blocks, groups, paths = gains.shape
    gram = np.empty((blocks, paths, paths), np.complex128)
    for block in range(blocks):
        own = gains[block].astype(np.complex128)
        for s in range(paths):
            for t in range(s + 1):
                total = 0j
                for r in range(groups):
                    total += own[r, s] * np.conj(own[r, t]) * weights[s, t, r]
                gram[block, s, t], gram[block, t, s] = total, np.conj(total)
    return gram
