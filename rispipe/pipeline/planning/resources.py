"""The time, memory and cores that each job of a plan needs."""

import heapq
import math
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

from rispipe.derived.auto_settings import DESIGN
from rispipe.derived.drive_parts import DRIVE_TEST
from rispipe.derived.pilot_lengths import pilot_lengths
from rispipe.derived.search_for_places import SEARCH
from rispipe.derived.trace_parts import BUILDINGS, POOL, TracePart
from rispipe.engine.schemes.run import own_patterns
from rispipe.pipeline.planning.cost import JOB_START_SECONDS, PROCESS_MB, Cost
from rispipe.pipeline.planning.machine import Machine
from rispipe.pipeline.planning.plan import HEAVY_RULES, Job, Plan
from rispipe.propagation.devices import as_ris
from rispipe.settings.dataset import FILE_BYTES
from rispipe.settings.operations import OPERATIONS, Scheme

_ON_RESULTS = ("spectral_efficiency", "candidates", "fixed_phases", "figure", "layer", "split")
_FIGURE_SECONDS = 0.8
_SUMMARY_ROW_SECONDS = 0.03
_FIGURE_BYTES = 450_000
_FILE_BYTES = 40_000
_CORRELATION_PACKING = 3.5
# What a pool of Dask workers costs: to start, for each job to join, and as a share of the work.
_POOL_START_SECONDS = 4
_POOL_JOIN_SECONDS = 0.3
_POOL_SHARE = 0.02
# Jobs that feed a pool mostly wait, and hold memory. So few at once keep it busy.
_LEAST_FEEDERS = 8
_WORKERS_TO_A_FEEDER = 4
# On a cluster, one-core jobs leave the queue soonest, so only a longer job than this gets more.
_CLUSTER_JOB_SECONDS = 600
_MOST_WORKERS_ON_A_NODE = 8
_BEFORE_ESTIMATION = 10**9


class Forecast(NamedTuple):
    cpu_seconds: float
    worker_mb: int
    disk_mb: float


class Crew(NamedTuple):
    pool_size: int  # local Dask workers that all jobs share, or 0
    jobs: int  # the most heavy jobs at once


class Resources:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._costs = {
            name: [Cost(simulation) for simulation in scenario.simulations]
            for name, scenario in plan.study.scenarios.items()
        }

    def _cost(self, job: Job) -> Cost:
        if job.check:
            return Cost(self._plan.simulation(job))
        return self._costs[job.scenario][job.point]

    def seconds(self, job: Job) -> float:
        """CPU time."""
        if job.part:
            work = self._cost(job).trace_seconds(job.part)
        elif job.rule in (BUILDINGS, DRIVE_TEST):
            work = self._cost(job).trace_seconds(TracePart(POOL))
        elif job.rule in ("estimation", "dataset"):
            work = len(job.drops) * self._cost(job).estimation_seconds + JOB_START_SECONDS
        elif job.rule == "tuning":
            work = self._cost(job).tuning_seconds(job.outputs[0].stem) + JOB_START_SECONDS
        elif job.rule == SEARCH:
            work = self._cost(job).placement_seconds + JOB_START_SECONDS
        elif job.drops:
            work = len(job.drops) * self._cost(job).link_seconds
        elif job.rule == "summary":
            simulations = [cost.simulation for costs in self._costs.values() for cost in costs]
            rows = (
                len(x.schemes) * len(x.combiners) * len(x.power_control.rules) for x in simulations
            )
            work = _SUMMARY_ROW_SECONDS * sum(rows)
        else:
            work = _FIGURE_SECONDS if job.rule == "figure" else 0
        return JOB_START_SECONDS + work

    def memory_mb(self, job: Job, workers: int = 1) -> int:
        """Peak memory of the job and its local workers together. With none, it feeds a pool."""
        if job.rule in _ON_RESULTS or not job.scenario:
            return self._analysis_mb
        cost = self._cost(job)
        if job.part or job.rule in (BUILDINGS, DRIVE_TEST):
            return cost.trace_mb(job.part or TracePart(POOL))
        data_mb = 2 * len(job.drops) * (cost.correlation_bytes + cost.result_bytes) / 2**20
        if job.rule == SEARCH or job.check.endswith(DESIGN):
            data_mb += cost.design_mb
        if job.rule == "dataset":  # a file and a chunk, which are joined and then converted
            chunk_bytes = cost.sizes.chunk * self._block_bytes(job)
            return math.ceil(data_mb + cost.worker_mb + 4 * (FILE_BYTES + chunk_bytes) / 2**20)
        if job.rule not in HEAVY_RULES:
            return math.ceil(PROCESS_MB + data_mb)
        feeder_mb = 0 if workers == 1 else PROCESS_MB  # one worker is the job's own process
        return math.ceil(data_mb + workers * cost.worker_mb + feeder_mb)

    def _block_bytes(self, job: Job) -> int:
        """Of a slot in the data set. What is still `auto` counts as its least."""
        assert self._plan.study.dataset
        simulation = self._plan.simulation(job)
        system = simulation.system
        scheme = Scheme.parse(str(self._plan.study.dataset.scheme))
        operation = OPERATIONS[scheme.operation]
        devices = as_ris(system, operation.device).ris if operation.device else None
        count = simulation.count_of(operation.device) if operation.device else 0
        elements = sum(x.grid.size for x in devices.devices(count)) if devices else 0
        users = system.users.count
        antennas = system.bs.outputs
        pilots = subbands = 1
        if operation.adapts:
            patterns = own_patterns(scheme, simulation)
            built_in = pilot_lengths(system, operation.name, simulation.devices)[0] // users
            pilots = built_in if patterns is None else len(patterns)
            subbands = self._cost(job).sizes.F
        numbers = users * antennas * (3 + pilots) + elements * (users + antennas + 1)
        numbers += users * len(simulation.combiners) * len(simulation.power_control.rules)
        return 8 * subbands * numbers

    @property
    def dataset_mb(self) -> float:
        keys = self._plan.study.dataset
        blocks = (keys and keys.blocks) or 0
        jobs = [job for job in self._plan.jobs.values() if job.rule == "dataset"]
        return (
            sum(len(x.drops) * (blocks * self._block_bytes(x) + _FILE_BYTES) for x in jobs) / 2**20
        )

    @cached_property
    def _analysis_mb(self) -> int:
        costs = [cost for each in self._costs.values() for cost in each]
        rows = sum(x.simulation.drops * x.sizes.K * len(x.simulation.schemes) for x in costs)
        shard = max(x.result_bytes for x in costs) * self._plan.study.execution.shard_drops
        return math.ceil(PROCESS_MB + (512 * rows + 8 * shard) / 2**20)

    @property
    def worker_mb(self) -> int:
        """The most that one Dask worker needs."""
        return max(cost.worker_mb for each in self._costs.values() for cost in each)

    def crew(self, pending: Collection[Job], machine: Machine) -> Crew:
        """How the `pending` heavy jobs share a machine, within its cores and its memory.

        One-core jobs are the cheapest way to fill it. A pool, which hands out single drops, is for
        when such jobs would leave cores idle for longer than it costs.
        """
        execution = self._plan.study.execution
        feeder_mb = max((self.memory_mb(job, 0) for job in pending), default=PROCESS_MB)
        if execution.scheduler or execution.slurm or not pending:
            return Crew(0, max(1, int(machine.memory_mb // feeder_mb)))
        alone = Crew(
            0,
            max(1, min(machine.cores, int(machine.memory_mb // max(map(self.memory_mb, pending))))),
        )
        worker_mb = max(self._cost(job).worker_mb for job in pending)

        def pool(size: int) -> Crew:
            return Crew(size, min(size, max(_LEAST_FEEDERS, size // _WORKERS_TO_A_FEEDER)))

        size = min(machine.cores, sum(map(self._tasks, pending)))
        size = size if execution.workers == "auto" else min(size, execution.workers)
        while size > 1 and size * worker_mb + pool(size).jobs * feeder_mb > machine.memory_mb:
            size -= 1
        loads = [0.0] * alone.jobs
        for seconds in sorted(map(self.seconds, pending), reverse=True):
            heapq.heapreplace(loads, loads[0] + seconds)
        pooled = (sum(loads) * (1 + _POOL_SHARE) + _POOL_JOIN_SECONDS * len(pending)) / size
        pays = execution.workers != "auto" or pooled + _POOL_START_SECONDS <= max(loads)
        return pool(size) if size > 1 and pays else alone

    def _tasks(self, job: Job) -> int:
        return len(job.drops) or self._plan.simulation(job).tuning.drops

    def cluster_threads(self, job: Job) -> int:
        """The cores of a heavy job that is submitted, each of which gets a Dask worker."""
        execution = self._plan.study.execution
        if execution.scheduler or execution.slurm:
            return 1
        if execution.workers != "auto":
            return min(self._tasks(job), execution.workers)
        wanted = math.ceil(self.seconds(job) / _CLUSTER_JOB_SECONDS)
        return min(self._tasks(job), wanted, _MOST_WORKERS_ON_A_NODE)

    def priority(self, job: Job) -> int:
        """Whatever estimation waits for comes first, and then its longest jobs."""
        seconds = math.ceil(self.seconds(job))
        return seconds if job.rule == "estimation" else seconds + _BEFORE_ESTIMATION

    def forecast(self) -> Forecast:
        """For the whole study, from nothing."""
        jobs = self._plan.jobs.values()
        disk: float = _FIGURE_BYTES * len(self._plan.study.figures) + _FILE_BYTES * len(jobs)
        for job in jobs:
            if job.rule == "correlation":
                disk += len(job.drops) * self._cost(job).correlation_bytes // _CORRELATION_PACKING
            elif job.rule == "estimation":
                disk += len(job.drops) * self._cost(job).result_bytes
        disk_mb = disk / 2**20 + self.dataset_mb
        return Forecast(sum(map(self.seconds, jobs)), max(map(self.memory_mb, jobs)), disk_mb)
