"""Short-term operation with a joint rule, which refines its long-term design in every block."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.chunk_sizes import REHEARSAL_BLOCKS
from rispipe.engine.channels.fading import Chunk, unreported_chunks
from rispipe.engine.channels.overall import (
    SlotChannels,
    StackedChannels,
)
from rispipe.engine.phases.joint_problems import BlockProblem, JointRule, Rehearsal
from rispipe.engine.schemes.scheme import Transmission
from rispipe.engine.schemes.trained import TrainedScheme
from rispipe.settings.simulation import PhaseGoal


@dataclass(frozen=True)
class JointPerBlock(TrainedScheme):
    _rule: JointRule
    _goal: PhaseGoal
    _design: Array  # one setting, on top of which the training patterns lie

    @cached_property
    def _rehearsal(self) -> Rehearsal:
        """Channels and estimates under the unrefined design, on blocks that are never reported."""
        apart = self._streams.apart("rehearsal")
        rehearsed = [
            self._send(
                chunk,
                self.cascaded_estimators.estimate_all_users(chunk),
                self._design.repeat(chunk.slots, axis=0),
            )
            for chunk in unreported_chunks(self.statistics, apart, REHEARSAL_BLOCKS)
        ]
        channels = np.concatenate([each.channels for each in rehearsed])
        estimates = np.concatenate([each.estimates for each in rehearsed])
        return Rehearsal(channels, estimates, self.statistics.system.radio.subband_count)

    def problem(self, chunk: Chunk) -> BlockProblem:
        """Estimate a chunk's channels, and state the problem that the joint rule solves on them."""
        slots = SlotChannels(self.cascaded_estimators.estimate_all_users(chunk), chunk.subbands)
        return BlockProblem(
            start=self._design.repeat(chunk.slots, axis=0),
            layout=chunk.statistics.layout,
            channels=StackedChannels(slots),
            hardware=self._hardware,
            by_subband=slots,
            patch=self.cascaded_estimators.patch,
            knows_elements=not self.cascaded_estimators.surfaces,
            knows_truth=self.cascaded_estimators.direct.knows_truth,
            receive_pilots=lambda: self.cascaded_estimators.pilots(chunk),
            rehearse=lambda: self._rehearsal,
            receivers=chunk.statistics.receivers,
            goal=self._goal,
        )

    def choose(self, chunk: Chunk) -> list[Array]:
        phases = self._rule(self.problem(chunk), chunk.rng("joint phases"))
        return chunk.statistics.layout.split(self._realise(chunk, phases))

    def transmit(self, chunk: Chunk) -> Transmission:
        problem = self.problem(chunk)
        phases = self._rule(problem, chunk.rng("joint phases"))
        return self._send(chunk, problem.by_subband.blocks, phases)
