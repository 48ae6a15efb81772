"""Short-term operation with a joint rule, which refines its long-term design in every block."""

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.chunk_sizes import REHEARSAL_BLOCKS
from rispipe.engine.channels.fading import Chunk, chunks
from rispipe.engine.channels.overall import OverallChannels, SampledChannels
from rispipe.engine.channels.ris_assignment import patches
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.estimation.estimators import Estimator
from rispipe.engine.estimation.overall_estimates import OverallEstimation
from rispipe.engine.estimation.patterned_estimates import EstimatedChannels, PatternedTraining
from rispipe.engine.numerics.gaussian import complex_normal
from rispipe.engine.operations.operation import Transmission, sampled_error_covariance
from rispipe.engine.phases.hardware import Elements
from rispipe.engine.phases.joint_problems import BlockProblem, JointRule, Rehearsal
from rispipe.streams import Streams


class JointShortTermOperation:
    """`design` is the rule's long-term φ `[1, L, N]`."""

    def __init__(
        self,
        statistics: DropStatistics,
        estimator: Estimator,
        subsurface: tuple[int, int],
        pilot_snr: float,
        rule: JointRule,
        design: Array,
        streams: Streams,
    ) -> None:
        self._statistics, self._rule, self._streams = statistics, rule, streams
        self._hardware = Elements(statistics.system.ris.hardware)
        self._subsurfaces = patches(statistics.system.ris.grid, subsurface)
        # At the angles of the states, so that a sub-surface's elements switch together.
        self._design = self._hardware.nearest_phases(design).astype(np.complex64)
        self._direct = OverallEstimation(statistics, estimator, pilot_snr, [])
        self._trainings = [
            PatternedTraining(ris, estimator, subsurface, pilot_snr, pattern.astype(complex))
            for ris, pattern in zip(statistics.surfaces, self._design[0], strict=True)
            if not estimator.knows_truth
        ]
        rehearsed = [
            self._send(chunk, self.observe(chunk), self._start(chunk))[:2]
            for chunk in chunks(statistics, streams.apart("rehearsal"), REHEARSAL_BLOCKS)
        ]
        self._rehearsal = Rehearsal(*map(np.concatenate, zip(*rehearsed, strict=True)))

    def observe(self, chunk: Chunk) -> OverallChannels:
        """What the BS knows after the pilots."""
        if not self._trainings:
            return SampledChannels.of([chunk], shared=False)
        blocks, users, antennas = chunk.direct.shape
        shape = blocks, users * len(self._subsurfaces), antennas
        surfaces = [
            training.observe(ris, complex_normal(chunk.rng("patterned noise", index), shape))
            for index, (training, ris) in enumerate(
                zip(self._trainings, chunk.surfaces, strict=True)
            )
        ]
        return EstimatedChannels(self._direct.estimate(chunk.direct, chunk.pilot_noise), surfaces)

    def _start(self, chunk: Chunk) -> Array:
        return self._design.repeat(chunk.blocks, axis=0)

    def _send(self, chunk: Chunk, known: OverallChannels, phases: Array) -> Transmission:
        coefficients = self._hardware.realise(phases).astype(np.complex64)
        reflections = list(coefficients.swapaxes(0, 1))
        return Transmission(chunk.overall(reflections), known.overall(coefficients), reflections)

    def problem(self, chunk: Chunk) -> BlockProblem:
        known, start = self.observe(chunk), self._start(chunk)
        cap = self._statistics.system.radio.cap_nats
        return BlockProblem(
            start, known, self._hardware, self._subsurfaces, self._rehearsal, cap=cap
        )

    def transmit(self, chunk: Chunk) -> Transmission:
        problem = self.problem(chunk)
        return self._send(chunk, problem.channels, self._rule(problem, chunk.rng("joint phases")))

    def error_covariance(self) -> Array:
        return sampled_error_covariance(self, self._statistics, self._streams)
