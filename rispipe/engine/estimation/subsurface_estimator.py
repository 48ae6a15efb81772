"""Estimating one RIS's cascaded channels from the short-term training (Lemma 3).

During pattern t, element n of sub-surface r reflects with ψ_t[r]·u[n], where u is called the
*design*. The BS then observes z_kr = c·Σ_{n∈r} u[n]·H_k[:, n] + noise, so Lemma 3 applies to the
channels u[n]·H_k[:, n]. The paper's design is *flat*: u = 1. Any other design needs the same number
of pilots, and measures what that design reflects.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.fading import RisChannels
from rispipe.engine.channels.layout import patches
from rispipe.engine.channels.statistics import RisStatistics
from rispipe.engine.estimation.cascade_errors import squared_errors
from rispipe.engine.estimation.estimators import CascadeFilter, Estimator
from rispipe.engine.estimation.subsurface_estimates import Profile, SubsurfaceEstimates
from rispipe.engine.estimation.subsurface_pilots import Probes, ReceivedPilots, SubsurfaceNoise
from rispipe.engine.numerics.products import each_times, rows_times
from rispipe.propagation import lags

_SMALLEST_SCALE = 1e-20


class SteeredTile(NamedTuple):
    """What is needed to estimate one UE's cascaded channel through its own tile."""

    elements: Array  # [N], in the order of the sub-surfaces
    subsurfaces: Array  # those that it touches
    profile: Profile
    filter: CascadeFilter
    from_antennas: Array  # takes ĥ to the basis and scale of Ĥ


class SubsurfaceEstimator:
    """One estimator's filters for one RIS.

    There is a filter for each UE and sub-surface. With a flat design, the sub-surfaces share one.
    """

    def __init__(
        self,
        ris: RisStatistics,
        estimator: Estimator,
        shape: tuple[int, int],
        pilot_snr: float,
        design: Array,
    ) -> None:
        self.ris = ris
        self.shape = shape
        self.pilot_snr = pilot_snr
        self.members = patches(ris.grid, shape)
        self.factor = (np.sqrt(pilot_snr) * design * ris.ris_factor).astype(np.complex64)
        grouped = design[self.members][:, None].astype(complex)
        grouped = grouped[:1] if (grouped == grouped[0]).all() else grouped
        tables = lags.patch_table(ris.cascade_tables, shape)[:, None]
        terms = grouped * lags.times(tables, grouped.conj())  # [K, R or 1, 1 + S, n]
        self._terms = terms.reshape(-1, *terms.shape[2:])
        designed = estimator.cascade_filter(ris, self._terms, pilot_snr)
        self._designed = designed
        self._filter = designed.in_single()
        weights = designed.weights.reshape(*terms.shape[:2], -1, terms.shape[3]) * grouped.conj()
        self._weights = weights.transpose(1, 3, 0, 2)  # [R or 1, n, K, 1 + S]
        self._paths = ris.bs_paths[: designed.probes.shape[1]].astype(np.complex64)

    @cached_property
    def _profile(self) -> Profile:
        weights = np.broadcast_to(self._weights, (len(self.members), *self._weights.shape[1:]))
        slots = np.argsort(self.members, axis=None)
        return Profile(weights.astype(np.complex64, order="C"), slots, self._paths)

    def squared_errors(self) -> Array:
        """Return E‖H_k − Ĥ_k‖² `[K]`, over all the RIS's elements."""
        each = squared_errors(self.ris, self._designed, self._terms, self.pilot_snr)
        return np.asarray(
            each.reshape(len(self.ris.element_powers), -1).mean(axis=1) * len(self.members)
        )

    def estimate_all_users(self, observed: Array) -> SubsurfaceEstimates:
        """Estimate every UE's cascaded channel, from the observations z `[B, K, R, M]`."""
        columns, probed = _filtered(self._filter, observed)
        return SubsurfaceEstimates(self._profile, self.ris.to_antennas(columns), probed)

    @cached_property
    def _tiles(self) -> dict[int, SteeredTile]:
        return {ue: self._tile(ue) for ue in self.ris.steered}

    def _tile(self, ue: int) -> SteeredTile:
        inside = np.isin(self.members, self.ris.steered[ue])
        touched = np.flatnonzero(inside.any(axis=1))
        designed = self._designed
        weights = designed.weights[ue]
        core = designed.core[ue]
        probes = designed.probes[ue]
        paths = self.ris.rotated_paths[: len(probes)]
        # Unscaled, estimates of weak channels would underflow when squared in single precision.
        scale = _largest(weights[0]) * _largest(core)
        scale += _largest(weights[1:]) * _largest(probes) * _largest(paths)
        scale = max(scale, _SMALLEST_SCALE)
        own = self._weights[:, :, ue, None] / scale * inside[touched, :, None, None]
        slots = np.flatnonzero(inside[touched])
        return SteeredTile(
            elements=self.members[inside],
            subsurfaces=touched,
            profile=Profile(own.astype(np.complex64, order="C"), slots, paths.astype(np.complex64)),
            filter=designed.in_single(slice(ue, ue + 1)),
            from_antennas=(self.ris.bs_basis.conj() / scale).astype(np.complex64),
        )

    def tile(
        self, ue: int, observed: Array, direct: Array
    ) -> tuple[Array, SubsurfaceEstimates, Array]:
        """Return ĥ, Ĥ and the elements of one UE's tile, with both channels in the same basis.

        `observed` `[B, R, M]` is that UE's z, and `direct` its ĥ. The design must be flat.
        """
        tile = self._tiles[ue]
        if len(tile.subsurfaces) < observed.shape[1]:
            observed = observed.take(tile.subsurfaces, axis=1)
        known = SubsurfaceEstimates(tile.profile, *_filtered(tile.filter, observed[:, None]))
        return rows_times(direct, tile.from_antennas), known, tile.elements

    @cached_property
    def _probes(self) -> Probes:
        return Probes.of(self._designed.probes)

    def _mixing(self, reflection: Array) -> Array:
        """Return the weights `[B, K, 1 + S, R]` with which Ĥ_k·φ combines the observations."""
        (users, terms, size) = self._filter.weights.shape
        blocks = len(reflection)
        weights = self._filter.weights.reshape(-1, size)
        grouped = reflection.take(self.members.T, axis=1)
        summed = each_times(np.broadcast_to(weights, (blocks, *weights.shape)), grouped)
        return summed.reshape(blocks, users, terms, -1)

    def add_reflected(
        self, total: Array, reflection: Array, received: ReceivedPilots, noise: SubsurfaceNoise
    ) -> None:
        """Add Ĥ_k·φ to `total` `[B, K, M]` for φ `[B, N]`, without forming Ĥ.

        The design must be flat.
        """
        combined, on_paths = received.mixed(self._mixing(reflection), self._probes, noise)
        self.ris.to_antennas(self._filter.apply(combined)[0], total)
        rows_times(on_paths, self._paths, total)

    def in_full(
        self,
        channels: RisChannels,
        reflection: Array,
        received: ReceivedPilots,
        noise: SubsurfaceNoise,
    ) -> Array:
        """Return all UEs' observations z `[B, K, R, M]`, consistent with `add_reflected`."""
        drawn = noise.completed(self._mixing(reflection)[:, :, 0], self._probes.basis)
        estimate_all_users = [*range(drawn.shape[1])]
        observed = ReceivedPilots(
            channels, self.factor, self.members, estimate_all_users, drawn
        ).whole
        observed[:, list(self.ris.steered)] = received.whole
        return observed


def _filtered(filters: CascadeFilter, observed: Array) -> tuple[Array, Array]:
    """Apply the filters to z `[B, U, R, M]`, and return y `[B, U, R, M]` and t `[B, R, U, S]`.

    There is one filter for each UE, or one for each UE and sub-surface.
    """
    blocks, users, groups, antennas = observed.shape
    if len(filters.core) == users * groups:
        columns, probed = filters.apply(observed.reshape(blocks, -1, antennas))
        probed = probed.reshape(blocks, users, groups, -1).swapaxes(1, 2)
        return columns.reshape(observed.shape), np.ascontiguousarray(probed)
    columns, probed = filters.apply(observed.swapaxes(1, 2).reshape(-1, users, antennas))
    columns = columns.reshape(blocks, groups, users, antennas).swapaxes(1, 2)
    return np.ascontiguousarray(columns), probed.reshape(blocks, groups, users, -1)


def _largest(values: Array) -> float:
    return float(np.abs(values).max(initial=0))
