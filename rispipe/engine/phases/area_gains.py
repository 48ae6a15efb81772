"""A quick model of the SNRs that one fixed setting gives to the UEs of many drops.

It uses only mean powers. Let d_k be the SNR of UE k's direct link, and r_kℓ its SNR through RIS ℓ.
All that a RIS reflects arrives from one direction, so after zero-forcing the UE keeps d_k + Σ_ℓ
r_kℓ/(1 + Σ_{i≠k} r_iℓ/(1 + d_i)).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.layout import Layout
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.propagation import lags
from rispipe.propagation.frames import unit_vectors
from rispipe.settings.system import Grid

# A sampled UE stands for the directions around it, out to about this neighbour.
_NEIGHBOUR = 4


class MeanPowers(NamedTuple):
    """The mean powers of one drop's links, as SNRs during the data."""

    direct: Array  # d [K]
    cascades: list[Array]  # for each RIS, lag tables [K] whose product with φ's pairs is r
    directions: Array  # [K, L, 2]: the cosines of each UE at each RIS

    @classmethod
    def of(cls, statistics: DropStatistics) -> "MeanPowers":
        scales = statistics.receivers.dual_amplitudes(statistics.drop.users) ** 2
        own = statistics.for_phase_design
        unaided = own.with_beams_for([]) if own.system.bs.has_beams else own
        covariances = unaided.front_end.covariances(own.direct.tables)
        cascades = [
            scales[:, None, None] * np.tensordot(ris.term_powers, ris.cascade_tables, (0, 1))
            for ris in own.surfaces
        ]
        arrival = own.drop.ue_ris.arrival
        cosines = unit_vectors(*np.radians([arrival.azimuth_deg, arrival.elevation_deg]))[1:]
        return cls(
            scales * np.trace(covariances, axis1=1, axis2=2).real,
            [each.astype(np.complex64) for each in cascades],
            np.moveaxis(cosines, 0, -1),
        )


def _gaps(directions: Array) -> Array:
    """Return the distance from each of `directions` `[n, 2]` to its fourth-nearest distinct one."""
    from scipy.spatial import KDTree

    distinct = np.unique(directions, axis=0)
    if len(distinct) <= _NEIGHBOUR:
        return np.zeros(len(directions))
    return np.ravel(KDTree(distinct).query(directions, [_NEIGHBOUR + 1])[0])


@dataclass(frozen=True)
class AreaGains:
    """The quick model for D drops of K UEs."""

    direct: Array  # [D, K]
    cascades: list[Array]  # for each RIS, lag tables [D·K]
    directions: Array  # [D·K, L, 2]
    gaps: Array  # [L, D·K]: how far from its direction each UE might as well have been
    grids: tuple[Grid, ...]

    @classmethod
    def of(
        cls, drops: Sequence[MeanPowers], grids: tuple[Grid, ...], is_sample: bool
    ) -> "AreaGains":
        cascades = [np.concatenate(each) for each in zip(*(x.cascades for x in drops), strict=True)]
        directions = np.concatenate([x.directions for x in drops])
        gaps = np.zeros((len(grids), len(directions)))
        if is_sample:
            gaps = np.array([_gaps(own) for own in directions.swapaxes(0, 1)])
        return cls(np.array([x.direct for x in drops]), cascades, directions, gaps, grids)

    def varied(self, rng: np.random.Generator) -> "AreaGains":
        """Perturb each UE's direction at random, so that the design does not overfit the sample."""
        if not self.gaps.any():
            return self
        cascades = []
        for tables, gaps, grid in zip(self.cascades, self.gaps, self.grids, strict=True):
            sideways, up = rng.normal(0, gaps, (2, len(gaps)))[..., None, None]
            across, upward = lags.phase_lags(grid)
            moved = tables * np.exp(1j * sideways * across).astype(np.complex64)
            moved *= np.exp(1j * up * upward).astype(np.complex64)
            cascades.append(moved)
        return replace(self, cascades=cascades)

    def evaluate(self, coefficients: Array) -> tuple[Array, Callable[[Array], Array]]:
        """Return the SNRs `[D, K]` for φ `[1, ΣN]`, and the function from ∂J/∂SNR to ∂J/∂φ*."""
        reflections = [own[0] for own in Layout(self.grids).split(coefficients)]
        reflected = self.reflected(reflections)

        def gradient(by_snr: Array) -> Array:
            return np.concatenate(self.gradient(reflections, reflected, by_snr))[None]

        return self.snr(reflected), gradient

    def reflected(self, reflections: Sequence[Array]) -> Array:
        """Return the SNRs r `[L, D, K]` through each RIS."""
        powers = []
        for tables, grid, own in zip(self.cascades, self.grids, reflections, strict=True):
            pairs = lags.autocorrelation(own, grid).conj().astype(np.complex64)
            powers.append(_flat(tables) @ pairs.ravel().view(np.float32))
        return np.maximum(powers, 0, dtype=float).reshape(-1, *self.direct.shape)

    def _interference_factor(self, reflected: Array) -> Array:
        """Return the factor `[L, D, K]` by which the other UEs reduce each SNR through a RIS."""
        shares = reflected / (1 + self.direct)
        return np.asarray(1 + np.maximum(shares.sum(axis=-1, keepdims=True) - shares, 0))

    def snr(self, reflected: Array) -> Array:
        """Return each UE's SNR `[D, K]` after zero-forcing."""
        return np.asarray(
            self.direct + (reflected / self._interference_factor(reflected)).sum(axis=0)
        )

    def gradient(
        self, reflections: Sequence[Array], reflected: Array, by_snr: Array
    ) -> list[Array]:
        """Return the gradient ∂J/∂φ* `[N]` for each RIS, from ∂J/∂SNR `[D, K]`."""
        crowding = self._interference_factor(reflected)
        harms = by_snr * reflected / crowding**2
        to_others = harms.sum(axis=-1, keepdims=True) - harms
        by_reflected = by_snr / crowding - to_others / (1 + self.direct)
        each = zip(by_reflected, reflections, strict=True)
        return [lags.times(self.mixed(n, weights), own) for n, (weights, own) in enumerate(each)]

    def mixed(self, index: int, weights: Array) -> Array:
        """Return the lag table of the matrix Q for which Σ weights·r = φᴴ·Q·φ at one RIS."""
        tables = self.cascades[index]
        scale = np.abs(weights).max() + np.finfo(float).tiny
        mixed = (weights.ravel() / scale).astype(np.float32) @ _flat(tables)
        return np.asarray(scale * mixed.view(np.complex64).reshape(tables.shape[1:]).conj())


def _flat(tables: Array) -> Array:
    return tables.reshape(len(tables), -1).view(np.float32)
