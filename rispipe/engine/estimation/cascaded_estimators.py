"""The short-term training of all RISs with one estimator: its pilots, estimates and errors."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rispipe.arrays import Array, squared_norms
from rispipe.engine.channels.fading import Chunk
from rispipe.engine.channels.layout import Layout
from rispipe.engine.channels.overall import OverallChannels, SampledChannels
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.estimation.overall_estimates import OverallEstimation
from rispipe.engine.estimation.own_estimates import (
    DenseChannels,
    Pilots,
    Sounding,
    receive,
    true_unknowns,
)
from rispipe.engine.estimation.subsurface_estimates import SubsurfaceEstimates
from rispipe.engine.estimation.subsurface_estimator import SubsurfaceEstimator
from rispipe.engine.estimation.subsurface_pilots import ReceivedPilots
from rispipe.engine.numerics.gaussian import complex_normal
from rispipe.engine.numerics.products import rows_times


@dataclass(frozen=True)
class EstimatedChannels:
    """The overall channels as the BS estimates them in each block (equation 34)."""

    direct: Array  # ĥ [B, K, M]
    surfaces: list[SubsurfaceEstimates]
    layout: Layout

    def overall(self, reflections: Array) -> Array:
        each = zip(self.surfaces, self.layout.split(np.asarray(reflections)), strict=True)
        return np.asarray(
            sum((x.apply(y).reshape(self.direct.shape) for x, y in each), self.direct)
        )

    def adjoint(self, vectors: Array) -> Array:
        return self.layout.join([ris.adjoint(vectors) for ris in self.surfaces])


@dataclass(frozen=True, eq=False)
class CascadedEstimators:
    """The estimators of the direct channels, and of the cascaded channels through all RISs.

    There are three forms. `surfaces` has each RIS's sub-surface filters, `dense` estimates all
    unknowns at once, and with neither the BS knows the true channels.
    """

    statistics: DropStatistics
    patch: tuple[int, int]  # a sub-surface's rows and columns
    direct: OverallEstimation
    surfaces: tuple[SubsurfaceEstimator, ...]
    dense: Callable[[Array, Sounding], Array] | None  # from all pilots to all unknowns
    make_sounding: Callable[[], Sounding]

    @cached_property
    def sounding(self) -> Sounding:
        """How the pilots are sent. It is built on first use, since the patterns are large."""
        return self.make_sounding()

    def dense_estimates(self, chunk: Chunk) -> DenseChannels | None:
        if not (estimate := self.dense):
            return None
        unknowns = chunk.once(self.sounding, lambda: estimate(*receive(chunk, self.sounding)))
        return DenseChannels(unknowns, self.statistics.layout)

    def _received_of_all(self, chunk: Chunk) -> Iterator[Array]:
        """Yield all UEs' observations z `[B, K, R, M]` through each RIS."""
        (blocks, users, antennas) = chunk.direct.shape
        for training, channels in zip(self.surfaces, chunk.surfaces, strict=False):
            members = training.members
            rng = chunk.rng("patterned noise", training.ris.name)
            noise = complex_normal(rng, (blocks, users, len(members), antennas))
            yield ReceivedPilots(channels, training.factor, members, [*range(users)], noise).whole

    def estimate_all_users(self, chunk: Chunk) -> OverallChannels:
        """Return what the BS knows of every UE's channels after the pilots."""
        if dense := self.dense_estimates(chunk):
            return dense
        if not self.surfaces:
            return SampledChannels.of([chunk], shared=False)
        each = zip(self.surfaces, self._received_of_all(chunk), strict=True)
        surfaces = [training.estimate_all_users(observed) for training, observed in each]
        direct = self.direct.estimate(chunk.direct, chunk.pilot_noise)
        return EstimatedChannels(direct, surfaces, chunk.statistics.layout)

    def pilots(self, chunk: Chunk, by_subsurface: Sequence[Array] | None = None) -> Pilots:
        """Return the pilots behind `estimate_all_users`, or those with each RIS's given z.

        A z is `[B, K, R, M]`, in that RIS's eigenbasis at the BS.
        """
        if not self.surfaces:
            return receive(chunk, self.sounding)
        direct = self.direct.observe(chunk.direct, chunk.pilot_noise)[:, :, None]
        each = zip(self.surfaces, by_subsurface or self._received_of_all(chunk), strict=True)
        reflected = [training.ris.to_antennas(observed) for training, observed in each]
        return Pilots(np.concatenate([direct, *reflected], axis=2), self.sounding)

    def estimated_unknowns(self, chunk: Chunk, pilots: Pilots) -> Array:
        """Return the estimates `[B, K, 1 + ΣN, M]` that the chunk's `pilots` give."""
        if dense := self.dense_estimates(chunk):
            return dense.unknowns
        if not self.surfaces:
            return true_unknowns(chunk)
        edges = np.cumsum([1, *(len(x.members) for x in self.surfaces[:-1])])
        direct, *reflected = np.split(pilots.received, edges, axis=2)
        parts = [self.direct.filter(direct[:, :, 0])[:, :, None]]
        for training, observed in zip(self.surfaces, reflected, strict=True):
            rotated = rows_times(observed, training.ris.from_antennas)
            parts.append(training.estimate_all_users(rotated).by_element())
        return np.concatenate(parts, axis=2)


class CascadeErrors:
    """Accumulates the NMSE E‖H_k − Ĥ_k‖²/E‖H_k‖² over the elements of all RISs.

    It has a closed form for sub-surface filters, and is otherwise averaged over the blocks.
    """

    def __init__(self, cascaded_estimators: CascadedEstimators) -> None:
        self._cascaded_estimators = cascaded_estimators
        self._errors = np.zeros(cascaded_estimators.statistics.drop.users)
        self._energies = np.zeros_like(self._errors)
        if not cascaded_estimators.dense:
            self._errors += sum(x.squared_errors() for x in cascaded_estimators.surfaces)
            self._energies += sum(
                x.element_powers * x.grid.size for x in cascaded_estimators.statistics.surfaces
            )

    def add(self, chunk: Chunk) -> None:
        if dense := self._cascaded_estimators.dense_estimates(chunk):
            true = true_unknowns(chunk)
            self._errors += squared_norms(true - dense.unknowns)[:, :, 1:].sum((0, 2), dtype=float)
            self._energies += squared_norms(true)[:, :, 1:].sum((0, 2), dtype=float)

    @property
    def nmse(self) -> Array:
        """Each UE's NMSE `[K]`, which is NaN for a UE that reaches no RIS."""
        return np.asarray(self._errors / np.where(self._energies, self._energies, np.nan))
