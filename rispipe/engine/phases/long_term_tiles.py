"""The paper's long-term phases, which are chosen once for each drop from its statistics."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.noise import THERMAL
from rispipe.engine.channels.statistics import DropStatistics, RisStatistics
from rispipe.engine.estimation.low_rank_cascade import ProductCascade
from rispipe.engine.numerics.factors import largest_eigenvalue
from rispipe.engine.numerics.link_factor import LinkFactor
from rispipe.engine.phases.tile_by_tile import Steering
from rispipe.engine.phases.tile_rules import PhaseProblem
from rispipe.propagation import lags
from rispipe.streams import Streams

_LEAST_OVERLAP = 1e-5


@dataclass(frozen=True)
class LongTermProblem(PhaseProblem):
    """A tile's phase problem with the paper's stand-ins (35) for ĥ and Ĥ.

    Its gain is the mean reflected power E‖GΦf‖² = φᴴQφ. The direct link only adds a constant to
    that, since its phase is random.
    """

    table: Array  # the lag table of Q

    @cached_property
    def _multiply(self) -> Callable[[Array], Array]:
        return lags.multiplier(self.table)

    def _times_q(self, phases: Array) -> Array:
        columns, rows = lags.table_shape(self.table)
        whole = np.zeros((*phases.shape[:-1], columns * rows), complex)
        whole[..., self.elements] = phases
        return self._multiply(whole)[..., self.elements]

    def gain(self, phases: Array) -> Array:
        return self.gain_and_gradient(phases)[0]

    def gain_and_gradient(self, phases: Array) -> tuple[Array, Array]:
        gradient = self._times_q(phases)
        return np.vecdot(phases, gradient).real, gradient

    def upper_bound(self) -> Array:
        """Return N·λ_max(Q), which is Lemma 1's bound with no direct channel."""
        size = len(self.elements)
        # One product turns a vector of no particular direction toward the dominant ones.
        start = self._times_q(np.exp(1j * np.arange(size) ** 2.0))
        return np.array([size * largest_eigenvalue(self._times_q, start) if start.any() else 0.0])


def strongest_path(ris: RisStatistics) -> tuple[Array, Array]:
    """Return the array responses (a, g) of the strongest RIS–BS path, which is a·gᵀ.

    That is the line of sight. If there is none, they are the dominant eigenvectors at the two ends.
    """
    if ris.fixed_paths:
        return ris.bs_paths[0], ris.hop.rows[0]
    at_bs = np.vstack([ris.bs_paths, (ris.bs_basis * np.sqrt(ris.bs_powers)).T])
    powers = np.full(len(ris.hop.rows), ris.term_powers[0])
    powers[: len(ris.bs_paths)] = ris.term_powers[1:]
    at_ris = LinkFactor(np.sqrt(powers)[:, None] * ris.hop.rows, ris.hop.white)
    return LinkFactor(at_bs).dominant_direction(), at_ris.dominant_direction()


def _tilted_if_orthogonal(direct: Array, at_bs: Array) -> Array:
    """Tilt `direct` slightly toward `at_bs`, if the two are orthogonal.

    Whitening can make them so, and rounding errors would then decide the common phase.
    """
    length = np.linalg.norm(at_bs)
    if abs(np.vdot(at_bs, direct)) >= _LEAST_OVERLAP * length:
        return direct
    aside = direct - at_bs * np.vdot(at_bs, direct) / length**2
    return np.asarray(aside + _LEAST_OVERLAP * at_bs / length)


def long_term_problem(statistics: DropStatistics, ris: RisStatistics, ue: int) -> LongTermProblem:
    """State the problem on a UE's tile, with Ĥ = Ḡ_1·diag(f̆) and ĥ = h̆ (equation 35).

    Ḡ_1 is the strongest RIS–BS path. f̆ and h̆ are the dominant eigenvectors of the UE's channels.
    """
    elements = ris.steered[ue]
    at_bs, at_ris = strongest_path(ris)
    weights = (at_ris * ris.incident.factors[ue].dominant_direction())[elements]
    direct = statistics.direct.factors[ue].dominant_direction()
    if statistics.noise is not THERMAL:
        direct = _tilted_if_orthogonal(direct, at_bs)
    return LongTermProblem(
        direct=direct[None],
        cascade=ProductCascade(at_bs[None, None], weights[None, None]),
        elements=elements,
        table=np.tensordot(ris.term_powers, ris.cascade_tables[ue], 1).conj(),
    )


def long_term_reflections(
    statistics: DropStatistics, steering: Steering, streams: Streams
) -> list[Array]:
    """Return the reflection coefficients `[N]` of each RIS."""
    return [
        steering.configure(
            (long_term_problem(statistics, ris, ue) for ue in ris.steered),
            (1, ris.grid.size),
            streams("long-term phases", ris.name),
            with_gap=True,
        )[0]
        for ris in statistics.surfaces
    ]
