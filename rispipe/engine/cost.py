"""What one drop of a simulation takes: the work that its operations declare, and the rates'."""

import math
from collections.abc import Sequence

from rispipe.engine.channels.chunk_sizes import held_blocks
from rispipe.engine.operations.table import FILES
from rispipe.engine.work import CALLS_SECONDS, ENTRY_SECONDS, LINK_SECONDS, Sizes, Work
from rispipe.settings.operations import OPERATIONS, Scheme
from rispipe.settings.simulation import Simulation

_SUM_SE_PASSES, _OTHER_PASSES = 2000, 25  # over a drop's gains, for one ergodic power rule


class DropCost:
    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.sizes = simulation, Sizes.of(simulation)

    def _subbands(self, scheme: Scheme) -> int:
        return self.sizes.F if OPERATIONS[scheme.operation].adapts else 1

    def _hearing(self, scheme: Scheme) -> float:
        """A block's own noise, for one combiner."""
        device = OPERATIONS[scheme.operation].device
        return self.sizes.whitening.each if self.simulation.system.amplifier_of(device) else 0

    def _work(self, schemes: Sequence[Scheme], combiners: int) -> Work:
        (K, _, M), rules = self.sizes[:3], self.simulation.power_control.rules
        passes = sum(_SUM_SE_PASSES if rule == "sum-se" else _OTHER_PASSES for rule in rules)
        rates = self.sizes.step(6 * K**2 * M + 4 * K**3, K * M) + passes * K**2 * ENTRY_SECONDS / 4
        works = [FILES[scheme.operation].work(self.sizes, scheme) for scheme in schemes]
        once = combiners * passes * CALLS_SECONDS / 25
        slots = (self._subbands(x) * combiners * (rates + self._hearing(x)) for x in schemes)
        tallies = (Work(once, slot, 40 * K * M**2) for slot in slots)
        own = sum((each.pop("own") + next(tallies) for each in works), Work())
        return sum({name: x for each in works for name, x in each.items()}.values(), own)

    def engine_seconds(self, blocks: int, trials: Sequence[Scheme] = ()) -> float:
        """Of the simulation's own schemes, or else of `trials` with one combiner."""
        simulation = self.simulation
        work = self._work(trials or simulation.parsed, 1 if trials else len(simulation.combiners))
        return work.once + blocks * work.each

    @property
    def link_seconds(self) -> float:
        """Geometry or correlation."""
        system, (K, L, M) = self.simulation.system, self.sizes[:3]
        at_bs, at_ris = (
            system.propagation.correlation == "exact" or 0.2 * (array.element != "isotropic")
            for array in (system.bs, system.ris)
        )
        return ((K + L) * (1 + at_bs * M**2 / 400) + K * L * (1 + 3 * at_ris)) * LINK_SECONDS / 3

    def drop_seconds(self, blocks: int) -> float:
        """All stages."""
        return self.engine_seconds(blocks) + 2 * self.link_seconds

    def engine_mb(self, blocks: int) -> int:
        """The peak of its arrays."""
        schemes, combiners = self.simulation.parsed, len(self.simulation.combiners)
        work, users = self._work(schemes, combiners), self.sizes.K
        held = [min(blocks * self._subbands(x), held_blocks(users)) for x in schemes]
        gains = 8 * users**2 * (sum(held) * combiners + max(held))
        chunk = max(min(self.sizes.chunk, blocks * self.sizes.F), self.sizes.F)
        in_chunk = (2 + self.sizes.is_delayed) * chunk * work.bytes_each
        return math.ceil((work.bytes_once + gains + in_chunk) / 2**20)
