"""The despread short-term pilots of one RIS: z_r = c·Σ_{n∈r} H[:, n] + noise.

Whoever chooses phases needs all R observations. For any other UE, with a flat design, Ĥφ depends
on them only through one linear combination and S projections of each, so only those are computed
and drawn. Everything is in the eigenbasis of R_BS.
"""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array, hermitian, squared_norms
from rispipe.engine.channels.fading import Chunk, RisChannels
from rispipe.engine.channels.statistics import RisStatistics
from rispipe.engine.numerics.gaussian import complex_normal
from rispipe.engine.numerics.products import each_user_times, rows_times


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
    """The despread noise n_kr ~ CN(0, I) of one RIS, drawn only as far as it is looked at."""

    def __init__(self, chunk: Chunk, ris: RisStatistics, subsurfaces: int) -> None:
        blocks, users, antennas = chunk.direct.shape
        rng = chunk.rng("sub-surface noise", ris.name)
        self.whole = np.empty((blocks, len(ris.steered), subsurfaces, antennas), np.complex64)
        for own in self.whole.swapaxes(0, 1):  # of each steering UE
            own[:] = complex_normal(rng, own.shape)
        self._along = complex_normal(rng, (blocks, users, subsurfaces, len(ris.bs_paths)))
        self._across = complex_normal(rng, (blocks, users, antennas))

    def mixed(self, weights: Array, basis: Array) -> tuple[Array, Array]:
        """For x_j = Σ_r weights[j, r]·n_r: x_0 `[B, K, M]`, and Qᴴ·x_s `[B, K, S, S]` for the rest.

        `weights` is `[B, K, 1 + S, R]`, and Q `[K, M, S]` has orthonormal columns.
        """
        along = weights @ self._along[..., : basis.shape[-1]]
        lengths = np.sqrt(squared_norms(weights[:, :, 0])).astype(np.float32)
        first = (self._across.view(np.float32) * lengths[..., None]).view(np.complex64)
        # Inside the span of Q, x_0 must agree with the others.
        inside = along[:, :, 0] - each_user_times(first, basis.conj())
        first += each_user_times(inside, basis.swapaxes(1, 2))
        return first, along[:, :, 1:]


class ReceivedPilots:
    """The observations of one chunk, which all estimators share. `factor` is c·B·diag(design)."""

    def __init__(
        self, channels: RisChannels, factor: Array, members: Array, users: list[int], noise: Array
    ) -> None:
        """`noise` `[B, U, R, M]` is that of `users`, and becomes their z, `whole`."""
        blocks, everyone, elements = channels.incident.shape
        grouped = channels.incident.reshape(-1, elements).take(members, axis=1)
        # So that z_kr = Wᵀ·modes[k, r] + n_kr.
        modes = (grouped.swapaxes(0, 1) @ factor.T[members]).swapaxes(0, 1)
        self._modes = modes.reshape(blocks, everyone, len(members), len(factor))
        self._onward, self._users, self.whole = channels.onward, users, noise
        own = self._modes if len(users) == everyone else self._modes[:, users]
        self.whole += (own.reshape(blocks, -1, len(factor)) @ self._onward).reshape(noise.shape)

    def mixed(self, weights: Array, probes: Probes, noise: SubsurfaceNoise) -> tuple[Array, Array]:
        """For x_j = Σ_r weights[j, r]·z_r: x_0 `[B, K, M]`, and probe_s·x_s `[B, K, S]`."""
        first, along = noise.mixed(weights, probes.basis)
        probed = np.einsum("bksu,kus->bks", along, probes.from_basis)
        modes = weights @ self._modes
        # probe_s·Wᵀ for all blocks is one large product, which is faster than many small ones.
        users, paths, antennas = probes.rows.shape
        seen = rows_times(self._onward, probes.rows.reshape(-1, antennas).T)
        seen = seen.reshape(*seen.shape[:2], users, paths)
        probed += np.einsum("bksq,bqks->bks", modes[:, :, 1:], seen)
        first += modes[:, :, 0] @ self._onward
        for index, ue in enumerate(self._users):  # `whole` has their own noise
            signals = weights[:, ue] @ self.whole[:, index]
            first[:, ue] = signals[:, 0]
            probed[:, ue] = np.vecdot(probes.rows[ue].conj(), signals[:, 1:])
        return first, probed
