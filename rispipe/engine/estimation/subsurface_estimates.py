"""The estimates Ĥ_k of some UEs' cascaded channels through one RIS, as Lemma 3 gives them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.estimation.low_rank_cascade import Cascade
from rispipe.engine.numerics.factors import semidefinite_factors
from rispipe.engine.numerics.products import each_user_times, rows_times


@dataclass(frozen=True)
class Profile:
    """The part that is the same in every block."""

    weights: Array  # w [R, n, U, 1 + S], over the sub-surfaces concerned; 0 for other elements
    slots: Array  # [N]: where each entry of φ is among those R·n
    paths: Array  # a_s [S, M]

    @cached_property
    def is_in_order(self) -> bool:
        return np.array_equal(self.slots, np.arange(self.weights[:, :, 0, 0].size))

    @cached_property
    def triangle(self) -> Array:
        """The first UE's w in an orthonormal basis led by w[r, :, 0, 0]: `[R, J, 1 + S]`."""
        return np.asarray(np.linalg.qr(self.weights[:, :, 0], mode="r"))

    @cached_property
    def rest_gram(self) -> Array:
        """Products of the paths' weights, less their parts along that leader: `[S, S, R]`."""
        rest = self.triangle[:, 1:, 1:].astype(complex)
        return np.ascontiguousarray(np.moveaxis(rest.swapaxes(1, 2) @ rest.conj(), 0, -1))


@dataclass(frozen=True)
class SubsurfaceEstimates(Cascade):
    """Ĥ_k[:, (r, n)] = w[r, n, k, 0]·columns[k, r] + Σ_s w[r, n, k, s]·path_gains[r, k, s]·a_s.

    As a `Cascade`, its UEs are stacked as further antennas. `dense` and `compressed` take one UE.
    """

    profile: Profile
    columns: Array  # [B, U, R, M]
    path_gains: Array  # [B, R, U, S]

    def apply(self, phases: Array) -> Array:
        weights, (blocks, users, groups, _) = self.profile.weights, self.columns.shape
        if self.profile.is_in_order:
            padded = phases.astype(weights.dtype, copy=False)
        else:
            padded = np.zeros((blocks, groups * weights.shape[1]), weights.dtype)
            padded[:, self.profile.slots] = phases
        by_element = weights.reshape(*weights.shape[:2], -1)
        sums = each_user_times(padded.reshape(blocks, groups, -1), by_element)
        sums = sums.reshape(blocks, groups, users, -1)
        own = (np.ascontiguousarray(np.moveaxis(sums[..., :1], 1, 3)) @ self.columns)[:, :, 0]
        own += rows_times((sums[..., 1:] * self.path_gains).sum(axis=1), self.profile.paths)
        return np.asarray(own.reshape(blocks, -1))

    def adjoint(self, vectors: Array) -> Array:
        weights, (blocks, users, groups, _) = self.profile.weights, self.columns.shape
        conjugate = np.conjugate(vectors, dtype=weights.dtype).reshape(blocks, users, -1)
        own = (self.columns @ conjugate[..., None]).swapaxes(1, 2)
        on_paths = self.path_gains * rows_times(conjugate, self.profile.paths.T)[:, None]
        mix = np.concatenate([own, on_paths], axis=3).reshape(blocks, groups, -1)
        padded = each_user_times(mix, weights.reshape(*weights.shape[:2], -1).swapaxes(1, 2))
        return np.asarray(padded.reshape(blocks, -1).take(self.profile.slots, axis=1).conj())

    def dense(self) -> Array:
        weights = self.profile.weights[:, :, 0]
        own = weights[..., :1] * self.columns[:, 0, :, None]
        whole = own + (weights[..., 1:] * self.path_gains) @ self.profile.paths
        flat = whole.reshape(len(whole), -1, whole.shape[-1])
        return np.asarray(flat[:, self.profile.slots].swapaxes(1, 2))

    def _factor(self) -> Array:
        # Sub-surfaces share no element, so their own directions are orthogonal. What the paths
        # have besides is S-dimensional. The factor has R + S rows, and costs nothing per element.
        profile, columns, gains = self.profile, self.columns[:, 0], self.path_gains[:, :, 0]
        by_path = gains.swapaxes(1, 2).astype(complex)
        gram = np.vecdot(by_path[:, None], by_path[:, :, None] * profile.rest_gram)
        mix = [gains * profile.triangle[:, 0, 1:], semidefinite_factors(gram)]
        factor = rows_times(np.concatenate(mix, axis=1, dtype=np.complex64), profile.paths)
        lengths = profile.triangle[:, 0, :1].real  # LAPACK makes the diagonal real
        factor.view(np.float32)[:, : len(lengths)] += columns.view(np.float32) * lengths
        return factor
