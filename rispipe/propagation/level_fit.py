"""Measured levels from traced ones: measured = a + b·traced + a Gaussian process over the ground.

The process has an exponential kernel and a white part, whose range and shares are those of the
greatest likelihood. a and b follow by generalised least squares.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from rispipe.arrays import Array
from rispipe.streams import Streams

FOLDS = 5
_RANGES_M = (1.0, 1e4)
_WHITE_SHARES = (1e-3, 1.0)
_FIRST_RANGES_M = (10.0, 100.0)
_FIRST_WHITE_SHARE = 0.3
_LEAST_VARIANCE = 1e-9


class Levels(NamedTuple):
    position_m: Array  # [n, 2 or 3]
    traced_db: Array

    def at(self, chosen: Array) -> "Levels":
        return Levels(self.position_m[chosen], self.traced_db[chosen])


def squares_of(position_m: Array, width_m: float) -> Array:
    """Return the index, from 0, of the square that each position lies in."""
    east, north = np.floor(position_m[:, :2] / width_m).T
    return np.asarray(np.unique(east + 1j * north, return_inverse=True)[1])  # faster than rows


def _distances_m(one: Array, other: Array) -> Array:
    return np.asarray(cdist(one[:, :2], other[:, :2]))


def _regressors(traced_db: Array, known: Levels) -> Array:
    """About the mean, so that b is 1 where the known levels cannot tell it."""
    return np.column_stack([np.ones(len(traced_db)), traced_db - known.traced_db.mean()])


@dataclass(frozen=True)
class LevelFit:
    known: Levels
    range_m: float
    line: Array  # the mean correction, and b − 1
    weights: Array  # of each known place's kernel
    cost: float = math.nan  # −2·log likelihood, less a constant

    @classmethod
    def with_kernel(
        cls, known: Levels, measured_db: Array, range_m: float, white: float
    ) -> "LevelFit":
        count = len(measured_db)
        alike = (1 - white) * np.exp(-_distances_m(known.position_m, known.position_m) / range_m)
        factor, _ = cho_factor(alike + white * np.eye(count), lower=True)
        regressors = _regressors(known.traced_db, known)
        corrections = measured_db - known.traced_db
        whitened = solve_triangular(factor, np.column_stack([regressors, corrections]), lower=True)
        line = np.linalg.lstsq(whitened[:, :2], whitened[:, 2], rcond=1e-9)[0]
        rest = corrections - regressors @ line
        weights = cho_solve((factor, True), rest)
        variance = max(rest @ weights / count, _LEAST_VARIANCE)
        cost = count * np.log(variance) + 2 * np.log(np.diagonal(factor)).sum()
        return cls(known, range_m, line, (1 - white) * weights, float(cost))

    @classmethod
    def of(cls, known: Levels, measured_db: Array) -> "LevelFit":
        def fit(logarithms: Array) -> "LevelFit":
            return cls.with_kernel(known, measured_db, *np.exp(logarithms))

        def climbed(range_m: float) -> "LevelFit":
            start: Array = np.log([range_m, _FIRST_WHITE_SHARE])
            return fit(minimize(cost, start, method="L-BFGS-B", bounds=bounds).x)

        def cost(logarithms: Array) -> float:
            return fit(logarithms).cost

        bounds = [(math.log(low), math.log(high)) for low, high in (_RANGES_M, _WHITE_SHARES)]
        return min(map(climbed, _FIRST_RANGES_M), key=lambda each: each.cost)

    @property
    def slope(self) -> float:
        """b."""
        return float(1 + self.line[1])

    def correction_db(self, levels: Levels) -> Array:
        """Return the correction to add to those predicted levels."""
        alike = np.exp(-_distances_m(levels.position_m, self.known.position_m) / self.range_m)
        return np.asarray(
            _regressors(levels.traced_db, self.known) @ self.line + alike @ self.weights
        )

    def distance_m(self, position_m: Array) -> Array:
        """Return the distance to the nearest measured place."""
        return np.asarray(_distances_m(position_m, self.known.position_m).min(axis=1))


class HeldOut(NamedTuple):
    """The prediction for each place from a fit that left out its fifth of the squares."""

    error_db: Array  # fitted less measured
    distance_m: Array  # to the nearest place of that fit


def held_out(known: Levels, measured_db: Array, block_m: float) -> HeldOut:
    blocks = squares_of(known.position_m, block_m)
    folds = Streams(0, 0)("folds").permutation(blocks.max() + 1)[blocks] % FOLDS
    found = HeldOut(known.traced_db - measured_db, np.zeros(len(folds)))
    for fold in range(FOLDS):
        left_out = folds == fold
        fit = LevelFit.of(known.at(~left_out), measured_db[~left_out])
        found.error_db[left_out] += fit.correction_db(known.at(left_out))
        found.distance_m[left_out] = fit.distance_m(known.position_m[left_out])
    return found
