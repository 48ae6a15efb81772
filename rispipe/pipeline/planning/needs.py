"""The forecast of one job. Each stage names the method of `Needs` that makes it."""

import math
from functools import cached_property
from typing import NamedTuple

from rispipe.derived.auto_settings import DESIGN
from rispipe.derived.pilot_lengths import pilot_lengths
from rispipe.derived.study import Study
from rispipe.derived.trace_parts import POOL, TracePart
from rispipe.engine.schemes.run import training_patterns
from rispipe.forecast.simulations import JOB_START_SECONDS, PROCESS_MB, Cost
from rispipe.graph.jobs import Job
from rispipe.propagation.devices import as_ris
from rispipe.settings.dataset import FILE_BYTES
from rispipe.settings.operations import OPERATIONS, Scheme
from rispipe.settings.simulation import Simulation

_FIGURE_SECONDS = 0.8
_SUMMARY_ROW_SECONDS = 0.03


class Need(NamedTuple):
    seconds: float  # of CPU time, once the job has started
    memory_mb: float  # for a heavy job, without that of the processes which run its drops


class Needs:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._costs: dict[int, Cost] = {}

    def __call__(self, job: Job) -> Need:
        need: Need = getattr(self, job.stage.cost)(job)
        return need

    def cost_of(self, simulation: Simulation | None) -> Cost:
        assert simulation
        if id(simulation) not in self._costs:
            self._costs[id(simulation)] = Cost(simulation)
        return self._costs[id(simulation)]

    @cached_property
    def costs(self) -> list[Cost]:
        """The cost of every sweep point of every scenario."""
        scenarios = self._study.scenarios.values()
        return [self.cost_of(x) for scenario in scenarios for x in scenario.simulations]

    def _shard_mb(self, job: Job) -> float:
        cost = self.cost_of(job.subject.simulation)
        return 2 * len(job.drops) * (cost.correlation_bytes + cost.result_bytes) / 2**20

    def scene(self, job: Job) -> Need:
        cost = self.cost_of(job.subject.simulation)
        part = job.subject.trace_part or TracePart(POOL)
        return Need(cost.trace_seconds(part), cost.trace_mb(part))

    def placement(self, job: Job) -> Need:
        cost = self.cost_of(job.subject.simulation)
        return Need(cost.placement_seconds + JOB_START_SECONDS, cost.design_mb)

    def links(self, job: Job) -> Need:
        seconds = len(job.drops) * self.cost_of(job.subject.simulation).link_seconds
        return Need(seconds, PROCESS_MB + self._shard_mb(job))

    def search(self, job: Job) -> Need:
        cost = self.cost_of(job.subject.simulation)
        seconds = cost.tuning_seconds(job.part) + JOB_START_SECONDS
        return Need(seconds, cost.design_mb if job.part == DESIGN else 0)

    def estimation(self, job: Job) -> Need:
        seconds = len(job.drops) * self.cost_of(job.subject.simulation).estimation_seconds
        return Need(seconds + JOB_START_SECONDS, self._shard_mb(job))

    def dataset(self, job: Job) -> Need:
        """Estimate a data-set job, which holds one file and one chunk while it converts them."""
        cost = self.cost_of(job.subject.simulation)
        seconds, shard_mb = self.estimation(job)
        held_bytes = FILE_BYTES + cost.sizes.chunk * self.block_bytes(job)
        return Need(seconds, shard_mb + cost.worker_mb + 4 * held_bytes / 2**20)

    def block_bytes(self, job: Job) -> int:
        """Return the size of a slot in the data set. What is still `auto` counts as its least."""
        cost = self.cost_of(job.subject.simulation)
        simulation = cost.simulation
        system = simulation.system
        scheme = Scheme.parse(job.given["keys"].scheme)
        operation = OPERATIONS[scheme.operation]
        devices = as_ris(system, operation.device).ris if operation.device else None
        count = simulation.count_of(operation.device) if operation.device else 0
        elements = sum(x.grid.size for x in devices.devices(count)) if devices else 0
        users = system.users.count
        antennas = system.bs.outputs
        pilots = subbands = 1
        if operation.adapts:
            patterns = training_patterns(scheme, simulation)
            built_in = pilot_lengths(system, operation.name, simulation.devices)[0] // users
            pilots = built_in if patterns is None else len(patterns)
            subbands = cost.sizes.F
        numbers = users * antennas * (3 + pilots) + elements * (users + antennas + 1)
        numbers += bool(job.given["keys"].cascaded_estimates) * users * antennas * (1 + elements)
        numbers += users * len(simulation.combiners) * len(simulation.power_control.rules)
        return 8 * subbands * numbers

    @cached_property
    def _results_mb(self) -> int:
        rows = sum(x.simulation.drops * x.sizes.K * len(x.simulation.schemes) for x in self.costs)
        shard = max(x.result_bytes for x in self.costs) * self._study.execution.shard_drops
        return math.ceil(PROCESS_MB + (512 * rows + 8 * shard) / 2**20)

    def results(self, job: Job) -> Need:
        return Need(0, self._results_mb)

    def figure(self, job: Job) -> Need:
        return Need(_FIGURE_SECONDS, self._results_mb)

    def summary(self, job: Job) -> Need:
        simulations = (cost.simulation for cost in self.costs)
        rows = (len(x.schemes) * len(x.combiners) * len(x.power_control.rules) for x in simulations)
        return Need(_SUMMARY_ROW_SECONDS * sum(rows), self._results_mb)
