"""The despread short-term pilots of one RIS: z_r = c·Σ_{n∈r} H[:, n] + noise (equation 29).

Choosing a tile's phases needs all R observations of its UE. For any other UE, only the estimate Ĥφ
is needed. In the paper's training, that depends on the observations only through one linear
combination of them and S projections of each, so only those are computed and drawn. All vectors are
in the eigenbasis of R_BS.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array, hermitian, squared_norms
from rispipe.engine.channels.fading import Chunk, RisChannels
from rispipe.engine.channels.statistics import RisStatistics
from rispipe.engine.numerics.gaussian import complex_normal
from rispipe.engine.numerics.products import each_times, each_user_times

_BLOCKS_IN_CACHE = 10


class Probes(NamedTuple):
    """The S projections that Lemma 3's filter takes of each observation."""

    rows: Array  # [K, S, M]
    basis: Array  # [K, M, S]: orthonormal columns Q that span them
    from_basis: Array  # [K, S, S]: takes Qᴴ·z to the projections

    @classmethod
    def of(cls, rows: Array) -> "Probes":
        basis, triangle = np.linalg.qr(hermitian(rows))
        return cls(*(x.astype(np.complex64, order="C") for x in (rows, basis, triangle.conj())))


class SubsurfaceNoise:
    """The despread noise n_kr ~ CN(0, I) of one RIS. Only the parts that are used are drawn."""

    def __init__(self, chunk: Chunk, ris: RisStatistics, subsurfaces: int) -> None:
        blocks, users, antennas = chunk.direct.shape
        rng = chunk.rng("sub-surface noise", ris.name)
        self.whole = np.empty((blocks, len(ris.steered), subsurfaces, antennas), np.complex64)
        for own in self.whole.swapaxes(0, 1):  # of each steering UE
            own[:] = complex_normal(rng, own.shape)
        self._along = complex_normal(rng, (blocks, users, subsurfaces, len(ris.bs_paths)))
        self._across = complex_normal(rng, (blocks, users, antennas))
        self._rng_of_the_rest = partial(chunk.rng, "unseen noise", ris.name)

    def mixed(self, weights: Array, basis: Array) -> tuple[Array, Array]:
        """Draw the parts of the mixtures x_j = Σ_r weights[j, r]·n_r that the filter uses.

        `weights` is `[B, K, 1 + S, R]`, and `basis` Q `[K, M, S]` has orthonormal columns. Returns
        x_0 `[B, K, M]`, and Qᴴ·x_s `[B, K, S, S]` for the other mixtures.
        """
        along = each_times(weights, self._along[..., : basis.shape[-1]])
        lengths = np.sqrt(squared_norms(weights[:, :, 0])).astype(np.float32)
        first = (self._across.view(np.float32) * lengths[..., None]).view(np.complex64)
        # Inside the span of Q, x_0 must agree with the others.
        inside = along[:, :, 0] - each_user_times(first, basis.conj())
        each_user_times(inside, basis.swapaxes(1, 2), first)
        return first, along[:, :, 1:]

    def completed(self, weights: Array, basis: Array) -> Array:
        """Draw the whole noise `[B, K, R, M]`, consistent with the parts that `mixed` has drawn.

        `weights` `[B, K, R]` are those of the mixture x_0.
        """
        lengths = np.sqrt(squared_norms(weights.astype(complex)))[..., None]
        unit = (weights / np.where(lengths > 0, lengths, 1)).astype(np.complex64)
        noise = complex_normal(self._rng_of_the_rest(), (*weights.shape, basis.shape[1]))
        noise += unit.conj()[..., None] * (self._across - np.vecmat(unit.conj(), noise))[:, :, None]
        inside = self._along[..., : basis.shape[-1]] - noise @ basis.conj()
        return np.asarray(noise + inside @ basis.swapaxes(1, 2))


class ReceivedPilots:
    """The observations z of one chunk, which all estimators share."""

    def __init__(
        self, channels: RisChannels, factor: Array, members: Array, users: list[int], noise: Array
    ) -> None:
        """Receive the pilots of `users` in full, and keep what the other UEs' estimates need.

        `factor` is c·B·diag(design). `noise` `[B, U, R, M]` is overwritten with those UEs'
        observations, and kept as `whole`.
        """
        self._onward = channels.onward
        self._users = users
        self.whole = noise
        blocks, estimate_all_users, elements = channels.incident.shape
        by_subsurface = factor.T[members]
        # For a few blocks at a time, so that z_kr = Wᵀ·modes[k, r] + n_kr.
        self._modes: list[tuple[slice, Array]] = []
        for start in range(0, blocks, _BLOCKS_IN_CACHE):
            few = slice(start, start + _BLOCKS_IN_CACHE)
            grouped = channels.incident[few].reshape(-1, elements).take(members, axis=1)
            modes = each_user_times(grouped, by_subsurface)
            modes = modes.reshape(-1, estimate_all_users, len(members), len(factor))
            self._modes.append((few, modes))
            own = modes if len(users) == estimate_all_users else modes[:, users]
            observed = noise[few].reshape(len(modes), -1, noise.shape[-1], copy=False)
            each_times(own.reshape(len(modes), -1, len(factor)), self._onward[few], observed)

    def mixed(self, weights: Array, probes: Probes, noise: SubsurfaceNoise) -> tuple[Array, Array]:
        """Return the parts of the mixtures x_j = Σ_r weights[j, r]·z_r that the filter uses.

        These are x_0 `[B, K, M]`, and the projections probe_s·x_s `[B, K, S]`.
        """
        first, along = noise.mixed(weights, probes.basis)
        probed = np.einsum("bksu,kus->bks", along, probes.from_basis)
        _, users, terms, _ = weights.shape
        rows = probes.rows.conj()
        for few, by_subsurface in self._modes:
            modes = each_times(weights[few], by_subsurface)
            signals = each_times(modes.reshape(len(modes), users * terms, -1), self._onward[few])
            signals = signals.reshape(len(modes), users, terms, -1)
            first[few] += signals[:, :, 0]
            probed[few] += np.vecdot(rows, signals[:, :, 1:])
        for index, ue in enumerate(self._users):  # `whole` has their own noise
            signals = each_times(weights[:, ue], self.whole[:, index])
            first[:, ue] = signals[:, 0]
            probed[:, ue] = np.vecdot(rows[ue], signals[:, 1:])
        return first, probed
