"""The despread short-term pilots of one RIS: z_r = c·Σ_{n∈r} H[:, n] + noise.

A steering UE needs all R observations, to choose phases. For any other UE, Ĥφ depends on them only
through one linear combination and S projections of each, so only those are computed and drawn.
Everything is in the eigenbasis of R_BS.
"""

import numpy as np

from rispipe.arrays import Array
from rispipe.link.channels.fading import Chunk, RisChannels
from rispipe.link.numerics.gaussian import complex_normal
from rispipe.link.numerics.products import each_user_times, rows_times


class SubsurfaceNoise:
    """The despread noise n_kr ~ CN(0, I) of one RIS, drawn only as far as it is looked at."""

    def __init__(self, chunk: Chunk, index: int, subsurfaces: int) -> None:
        ris, rng = chunk.statistics.surfaces[index], chunk.rng("sub-surface noise", index)
        blocks, users, antennas = chunk.direct.shape
        self._whole = {
            ue: complex_normal(rng, (blocks, subsurfaces, antennas)) for ue in ris.steered
        }
        self._along = complex_normal(rng, (blocks, users, subsurfaces, len(ris.bs_paths)))
        self._across = complex_normal(rng, (blocks, users, antennas))

    def whole(self, ue: int) -> Array:
        """n_r of a steering UE, `[B, R, M]`."""
        return self._whole[ue]

    def along(self, basis: Array) -> Array:
        """Qᴴ·n_r, `[B, K, R, S]`, for orthonormal columns Q `[K, M, S]`."""
        return self._along[..., : basis.shape[-1]]

    def combined(self, weights: Array, basis: Array) -> Array:
        """Σ_r weights_r·n_r, `[B, K, M]`, which agrees with `along` inside the span of Q."""
        norms = np.linalg.norm(weights.astype(complex), axis=-1, keepdims=True)
        fresh = self._across * norms.astype(np.complex64)
        inside = (weights[:, :, None] @ self.along(basis))[:, :, 0]
        inside -= each_user_times(fresh, basis.conj())
        return np.asarray(fresh + each_user_times(inside, basis.swapaxes(1, 2)))


def subsurface_modes(incident: Array, factor: Array, members: Array) -> Array:
    """B·f over each sub-surface, `[B, K, R, S + rank]`, so that z_kr = Wᵀ·modes[k, r] + n_kr."""
    blocks, users, elements = incident.shape
    grouped = incident.reshape(-1, elements).take(members, axis=1)
    modes = np.empty((blocks * users, len(members), len(factor)), np.complex64)
    np.matmul(grouped.swapaxes(0, 1), factor.T[members], out=modes.swapaxes(0, 1))
    return modes.reshape(blocks, users, *modes.shape[1:])


class ReceivedPilots:
    """The observations z_kr of one chunk, which all estimators share."""

    def __init__(
        self, channels: RisChannels, noise: SubsurfaceNoise, members: Array, amplitude: float
    ) -> None:
        self._onward, self._noise = channels.onward, noise
        factor = amplitude * channels.statistics.single_factor
        self._modes = subsurface_modes(channels.incident, factor, members)
        # z_r [B, R, M] of each steering UE
        self.whole = {ue: self._modes[:, ue] @ self._onward for ue in channels.statistics.steered}
        for ue, observed in self.whole.items():
            observed += noise.whole(ue)

    def along(self, basis: Array) -> Array:
        """Qᴴ·z_r, `[B, K, R, S]`, for orthonormal columns Q `[K, M, S]`."""
        users, antennas, dimensions = basis.shape
        side_by_side = basis.conj().swapaxes(0, 1).reshape(antennas, users * dimensions)
        projected = rows_times(self._onward, side_by_side)
        projected = projected.reshape(*self._onward.shape[:2], users, dimensions)
        along = self._modes @ projected.swapaxes(1, 2)
        along += self._noise.along(basis)
        for ue, observed in self.whole.items():
            along[:, ue] = rows_times(observed, basis[ue].conj())
        return np.asarray(along)

    def combined(self, weights: Array, basis: Array) -> Array:
        """Σ_r weights_r·z_r, `[B, K, M]`, consistent with `along` for the same Q."""
        combined = (weights[:, :, None] @ self._modes)[:, :, 0] @ self._onward
        combined += self._noise.combined(weights, basis)
        for ue, observed in self.whole.items():
            combined[:, ue] = (weights[:, ue, None] @ observed)[:, 0]
        return np.asarray(combined)
