"""The time, memory and cores that each job of a plan needs."""

import heapq
import math
from collections.abc import Collection
from typing import NamedTuple

from rispipe.forecast.simulations import JOB_START_SECONDS, PROCESS_MB, Cost
from rispipe.graph import stages
from rispipe.graph.jobs import Job
from rispipe.graph.plan import Plan
from rispipe.pipeline.planning.machine import Machine
from rispipe.pipeline.planning.needs import Needs

_FIGURE_BYTES = 450_000
_FILE_BYTES = 40_000
_CORRELATION_PACKING = 3.5
# What a local Dask cluster costs: to start, for each job to join, and as a share of the work.
_DASK_START_SECONDS = 4
_DASK_JOIN_SECONDS = 0.3
_DASK_OVERHEAD_SHARE = 0.02
# Jobs that feed the Dask cluster mostly wait, and hold memory. A few at once keep it busy.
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
    dask_workers: int  # local Dask workers that all jobs share, or 0
    jobs: int  # the most heavy jobs at once


class Resources:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._needs = Needs(plan.study)

    def _cost(self, job: Job) -> Cost:
        return self._needs.cost_of(job.subject.simulation)

    def seconds(self, job: Job) -> float:
        """CPU time."""
        return JOB_START_SECONDS + self._needs(job).seconds

    def memory_mb(self, job: Job, workers: int = 1) -> int:
        """Estimate the peak memory of a job with its own workers. With none, it feeds Dask."""
        own_mb = self._needs(job).memory_mb
        if not job.stage.is_heavy:
            return math.ceil(own_mb)
        feeder_mb = 0 if workers == 1 else PROCESS_MB  # one worker is the job's own process
        return math.ceil(own_mb + workers * self._cost(job).worker_mb + feeder_mb)

    @property
    def dataset_mb(self) -> float:
        jobs = [job for job in self._plan.jobs.values() if job.stage == stages.DATASET]
        drop_bytes = (x.given["keys"].blocks * self._needs.block_bytes(x) for x in jobs)
        each = zip(jobs, drop_bytes, strict=True)
        return float(sum(len(job.drops) * (size + _FILE_BYTES) for job, size in each) / 2**20)

    @property
    def worker_mb(self) -> int:
        """The most that one Dask worker needs."""
        return max(cost.worker_mb for cost in self._needs.costs)

    def crew(self, pending: Collection[Job], machine: Machine) -> Crew:
        """Decide how the `pending` heavy jobs share a machine's cores and memory.

        One-core jobs are the cheapest way to fill a machine. A local Dask cluster hands out single
        drops, and is used when one-core jobs would leave cores idle for longer than it takes to
        start.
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

        def with_dask(size: int) -> Crew:
            return Crew(size, min(size, max(_LEAST_FEEDERS, size // _WORKERS_TO_A_FEEDER)))

        size = min(machine.cores, sum(map(self._tasks, pending)))
        size = size if execution.workers == "auto" else min(size, execution.workers)
        while size > 1 and size * worker_mb + with_dask(size).jobs * feeder_mb > machine.memory_mb:
            size -= 1
        loads = [0.0] * alone.jobs
        for seconds in sorted(map(self.seconds, pending), reverse=True):
            heapq.heapreplace(loads, loads[0] + seconds)
        dask_seconds = (
            sum(loads) * (1 + _DASK_OVERHEAD_SHARE) + _DASK_JOIN_SECONDS * len(pending)
        ) / size
        pays = execution.workers != "auto" or dask_seconds + _DASK_START_SECONDS <= max(loads)
        return with_dask(size) if size > 1 and pays else alone

    def _tasks(self, job: Job) -> int:
        return len(job.drops) or self._cost(job).simulation.tuning.drops

    def cluster_threads(self, job: Job) -> int:
        """Return the cores of a submitted heavy job. Each of them gets a Dask worker."""
        execution = self._plan.study.execution
        if execution.scheduler or execution.slurm:
            return 1
        if execution.workers != "auto":
            return min(self._tasks(job), execution.workers)
        wanted = math.ceil(self.seconds(job) / _CLUSTER_JOB_SECONDS)
        return min(self._tasks(job), wanted, _MOST_WORKERS_ON_A_NODE)

    def priority(self, job: Job) -> int:
        """Rank a job: the map of a cell, then what estimation waits for, then its longest jobs."""
        seconds = math.ceil(self.seconds(job))
        if job.stage == stages.FIGURE and job.given["figure"].kind == "cell":
            return 2 * _BEFORE_ESTIMATION
        return seconds if job.stage == stages.ESTIMATION else seconds + _BEFORE_ESTIMATION

    def forecast(self) -> Forecast:
        """Forecast the whole study, as if nothing had been computed."""
        jobs = self._plan.jobs.values()
        disk: float = _FIGURE_BYTES * len(self._plan.study.figures) + _FILE_BYTES * len(jobs)
        for job in jobs:
            if job.stage == stages.CORRELATION:
                disk += len(job.drops) * self._cost(job).correlation_bytes // _CORRELATION_PACKING
            elif job.stage == stages.ESTIMATION:
                disk += len(job.drops) * self._cost(job).result_bytes
        disk_mb = disk / 2**20 + self.dataset_mb
        return Forecast(sum(map(self.seconds, jobs)), max(map(self.memory_mb, jobs)), disk_mb)
