"""Every UE's cascaded channels, from short-term pilots that are sent on top of a long-term design.

In training, element n of sub-surface r reflects with ψ_t[r]·u[n], where u has the design's phases.
So z_kr = c·Σ_{n∈r} u[n]·H_k[:, n] + noise, and Lemma 3 holds for the channels u[n]·H_k[:, n]. The
pilots are as long as the paper's, which has u = 1, but they measure what the design reflects.
"""

from dataclasses import dataclass

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.fading import RisChannels
from rispipe.engine.channels.ris_assignment import patches
from rispipe.engine.channels.statistics import RisStatistics
from rispipe.engine.estimation.estimators import Estimator
from rispipe.engine.estimation.subsurface_pilots import subsurface_modes
from rispipe.engine.numerics.products import each_times, rows_times
from rispipe.propagation import lags


@dataclass(frozen=True)
class SurfaceEstimates:
    """Ĥ_k[:, (r, n)] = w[r, n, k, 0]·columns[k, r] + Σ_s w[r, n, k, s]·path_gains[k, r, s]·a_s."""

    members: Array  # [R, n]
    weights: Array  # w [R, n, K, 1 + S]
    paths: Array  # a_s [S, M]
    columns: Array  # [B, K, R, M]
    path_gains: Array  # [R, B, K, S]

    def apply(self, reflection: Array) -> Array:
        """Ĥ_k·φ, `[B, K, M]`, for φ `[B, N]`."""
        groups, size, users, _ = self.weights.shape
        grouped = reflection.take(self.members, axis=1).swapaxes(0, 1)
        sums = grouped @ self.weights.reshape(groups, size, -1)
        sums = sums.reshape(groups, len(reflection), users, -1)
        own = np.ascontiguousarray(np.moveaxis(sums[..., :1], 0, 3)) @ self.columns
        on_paths = (sums[..., 1:] * self.path_gains).sum(axis=0)
        return np.asarray(own[:, :, 0] + rows_times(on_paths, self.paths))

    def transposed(self, vectors: Array) -> Array:
        """Σ_k Ĥ_kᵀ·v_k, `[B, N]`, for v `[B, K, M]`."""
        (groups, size), blocks = self.members.shape, len(vectors)
        own = np.moveaxis(self.columns @ vectors[..., None], 2, 0)
        mix = np.concatenate([own, self.path_gains * rows_times(vectors, self.paths.T)], axis=3)
        weights = self.weights.reshape(groups, size, -1).swapaxes(1, 2)
        result = np.empty((blocks, groups * size), np.complex64)
        result[:, self.members] = (mix.reshape(groups, blocks, -1) @ weights).swapaxes(0, 1)
        return result


@dataclass(frozen=True)
class EstimatedChannels:
    """`OverallChannels` as the BS knows them in each block."""

    direct: Array  # ĥ [B, K, M]
    surfaces: list[SurfaceEstimates]

    def overall(self, reflections: Array) -> Array:
        by_ris = np.asarray(reflections, np.complex64).swapaxes(0, 1)
        reflected = (ris.apply(x) for ris, x in zip(self.surfaces, by_ris, strict=True))
        return np.asarray(sum(reflected, self.direct))

    def adjoint(self, vectors: Array) -> Array:
        conjugate = np.conjugate(vectors, dtype=np.complex64)
        return np.stack([ris.transposed(conjugate) for ris in self.surfaces], axis=1).conj()


class PatternedTraining:
    """One estimator's filters for one RIS: one for each UE and sub-surface."""

    def __init__(
        self,
        ris: RisStatistics,
        estimator: Estimator,
        shape: tuple[int, int],
        pilot_snr: float,
        pattern: Array,
    ) -> None:
        self.members = patches(ris.grid, shape)
        self._ris, grouped = ris, pattern[self.members][:, None]
        self._factor = (np.sqrt(pilot_snr) * pattern * ris.ris_factor).astype(np.complex64)
        tables = lags.patch_table(ris.cascade_tables, shape)[:, None]
        terms = grouped * lags.multiplier(tables)(grouped.conj())  # [K, R, 1 + S, n]
        designed = estimator.cascade_filter(ris, terms.reshape(-1, *terms.shape[2:]), pilot_snr)
        weights = designed.weights.reshape(*terms.shape[:2], -1, terms.shape[3]) * grouped.conj()
        self._weights = weights.transpose(1, 3, 0, 2).astype(np.complex64, order="C")
        self._filter = designed.in_single()
        self._paths = ris.bs_paths[: designed.probes.shape[1]].astype(np.complex64)

    def observe(self, channels: RisChannels, noise: Array) -> SurfaceEstimates:
        """`noise` is `[B, K·R, M]`, in the eigenbasis of R_BS."""
        modes = subsurface_modes(channels.incident, self._factor, self.members)
        blocks, users, groups, _ = modes.shape
        observed = each_times(modes.reshape(blocks, users * groups, -1), channels.onward)
        observed += noise
        own, probed = self._filter.apply(observed)
        columns = self._ris.to_antennas(own)
        gains = probed.reshape(blocks, users, groups, len(self._paths)).transpose(2, 0, 1, 3)
        return SurfaceEstimates(
            self.members,
            self._weights,
            self._paths,
            columns.reshape(blocks, users, groups, -1),
            np.ascontiguousarray(gains),
        )
