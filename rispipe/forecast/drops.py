"""What one drop of a simulation takes: the work of its operations and of their rates."""

import math
from collections.abc import Sequence

from rispipe.derived.cells import other_cells
from rispipe.engine.channels.chunk_sizes import held_blocks
from rispipe.forecast.operations import work_of
from rispipe.forecast.work import CALLS_SECONDS, ENTRY_SECONDS, LINK_SECONDS, Sizes, Work, Works
from rispipe.settings.operations import OPERATIONS, Scheme
from rispipe.settings.simulation import Simulation

_SUM_SE_PASSES = 2000
_OTHER_PASSES = 25  # over a drop's gains, for one ergodic power rule


class DropCost:
    def __init__(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self.sizes = Sizes.of(simulation)

    def _subbands(self, scheme: Scheme) -> int:
        return self.sizes.F if OPERATIONS[scheme.operation].adapts else 1

    def _hearing(self, scheme: Scheme) -> float:
        """Estimate the cost of one block's noise covariance, for one combiner."""
        system = self.simulation.system
        device = OPERATIONS[scheme.operation].device
        passes_on = system.amplifier_of(device) or (device and system.has_other_cells)
        return self.sizes.whitening.each if passes_on else 0

    def _work(self, schemes: Sequence[Scheme], combiners: int) -> Work:
        sizes = self.sizes
        rules = self.simulation.power_control.rules
        passes = sum(_SUM_SE_PASSES if rule == "sum-se" else _OTHER_PASSES for rule in rules)
        rates = sizes.step(6 * sizes.K**2 * sizes.M + 4 * sizes.K**3, sizes.K * sizes.M)
        rates += passes * sizes.K**2 * ENTRY_SECONDS / 4
        total = Work()
        shared: Works = {}
        for scheme in schemes:
            works = work_of(sizes, scheme)
            tally = Work(
                once=combiners * passes * CALLS_SECONDS / 25,
                each=self._subbands(scheme) * combiners * (rates + self._hearing(scheme)),
                bytes_once=40 * sizes.K * sizes.M**2,
            )
            total += works.pop("own") + tally
            shared |= works
        if self.simulation.system.neighbours:
            total += Work(once=sizes.whitening.once)
        return sum(shared.values(), total)

    def engine_seconds(self, blocks: int, trials: Sequence[Scheme] = ()) -> float:
        """Estimate the time of the simulation's schemes, or of `trials` with one combiner."""
        simulation = self.simulation
        work = self._work(trials or simulation.parsed, 1 if trials else len(simulation.combiners))
        return work.once + blocks * work.each

    @property
    def link_seconds(self) -> float:
        """Geometry or correlation."""
        system = self.simulation.system
        sizes = self.sizes

        def integrating(element: object) -> float:
            """Return the cost of an array's lag tables, as a share of one exact integral."""
            if system.propagation.correlation == "exact":
                return 1
            return 0 if element == "isotropic" else 0.2

        at_bs = (sizes.K + sizes.L) * (1 + integrating(system.bs.element) * sizes.M**2 / 400)
        at_ris = sizes.K * sizes.L * (1 + 3 * integrating(system.ris.element))
        return (at_bs + at_ris + self._neighbours_links) * LINK_SECONDS / 3

    @property
    def _neighbours_links(self) -> float:
        """The mean number of links in a drop from other cells and their UEs."""
        system = self.simulation.system
        sizes = self.sizes
        devices = sizes.L + sizes.repeaters
        load = system.neighbours.load if system.neighbours else 0
        return len(other_cells(system)) * (sizes.K + devices + load * sizes.K * (2 + devices))

    def drop_seconds(self, blocks: int) -> float:
        """Estimate the time of one drop through all stages."""
        return self.engine_seconds(blocks) + 2 * self.link_seconds

    def engine_mb(self, blocks: int) -> int:
        """Estimate the peak size of the engine's arrays."""
        schemes = self.simulation.parsed
        combiners = len(self.simulation.combiners)
        work = self._work(schemes, combiners)
        users = self.sizes.K
        held = [min(blocks * self._subbands(x), held_blocks(users)) for x in schemes]
        gains = 8 * users**2 * (sum(held) * combiners + max(held))
        chunk = max(min(self.sizes.chunk, blocks * self.sizes.F), self.sizes.F)
        chunks_held = 3 if self.sizes.is_delayed else 2
        in_chunk = chunks_held * chunk * work.bytes_each
        return math.ceil((work.bytes_once + gains + in_chunk) / 2**20)
