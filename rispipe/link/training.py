"""Short-term training of one RIS: from z_r = c·Σ_{n∈r} H[:, n] + noise to what the BS knows.

A steering UE needs all R observations, to choose phases. For any other UE, Ĥφ depends on them only
through one linear combination and S projections of each, so only those are computed and drawn.
Everything is in the eigenbasis of R_BS, until the filter's matrix takes it to the antennas.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array, hermitian
from rispipe.link.cascade import SubsurfaceCascade, TileProfile
from rispipe.link.estimators import CascadeFilter, Estimator
from rispipe.link.fading import Chunk, RisChannels, each_user_times, rows_times
from rispipe.link.gaussian import complex_normal
from rispipe.link.phases import PhaseProblem
from rispipe.link.statistics import RisStatistics
from rispipe.link.surface import patches
from rispipe.propagation.lags import patch_row_sums

_SMALLEST_SCALE = 1e-20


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


@dataclass(frozen=True)
class SubsurfaceSums:
    """The noiseless observations of one RIS, as Σ_{n∈r} H_k[:, n] = U·Wᵀ·modes[k, r]."""

    channels: RisChannels
    members: Array  # [R, n]

    @cached_property
    def modes(self) -> Array:
        """`[B, K, R, S + rank]`."""
        factor, incident = self.channels.statistics.single_factor, self.channels.incident
        blocks, users, elements = incident.shape
        grouped = incident.reshape(-1, elements).take(self.members, axis=1)
        modes = np.empty((blocks * users, len(self.members), len(factor)), np.complex64)
        np.matmul(grouped.swapaxes(0, 1), factor.T[self.members], out=modes.swapaxes(0, 1))
        return modes.reshape(blocks, users, *modes.shape[1:])


class SteeredTile(NamedTuple):
    elements: Array  # [N], in the order of the sub-surfaces
    subsurfaces: Array  # those that it touches
    profile: TileProfile
    core: Array
    leaks: Array
    from_antennas: Array  # takes ĥ to the basis and scale of Ĥ


class Training:
    """One estimator's filter for one RIS, laid out for the products below."""

    def __init__(
        self, ris: RisStatistics, estimator: Estimator, shape: tuple[int, int], pilot_snr: float
    ) -> None:
        self.ris = ris
        self.members = patches(ris.grid, shape)
        self.amplitude = float(np.sqrt(pilot_snr))
        designed = estimator.cascade_filter(
            ris, patch_row_sums(ris.cascade_tables, shape), pilot_snr
        )
        paths = designed.probes.shape[1]
        basis, triangle = np.linalg.qr(hermitian(designed.probes))
        self.basis = basis.astype(np.complex64)  # [K, M, S]: spans the probes
        self.from_basis = triangle.conj().astype(np.complex64)
        self.weights = designed.weights.astype(np.complex64)
        self.paths = ris.bs_paths[:paths].astype(np.complex64)
        self.matrix = designed.to_antennas(ris.bs_basis).astype(np.complex64).swapaxes(1, 2)
        self.tiles = {ue: self._tile(ue, designed) for ue in ris.steered}

    def _tile(self, ue: int, designed: CascadeFilter) -> SteeredTile:
        inside = np.isin(self.members, self.ris.steered[ue])
        touched = np.flatnonzero(inside.any(axis=1))
        weights, core, probes = designed.weights[ue], designed.core[ue], designed.probes[ue]
        paths = self.ris.rotated_paths[: len(probes)]
        # Unscaled, estimates of weak channels would underflow when squared in single precision.
        scale = _largest(weights[0]) * _largest(core)
        scale += _largest(weights[1:]) * _largest(probes) * _largest(paths)
        scale = max(scale, _SMALLEST_SCALE)
        profile = TileProfile(
            weights=(weights / scale * inside[touched, None]).astype(np.complex64),
            slots=np.flatnonzero(inside[touched]),
            paths=paths.astype(np.complex64),
        )
        return SteeredTile(
            elements=self.members[inside],
            subsurfaces=touched,
            profile=profile,
            core=core.T.astype(np.complex64),
            leaks=designed.leaks[ue].astype(np.complex64),
            from_antennas=(self.ris.bs_basis.conj() / scale).astype(np.complex64),
        )


def _largest(values: Array) -> float:
    return float(np.abs(values).max(initial=0))


class Observation:
    """What one estimator has learnt of one RIS in one chunk."""

    def __init__(self, training: Training, sums: SubsurfaceSums, noise: SubsurfaceNoise) -> None:
        self._training, self._sums, self._noise = training, sums, noise
        modes, onward = sums.modes, sums.channels.onward
        blocks, users, _, rank = modes.shape
        _, antennas, dimensions = training.basis.shape
        all_bases = training.basis.conj().swapaxes(0, 1).reshape(antennas, users * dimensions)
        projected = rows_times(onward, training.amplitude * all_bases)
        along = modes @ projected.reshape(blocks, rank, users, dimensions).swapaxes(1, 2)
        along += noise.along(training.basis)
        self._whole = {}
        for ue in training.ris.steered:
            self._whole[ue] = (training.amplitude * modes[:, ue]) @ onward + noise.whole(ue)
            along[:, ue] = rows_times(self._whole[ue], training.basis[ue].conj())
        self._probed = along @ training.from_basis  # probes·z_r [B, K, R, S]

    def problem(self, ue: int, direct: Array) -> PhaseProblem:
        """The problem of the tile that `ue` steers, given its ĥ `[B, M]`."""
        tile = self._training.tiles[ue]
        observed = self._whole[ue].take(tile.subsurfaces, axis=1)
        probed = self._probed[:, ue].take(tile.subsurfaces, axis=1)
        columns = observed * tile.core if tile.core.ndim == 1 else rows_times(observed, tile.core)
        columns -= rows_times(probed, tile.leaks)
        cascade = SubsurfaceCascade(tile.profile, columns, probed)
        return PhaseProblem(direct @ tile.from_antennas, cascade, tile.elements)

    def reflect(self, reflection: Array) -> Array:
        """Ĥ_k·φ for every UE, `[B, K, M]`, for φ `[B, N]`."""
        training = self._training
        users, terms, size = training.weights.shape
        grouped = reflection.take(training.members, axis=1)
        summed = rows_times(grouped, training.weights.reshape(-1, size).T)
        summed = summed.reshape(*grouped.shape[:2], users, terms).swapaxes(1, 2)
        weights = np.ascontiguousarray(summed[..., 0])  # [B, K, R]

        modes = ((training.amplitude * weights)[:, :, None] @ self._sums.modes)[:, :, 0]
        combined = modes @ self._sums.channels.onward
        combined += self._noise.combined(weights, training.basis)
        for ue, whole in self._whole.items():
            combined[:, ue] = (weights[:, ue, None] @ whole)[:, 0]
        estimates = each_user_times(combined, training.matrix)
        on_paths = np.einsum("bkrs,bkrs->bks", summed[..., 1:], self._probed)
        estimates += rows_times(on_paths, training.paths)
        return estimates
