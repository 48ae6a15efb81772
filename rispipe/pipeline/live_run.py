"""What lasts for a run that builds something: the lock, the workers, and the progress bar."""

import atexit
import logging
import math
import os
import sys
from functools import cached_property
from pathlib import Path
from typing import Any

from rispipe.errors import RispipeError
from rispipe.graph.jobs import STATE, Job
from rispipe.graph.plan import Plan
from rispipe.graph.stages import ESTIMATION, TRACE
from rispipe.pipeline import environment
from rispipe.pipeline import snakemake_internals as internals
from rispipe.pipeline.ending import Ending, ending_on_user_errors
from rispipe.pipeline.jobs.server import job_server
from rispipe.pipeline.ownership import claim
from rispipe.pipeline.planning.machine import Machine
from rispipe.pipeline.planning.resources import Crew, Resources
from rispipe.pipeline.progress import Progress


class LiveRun:
    def __init__(self, plan: Plan, frozen: Path, workflow: Any, ending: Ending) -> None:
        self._plan = plan
        self._frozen = frozen
        self._workflow = workflow
        self._ending = ending
        self.resources = Resources(plan)
        self.outputs: set[str] = set()
        self._progress: Progress | None = None

    @property
    def is_local(self) -> bool:
        with ending_on_user_errors():
            return internals.runs_jobs_here(self._workflow)

    @cached_property
    def _limits(self) -> tuple[int, Machine]:
        """The cores that Snakemake hands out, and what the run may really use."""
        with ending_on_user_errors():
            (cores, memory_mb) = internals.limits(self._workflow)
            here = Machine.here()
        return cores, Machine(min(cores, here.cores), min(memory_mb, here.memory_mb))

    @cached_property
    def _crew(self) -> Crew:
        plan = self._plan
        early = {
            x: n
            for group in plan.study.precision_groups
            for x, n in plan.study.first_drops(group).items()
        }
        heavy = [
            job
            for job in plan.jobs.values()
            if job.stage.is_heavy and job.drops.start < early.get(job.subject.scenario, math.inf)
        ]
        pending = [job for job in heavy if not job.outputs[0].exists()] or heavy
        return self.resources.crew(pending, self._limits[1])

    @property
    def uses_scheduler(self) -> bool:
        execution = self._plan.study.execution
        return bool(
            execution.scheduler or execution.slurm or (self.is_local and self._crew.dask_workers)
        )

    @property
    def threads_to_book(self) -> int:
        """The fewest with which no more than the crew's jobs fit into Snakemake's cores."""
        return self._limits[0] // (self._crew.jobs + 1) + 1

    def threads_for(self, job_mb: int) -> int:
        """Return the threads to reserve for jobs that each take one core and this much memory."""
        cores, machine = self._limits
        return cores // (max(1, min(machine.cores, int(machine.memory_mb // job_mb))) + 1) + 1

    def notice(self, job: Job) -> None:
        """Record that a job has entered the graph, as jobs do after a checkpoint."""
        if self._progress and job.stage == ESTIMATION and not job.outputs[0].exists():
            self._progress.expect(job, self.resources.seconds(job))

    def start(self) -> None:
        """Start the run's services, once Snakemake knows which jobs it will run."""
        plan = self._plan
        running = self._ending.cleanups
        self._ending.catch_signals()
        atexit.register(self.stop)  # Snakemake calls no handler after an error of its own
        running.enter_context(claim(plan))
        if internals.hides_progress(self._workflow):
            internals.log_only(logging.WARNING)
        internals.lift_default_rate_limit(self._workflow)
        self.outputs = internals.outputs_to_build(self._workflow)
        due = [job for job in plan.jobs.values() if job.outputs[0].as_posix() in self.outputs]
        heavy = [job for job in due if job.stage.is_heavy]
        more_may_follow = any("/stages/precision/" in path for path in self.outputs)
        if self.is_local and not self.uses_scheduler:
            self._refuse_what_cannot_fit(heavy)
        if heavy or more_may_follow:
            self._start_workers()
        if self.is_local:
            rules = {job.rule for job in due}
            running.enter_context(job_server(self._frozen, rules, self.uses_scheduler))
        self._progress = running.enter_context(Progress(plan.root / STATE))
        for job in due:
            if job.stage == TRACE or job.stage.is_heavy:
                self._progress.expect(job, self.resources.seconds(job))
        self._ending.catch_signals(scheduling=True)

    def _refuse_what_cannot_fit(self, heavy: list[Job]) -> None:
        needed = max(map(self.resources.memory_mb, heavy), default=0)
        memory_mb = self._limits[1].memory_mb
        if needed > memory_mb:
            raise RispipeError(
                f"one core needs about {needed} MB, and this run may use {memory_mb:.0f} MB. Raise "
                "--resources mem_mb, use a larger machine or a cluster, or make the arrays or "
                "execution.shard_drops smaller."
            )

    def _start_workers(self) -> None:
        from rispipe.pipeline.workers.clusters import connect, local_cluster
        from rispipe.pipeline.workers.slurm import slurm_cluster

        execution = self._plan.study.execution
        running = self._ending.cleanups
        if execution.scheduler:
            with connect(execution.scheduler) as client:
                if not client.nthreads():
                    print(f"rispipe: waiting for workers at {execution.scheduler}", file=sys.stderr)
        elif execution.slurm:
            logs = self._plan.root / "logs" / "dask"
            needed_mb = self.resources.worker_mb
            cluster = slurm_cluster(execution.slurm, needed_mb, logs, self._ending.abort)
            os.environ[environment.SCHEDULER] = running.enter_context(cluster)
        elif self.uses_scheduler:
            os.environ[environment.SCHEDULER] = running.enter_context(
                local_cluster(self._crew.dask_workers)
            )

    def stop(self) -> None:
        self._ending.catch_signals()
        self._ending.cleanups.close()
