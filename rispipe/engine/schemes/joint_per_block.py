"""A joint rule in every block, which refines its own long-term design."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.chunk_sizes import REHEARSAL_BLOCKS
from rispipe.engine.channels.fading import Chunk, unreported_chunks
from rispipe.engine.channels.layout import Layout
from rispipe.engine.channels.overall import (
    OverallChannels,
    SampledChannels,
    SlotChannels,
    StackedChannels,
)
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.estimation.own_estimates import Pilots
from rispipe.engine.estimation.subsurface_estimates import SubsurfaceEstimates
from rispipe.engine.estimation.subsurface_pilots import ReceivedPilots
from rispipe.engine.estimation.training import Trainings
from rispipe.engine.numerics.gaussian import complex_normal
from rispipe.engine.phases.hardware import Elements
from rispipe.engine.phases.joint_problems import BlockProblem, JointRule, Rehearsal
from rispipe.engine.schemes.scheme import Transmission, sampled_error_covariance
from rispipe.streams import Streams


@dataclass(frozen=True)
class EstimatedChannels:
    """`OverallChannels` as the BS knows them in each block."""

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


@dataclass(frozen=True)
class JointPerBlock:
    _trainings: Trainings  # on top of the design
    _rule: JointRule
    _design: Array  # one setting
    _hardware: Elements
    _streams: Streams
    gap_db = math.nan
    adapts = True

    @property
    def statistics(self) -> DropStatistics:
        return self._trainings.statistics

    @cached_property
    def _rehearsal(self) -> Rehearsal:
        apart = self._streams.apart("rehearsal")
        rehearsed = [
            self._send(chunk, self.observe(chunk), self._design.repeat(chunk.slots, axis=0))
            for chunk in unreported_chunks(self.statistics, apart, REHEARSAL_BLOCKS)
        ]
        channels = np.concatenate([each.channels for each in rehearsed])
        estimates = np.concatenate([each.estimates for each in rehearsed])
        return Rehearsal(channels, estimates, self.statistics.system.radio.subband_count)

    def _receive(self, chunk: Chunk) -> Iterator[Array]:
        """Each RIS's z, `[B, K, R, M]`."""
        (blocks, users, antennas) = chunk.direct.shape
        for training, channels in zip(self._trainings.surfaces, chunk.surfaces, strict=False):
            members = training.members
            rng = chunk.rng("patterned noise", training.ris.name)
            noise = complex_normal(rng, (blocks, users, len(members), antennas))
            yield ReceivedPilots(channels, training.factor, members, [*range(users)], noise).whole

    def observe(self, chunk: Chunk) -> OverallChannels:
        """What the BS knows after the pilots."""
        if own := self._trainings.own_estimates(chunk):
            return own
        if not self._trainings.surfaces:
            return SampledChannels.of([chunk], shared=False)
        each = zip(self._trainings.surfaces, self._receive(chunk), strict=True)
        surfaces = [training.everyone(observed) for training, observed in each]
        direct = self._trainings.direct.estimate(chunk.direct, chunk.pilot_noise)
        return EstimatedChannels(direct, surfaces, chunk.statistics.layout)

    def pilots(self, chunk: Chunk, sent: Transmission) -> Pilots:
        return self._trainings.pilots(chunk, list(self._receive(chunk)))

    def _realise(self, chunk: Chunk, phases: Array) -> Array:
        return chunk.in_each_block(self._hardware.realise(phases).astype(np.complex64))

    def _send(self, chunk: Chunk, known: OverallChannels, phases: Array) -> Transmission:
        coefficients = self._realise(chunk, phases)
        reflections = chunk.statistics.layout.split(coefficients)
        return Transmission(chunk.overall(reflections), known.overall(coefficients), reflections)

    def problem(self, chunk: Chunk) -> BlockProblem:
        slots = SlotChannels(self.observe(chunk), chunk.subbands)
        return BlockProblem(
            start=self._design.repeat(chunk.slots, axis=0),
            layout=chunk.statistics.layout,
            channels=StackedChannels(slots),
            hardware=self._hardware,
            by_subband=slots,
            patch=self._trainings.patch,
            knows_elements=not self._trainings.surfaces,
            rehearsal=self._rehearsal,
            receivers=chunk.statistics.receivers,
        )

    def choose(self, chunk: Chunk) -> list[Array]:
        phases = self._rule(self.problem(chunk), chunk.rng("joint phases"))
        return chunk.statistics.layout.split(self._realise(chunk, phases))

    def transmit(self, chunk: Chunk) -> Transmission:
        problem = self.problem(chunk)
        phases = self._rule(problem, chunk.rng("joint phases"))
        return self._send(chunk, problem.by_subband.blocks, phases)

    def error_covariance(self) -> Array:
        return sampled_error_covariance(self, self._streams)
