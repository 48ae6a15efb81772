"""Lemma 3's estimates of some UEs' cascaded channels through one RIS, in low-rank form."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rispipe.arrays import Array, hermitian
from rispipe.compiled import kernel
from rispipe.engine.estimation.low_rank_cascade import Cascade, Reduced, fewest_rows
from rispipe.engine.numerics.products import each_inner, each_user_times, rows_times


@dataclass(frozen=True)
class Profile:
    """The part of those estimates that is the same in every block."""

    weights: Array  # w [R, n, U, 1 + S], over the sub-surfaces concerned; 0 for other elements
    slots: Array  # [N]: where each entry of φ is among those R·n
    paths: Array  # a_s [S, M]

    @cached_property
    def is_in_order(self) -> bool:
        return np.array_equal(self.slots, np.arange(self.weights[:, :, 0, 0].size))

    @cached_property
    def triangle(self) -> Array:
        """The first UE's weights `[R, J, 1 + S]`, in an orthonormal basis that starts with term
        0.
        """
        return np.asarray(np.linalg.qr(self.weights[:, :, 0], mode="r"))


@dataclass(frozen=True)
class SubsurfaceEstimates(Cascade):
    """The estimates for U UEs, R sub-surfaces and S specular paths.

    The estimate through element n of sub-surface r is

        Ĥ_k[:, (r, n)] = w[r, n, k, 0]·columns[k, r] + Σ_s w[r, n, k, s]·path_gains[r, k, s]·a_s.

    As a `Cascade`, it stacks its UEs as further antennas. `dense` and `reduced` need a single UE.
    """

    profile: Profile
    columns: Array  # [B, U, R, M]
    path_gains: Array  # [B, R, U, S]

    def apply(self, phases: Array) -> Array:
        weights = self.profile.weights
        (blocks, users, groups, _) = self.columns.shape
        if self.profile.is_in_order:
            padded = phases.astype(weights.dtype, copy=False)
        else:
            padded = np.zeros((blocks, groups * weights.shape[1]), weights.dtype)
            padded[:, self.profile.slots] = phases
        by_element = weights.reshape(*weights.shape[:2], -1)
        sums = each_user_times(padded.reshape(blocks, groups, -1), by_element)
        sums = sums.reshape(blocks, groups, users, -1)
        own = _mixed_columns(sums, self.columns)
        rows_times((sums[..., 1:] * self.path_gains).sum(axis=1), self.profile.paths, own)
        return np.asarray(own.reshape(blocks, -1))

    def adjoint(self, vectors: Array) -> Array:
        weights = self.profile.weights
        (blocks, users, groups, _) = self.columns.shape
        conjugate = np.conjugate(vectors, dtype=weights.dtype).reshape(blocks, users, -1)
        own = _along_columns(conjugate, self.columns)
        on_paths = self.path_gains * rows_times(conjugate, self.profile.paths.T)[:, None]
        mix = np.concatenate([own, on_paths], axis=3).reshape(blocks, groups, -1)
        padded = each_user_times(mix, weights.reshape(*weights.shape[:2], -1).swapaxes(1, 2))
        return np.asarray(padded.reshape(blocks, -1).take(self.profile.slots, axis=1).conj())

    def by_element(self) -> Array:
        """Return every UE's estimate through each element, `[B, U, N, M]`."""
        weights = self.profile.weights.transpose(2, 0, 1, 3)
        on_paths = weights[..., 1:] * self.path_gains.swapaxes(1, 2)[:, :, :, None]
        whole = weights[..., :1] * self.columns[:, :, :, None] + on_paths @ self.profile.paths
        return np.asarray(
            whole.reshape(*whole.shape[:2], -1, whole.shape[-1])[:, :, self.profile.slots]
        )

    def dense(self) -> Array:
        return self.by_element()[:, 0].swapaxes(1, 2)

    def reduced(self, direct: Array, subbands: int = 1) -> Reduced:
        # Sub-surfaces share no element, so each has a row of its own with its column. All other
        # rows lie along the paths. So no step costs anything per element, or per row and antenna.
        triangle = self.profile.triangle
        paths = self.profile.paths
        slots = len(direct)
        (groups, terms, _) = triangle.shape
        (count, antennas) = paths.shape
        width = subbands * count
        columns = self.columns.reshape(slots, subbands, groups, antennas)
        lengths = triangle[:, 0, 0].real  # LAPACK makes the diagonal real
        gains = self.path_gains.reshape(slots, subbands, groups, 1, count).transpose(0, 3, 2, 1, 4)
        along = gains * triangle[:, :, None, 1:].swapaxes(0, 1)
        along = along.reshape(slots, terms * groups, width)
        along = np.hstack([along[:, :groups], fewest_rows(along[:, groups:])])  # [slots, P, F·S]
        by_subband = along.reshape(*along.shape[:2], subbands, count)

        def combine(mix: Array) -> Array:
            rows = ((mix[..., :groups] * lengths)[:, None] @ columns).swapaxes(1, 2)
            rows = rows + rows_times((mix @ along).reshape(*rows.shape[:3], count), paths)
            return np.asarray(rows.reshape(*rows.shape[:2], -1))

        if along.shape[1] > direct.shape[1]:
            return Reduced.of(combine(np.eye(along.shape[1], dtype=along.dtype)[None]), direct)
        seen = rows_times(columns, hermitian(paths)).swapaxes(1, 2).reshape(slots, groups, width)
        cross = each_inner(lengths[:, None] * seen, along)
        weighed = rows_times(by_subband, paths @ hermitian(paths)).reshape(along.shape)
        gram = each_inner(weighed, along)
        own = each_inner(columns, columns).sum(axis=1)
        gram[:, :groups] += cross
        gram[:, :, :groups] += hermitian(cross)
        gram[:, :groups, :groups] += np.outer(lengths, lengths) * own
        blocks = direct.reshape(slots, subbands, antennas)
        linear = np.vecdot(along, rows_times(blocks, hermitian(paths)).reshape(slots, 1, width))
        linear[:, :groups] += lengths * np.vecdot(columns, blocks[:, :, None]).sum(axis=1)
        return Reduced(gram.conj(), linear, combine)

    def mapped(self, matrix: Array) -> Cascade:
        single = matrix.astype(self.columns.dtype)
        profile = replace(self.profile, paths=self.profile.paths @ single)
        return SubsurfaceEstimates(profile, rows_times(self.columns, single), self.path_gains)


@kernel
def _mixed_columns(sums: Array, columns: Array) -> Array:
    """Return Σ_r sums[b, r, u, 0]·columns[b, u, r] `[B, U, M]`.

    BLAS would need a separate call for each block and UE.
    """
    blocks, users, groups, antennas = columns.shape
    mixed = np.empty((blocks, users, antennas), np.complex64)
    by_real = np.empty(2 * antennas, np.float32)
    by_imaginary = np.empty(2 * antennas, np.float32)
    for block in range(blocks):
        for ue in range(users):
            by_real[:] = 0
            by_imaginary[:] = 0
            for group in range(groups):
                weight = sums[block, group, ue, 0]
                column = columns[block, ue, group].view(np.float32)
                for n in range(2 * antennas):
                    by_real[n] += weight.real * column[n]
                    by_imaginary[n] += weight.imag * column[n]
            out = mixed[block, ue].view(np.float32)
            for n in range(antennas):
                out[2 * n] = by_real[2 * n] - by_imaginary[2 * n + 1]
                out[2 * n + 1] = by_real[2 * n + 1] + by_imaginary[2 * n]
    return mixed


@kernel
def _along_columns(vectors: Array, columns: Array) -> Array:
    """Return the products columns[b, u, r]·vectors[b, u], as `[B, R, U, 1]`."""
    blocks, users, groups, antennas = columns.shape
    along = np.empty((blocks, groups, users, 1), np.complex64)
    to_real = np.empty(2 * antennas, np.float32)
    to_imaginary = np.empty(2 * antennas, np.float32)
    for block in range(blocks):
        for ue in range(users):
            for n in range(antennas):
                entry = vectors[block, ue, n]
                to_real[2 * n] = to_imaginary[2 * n + 1] = entry.real
                to_real[2 * n + 1] = -entry.imag
                to_imaginary[2 * n] = entry.imag
            for group in range(groups):
                column = columns[block, ue, group].view(np.float32)
                real = imaginary = np.float32(0)
                for n in range(2 * antennas):
                    real += to_real[n] * column[n]
                    imaginary += to_imaginary[n] * column[n]
                along[block, group, ue, 0] = complex(real, imaginary)
    return along
