"""The BS's analog beams, and the whitening of their outputs.

The noise enters at the antennas, and the chains' outputs are combined digitally. Only the span of
the beams therefore matters, and the engine works in an orthonormal basis of that span.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array, hermitian, squared_norms
from rispipe.engine.channels.noise import THERMAL, Noise
from rispipe.propagation import lags
from rispipe.settings.system import Grid

_OVERSAMPLING = 2
# Of the most that any beam has left outside the span of those taken. Less would repeat them.
_LEAST_NEW = 0.25
_TIE = 1e-9


def _beams_along(antennas: int) -> int:
    return _OVERSAMPLING * antennas if antennas > 1 else 1


@lru_cache(maxsize=4)
def grid_of_beams(grid: Grid) -> Array:
    """Return all unit-norm DFT beams `[beams, M]`, oversampled along each axis."""

    def along(count: int) -> Array:
        beams = _beams_along(count)
        return np.exp(2j * np.pi * np.outer(np.arange(beams), np.arange(count)) / beams)

    return np.asarray(np.kron(along(grid.columns), along(grid.rows)) / np.sqrt(grid.size))


def beam_powers(tables: Array) -> Array:
    """Return the mean power aᴴ·R·a `[..., beams]` of each beam a, from the lag tables of R."""
    columns, rows = lags.table_shape(tables)

    def along(count: int) -> Array:
        beams = _beams_along(count)
        pairs = 1 - np.abs(lags.lags(count)) / count
        return np.asarray(
            pairs * np.exp(-2j * np.pi * np.outer(np.arange(beams), lags.lags(count)) / beams)
        )

    powers = (along(columns) @ tables @ along(rows).T).real
    return np.asarray(powers.reshape(*tables.shape[:-2], -1))


def _first_best(values: Array) -> int:
    """Return the index of the largest value. Of values that differ by rounding, take the first."""
    return int(np.argmax(values >= values.max() - _TIE * abs(values.max())))


def strongest_beam(table: Array, grid: Grid) -> Array:
    return np.asarray(grid_of_beams(grid)[_first_best(beam_powers(table))])


@dataclass(frozen=True)
class Beams:
    """The chosen beams, as indices into `grid_of_beams`. A fully digital BS has none."""

    grid: Grid
    taken: tuple[int, ...]

    @classmethod
    def for_users(cls, tables: Array, grid: Grid, chains: int) -> "Beams":
        """Choose one beam for each chain, from the lag tables `[K]` of the UEs' channels.

        First each UE, from the weakest, takes the beam that adds most to its mean power. Each
        further beam is the one that raises some UE's power by the largest factor.
        """
        beams = grid_of_beams(grid)
        covariances = lags.expand(tables)
        powers = beam_powers(tables)  # of each beam's part outside the span of those taken
        new = np.ones(len(beams))  # that part's energy
        held = np.zeros(len(tables))
        waiting = np.argsort(powers.max(axis=1), kind="stable").tolist()
        basis = np.zeros((0, grid.size), complex)
        taken: list[int] = []
        while len(taken) < chains:
            is_new = new >= _LEAST_NEW * new.max()
            added = np.where(is_new, np.maximum(powers, 0) / np.where(is_new, new, 1), -1)
            ue = waiting.pop(0) if waiting else _first_best(added.max(axis=1) / (held + 1e-300))
            taken.append(_first_best(added[ue]))
            direction = beams[taken[-1]] - (basis.conj() @ beams[taken[-1]]) @ basis
            direction /= np.linalg.norm(direction)
            images = covariances @ direction
            gained = np.vecdot(direction, images).real
            images -= (images @ hermitian(basis)) @ basis
            overlaps = beams @ direction.conj()
            powers = powers - 2 * (overlaps.conj() * (images.conj() @ beams.T)).real
            powers += gained[:, None] * squared_norms(overlaps[:, None])
            new -= squared_norms(overlaps[:, None])
            held += gained
            basis = np.vstack([basis, direction])
        return cls(grid, tuple(sorted(taken)))

    @property
    def columns(self) -> Array:
        """The matrix `[M, chains]` that maps rows at the antennas to rows at the outputs."""
        return _orthonormal(self)

    def vectors(self, rows: Array) -> Array:
        return rows @ self.columns if self.taken else rows

    def covariances(self, matrices: Array) -> Array:
        return self.columns.T @ matrices @ self.columns.conj() if self.taken else matrices


@lru_cache(maxsize=16)
def _orthonormal(beams: Beams) -> Array:
    """Return the orthonormal basis that is nearest to the beams themselves."""
    left, _, right = np.linalg.svd(grid_of_beams(beams.grid)[list(beams.taken)], False)
    return np.asarray(hermitian(left @ right))


class FrontEnd(NamedTuple):
    """Maps signals from the BS's antennas, through any beams, to outputs with white noise."""

    beams: Beams
    noise: Noise

    @property
    def changes_nothing(self) -> bool:
        return self.noise is THERMAL and not self.beams.taken

    def vectors(self, rows: Array) -> Array:
        return self.noise.whitened(self.beams.vectors(rows))

    def covariances(self, tables: Array) -> Array:
        """Return the covariance matrices at the outputs, from lag tables at the antennas."""
        return self.noise.whitened_covariance(self.beams.covariances(lags.expand(tables)))
