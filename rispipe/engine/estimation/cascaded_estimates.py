"""What the BS learns of one RIS's cascaded channels from the short-term pilots."""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.ris_assignment import patches
from rispipe.engine.channels.statistics import RisStatistics
from rispipe.engine.estimation.estimators import CascadeFilter, Estimator
from rispipe.engine.estimation.low_rank_cascade import SubsurfaceCascade, TileProfile
from rispipe.engine.estimation.subsurface_pilots import Probes, ReceivedPilots
from rispipe.engine.numerics.products import each_times, rows_times
from rispipe.propagation.lags import patch_row_sums

_SMALLEST_SCALE = 1e-20


class SteeredTile(NamedTuple):
    elements: Array  # [N], in the order of the sub-surfaces
    subsurfaces: Array  # those that it touches
    profile: TileProfile
    filter: CascadeFilter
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
        self.probes = Probes.of(designed.probes)
        self.filter = designed.in_single()
        self.paths = ris.bs_paths[:paths].astype(np.complex64)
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
            filter=designed.in_single(slice(ue, ue + 1)),
            from_antennas=(self.ris.bs_basis.conj() / scale).astype(np.complex64),
        )


def _largest(values: Array) -> float:
    return float(np.abs(values).max(initial=0))


class Observation:
    """What one estimator has learnt of one RIS in one chunk."""

    def __init__(self, training: Training, received: ReceivedPilots) -> None:
        self._training, self._received = training, received

    def tile(self, ue: int, direct: Array) -> tuple[Array, SubsurfaceCascade, Array]:
        """(ĥ, Ĥ, elements) of the tile that `ue` steers, in one basis, given its ĥ `[B, M]`."""
        tile = self._training.tiles[ue]
        observed = self._received.whole[ue]
        if len(tile.subsurfaces) < observed.shape[1]:
            observed = observed.take(tile.subsurfaces, axis=1)
        blocks, groups, antennas = observed.shape
        columns, probed = tile.filter.apply(observed.reshape(-1, 1, antennas))
        cascade = SubsurfaceCascade(
            tile.profile, columns.reshape(observed.shape), probed.reshape(blocks, groups, -1)
        )
        return rows_times(direct, tile.from_antennas), cascade, tile.elements

    def add_reflected(self, total: Array, reflection: Array) -> None:
        """Add Ĥ_k·φ to `total` `[B, K, M]`, for φ `[B, N]`."""
        training, blocks = self._training, len(reflection)
        users, terms, size = training.filter.weights.shape
        weights = training.filter.weights.reshape(-1, size)
        grouped = reflection.take(training.members.T, axis=1)
        summed = each_times(np.broadcast_to(weights, (blocks, *weights.shape)), grouped)
        combined, on_paths = self._received.mixed(
            summed.reshape(blocks, users, terms, -1), training.probes
        )
        training.ris.to_antennas(training.filter.apply(combined)[0], total)
        rows_times(on_paths, training.paths, total)
