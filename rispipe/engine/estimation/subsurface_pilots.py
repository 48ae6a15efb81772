"""The despread short-term pilots of one RIS: z_r = c·Σ_{n∈r} H[:, n] + noise.

A steering UE needs all R observations, to choose phases. For any other UE, Ĥφ depends on them only
through one linear combination and S projections of each, so only those are computed and drawn.
Everything is in the eigenbasis of R_BS.
"""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array, hermitian, squared_norms
from rispipe.engine.channels.fading import Chunk, RisChannels
from rispipe.engine.numerics.compiled import kernel
from rispipe.engine.numerics.gaussian import complex_normal
from rispipe.engine.numerics.products import each_times, each_user_times

_ENTRIES_IN_CACHE = 64_000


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

    def mixed(self, weights: Array, basis: Array) -> tuple[Array, Array]:
        """For x_j = Σ_r weights[j, r]·n_r: x_0 `[B, K, M]`, and Qᴴ·x_s `[B, K, S, S]` for the rest.

        `weights` is `[B, K, 1 + S, R]`, and Q `[K, M, S]` has orthonormal columns.
        """
        along = _mixes(weights, self._along[..., : basis.shape[-1]])
        lengths = np.sqrt(squared_norms(weights[:, :, 0])).astype(np.float32)
        first = (self._across.view(np.float32) * lengths[..., None]).view(np.complex64)
        # Inside the span of Q, x_0 must agree with the others.
        inside = along[:, :, 0] - each_user_times(first, basis.conj())
        return each_user_times(inside, basis.swapaxes(1, 2), first), along[:, :, 1:]


def _mixes(weights: Array, rows: Array) -> Array:
    """`[B, K, J, R]` times `[B, K, R, n]`."""
    count = len(rows) * rows.shape[1]
    mixes = each_times(*(x.reshape(count, *x.shape[2:]) for x in (weights, rows)))
    return mixes.reshape(*weights.shape[:3], rows.shape[3])


def subsurface_modes(incident: Array, factor: Array, members: Array) -> Array:
    """B·f over each sub-surface, `[B, K, R, S + rank]`, so that z_kr = Wᵀ·modes[k, r] + n_kr."""
    blocks, users, elements = incident.shape
    modes = each_user_times(incident.reshape(-1, elements).take(members, axis=1), factor.T[members])
    return modes.reshape(blocks, users, len(members), len(factor))


class ReceivedPilots:
    """The observations z_kr of one chunk, which all estimators share."""

    def __init__(
        self, channels: RisChannels, noise: SubsurfaceNoise, members: Array, amplitude: float
    ) -> None:
        self._onward, self._noise = channels.onward, noise
        factor = amplitude * channels.statistics.single_factor
        self._modes = subsurface_modes(channels.incident, factor, members)
        # z_r [B, R, M] of each steering UE
        self.whole = {
            ue: each_times(self._modes[:, ue], self._onward, noise.whole(ue).copy())
            for ue in channels.statistics.steered
        }

    def mixed(self, weights: Array, probes: Probes) -> tuple[Array, Array]:
        """For x_j = Σ_r weights[j, r]·z_r: x_0 `[B, K, M]`, and probe_s·x_s `[B, K, S]`."""
        first, along = self._noise.mixed(weights, probes.basis)
        for ue in self.whole:  # their observations hold their noise already
            first[:, ue] = along[:, ue] = 0
        probed = np.einsum("bksu,kus->bks", along, probes.from_basis)
        count = max(_ENTRIES_IN_CACHE // (first[0].size * weights.shape[2]), 1)
        for few in (slice(start, start + count) for start in range(0, len(first), count)):
            modes = _mixes(weights[few], self._modes[few])
            signals = each_times(modes.reshape(len(modes), -1, modes.shape[3]), self._onward[few])
            signals = signals.reshape(*modes.shape[:3], -1)
            for ue, observed in self.whole.items():
                signals[:, ue] = each_times(weights[few, ue], observed[few])
            _add_views(first[few], probed[few], signals, probes.rows)
        return first, probed


@kernel
def _add_views(first: Array, probed: Array, signals: Array, rows: Array) -> None:
    """Of x_j `[B, K, 1 + S, M]`, add x_0 to `first` and probe_s·x_s to `probed`."""
    parts, totals = signals.view(np.float32), first.view(np.float32)
    # Real dot products compile to SIMD instructions with no shuffles.
    for_real = np.conj(rows).view(np.float32)
    for_imaginary = (np.conj(rows) * np.complex64(1j)).view(np.float32)
    for block in range(len(signals)):
        for ue in range(len(rows)):
            for n in range(parts.shape[3]):
                totals[block, ue, n] += parts[block, ue, 0, n]
            for s in range(rows.shape[1]):
                real = imaginary = np.float32(0)
                for n in range(parts.shape[3]):
                    real += parts[block, ue, 1 + s, n] * for_real[ue, s, n]
                    imaginary += parts[block, ue, 1 + s, n] * for_imaginary[ue, s, n]
                probed[block, ue, s] += complex(real, imaginary)
