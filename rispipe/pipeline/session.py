"""The bridge between the Snakefile and a plan."""

import atexit
import logging
import math
import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from rispipe.errors import InputError, RispipeError
from rispipe.locations import IN_CHECKOUT, PROJECT, shipped_studies
from rispipe.pipeline.freezing import FROZEN_KEY, SCHEDULER_VARIABLE, freeze, retire_stamps, thaw
from rispipe.pipeline.ownership import claim
from rispipe.pipeline.plan import HEAVY_RULES, FrozenStudy, Job, Plan
from rispipe.pipeline.progress import showing_progress
from rispipe.pipeline.resources import Resources

# What SLURM is asked for, over the estimate: nodes differ, and a job that is cut off is wasted.
_TIME_MARGIN, _TIME_SPARE_MIN = 4, 5
_MEMORY_MARGIN = 2


@contextmanager
def _ending_on_user_errors() -> Iterator[None]:
    try:
        yield
    except RispipeError as error:
        print(f"rispipe: {error}", file=sys.stderr, flush=True)
        os._exit(2 if isinstance(error, InputError) else 1)  # Snakemake would add a traceback


def _read_plan(workflow: Any) -> Plan:
    """From the frozen study if there is one. Snakemake's own reading of the file is not used."""
    settings = workflow.config_settings
    if FROZEN_KEY in settings.config:
        return thaw(Path(settings.config[FROZEN_KEY]))
    from rispipe.inputs.study import load_study

    if len(settings.configfiles) > 1:
        raise InputError("--configfile: give one study, and join others to it with `extends`.")
    source = settings.configfiles[0] if settings.configfiles else shipped_studies()["paper"]
    study = load_study(Path(os.path.relpath(source)), settings.config)
    for note in study.notes:
        print(f"rispipe: note: {note}", file=sys.stderr)
    return Plan(FrozenStudy.of(study))


class Session:
    """One invocation of Snakemake. Its methods give a rule's directives for the rule named."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._running = workflow, ExitStack()
        with _ending_on_user_errors():
            self.plan = _read_plan(workflow)
            frozen = (
                self._take_charge()
                if workflow.is_main_process
                else workflow.config_settings.config[FROZEN_KEY]
            )
        self._resources = Resources(self.plan)
        self.root = str(self.plan.root)
        self.job_command = shlex.join(
            [sys.executable, "-P", "-m", "rispipe.pipeline.job", str(frozen)]
        )
        if IN_CHECKOUT:  # jobs must run this checkout's code, installed or not
            paths = [
                str(PROJECT),
                *filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep)),
            ]
            os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(paths))

    def _take_charge(self) -> Path:
        workflow = self._workflow
        if not workflow.output_settings.dryrun:
            self._lock = claim(self.plan)
        frozen = freeze(self.plan)
        # A cluster job starts Snakemake anew, with these settings.
        workflow.config_settings.configfiles = []
        workflow.config_settings.config_args = [f"{FROZEN_KEY}={frozen}"]
        return frozen

    @property
    def targets(self) -> list[str]:
        final = [job for job in self.plan.jobs.values() if job.stamp]
        return [str(path) for job in final for path in job.outputs]

    def _job(self, rule: str, wildcards: Any) -> Job:
        return self.plan.jobs[rule, "/".join(wildcards)]

    def name(self, wildcards: Any) -> str:
        return shlex.quote("/".join(wildcards))

    def inputs(self, rule: str) -> Callable[[Any], list[str]]:
        def paths(wildcards: Any) -> list[str]:
            # As --rerun-incomplete, so that a killed run just carries on. It is set here because
            # these settings do not exist until Snakemake builds the graph.
            self._workflow.dag_settings.force_incomplete = True
            job = self._job(rule, wildcards)
            return [str(path) for path in (*job.inputs, job.stamp) if path]

        return paths

    @cached_property
    def _pool_size(self) -> int:
        if not (self._workflow.is_main_process and self._workflow.local_exec):
            return 0
        heavy = [job for job in self.plan.jobs.values() if job.rule in HEAVY_RULES]
        pending = [job for job in heavy if not job.outputs[0].exists()] or heavy
        return self._resources.pool_size(pending, self._workflow.resource_settings.cores or 1)

    def threads(self, rule: str) -> Callable[[Any], int]:
        def count(wildcards: Any) -> int:
            if self._workflow.is_main_process and self._workflow.local_exec:
                return self._resources.local_threads(self._pool_size)
            return self._resources.cluster_threads(self._job(rule, wildcards))

        return count

    def priority(self, rule: str) -> Callable[[Any], int]:
        return lambda wildcards: self._resources.priority(self._job(rule, wildcards))

    def memory_mb(self, rule: str) -> Callable[[Any, int, int], int]:
        def request(wildcards: Any, threads: int, attempt: int) -> int:
            needed = self._resources.memory_mb(self._job(rule, wildcards), threads)
            return int(_MEMORY_MARGIN * needed * 2 ** (attempt - 1))

        return request

    def runtime_min(self, rule: str) -> Callable[[Any, int, int], int]:
        def request(wildcards: Any, threads: int, attempt: int) -> int:
            minutes = self._resources.seconds(self._job(rule, wildcards)) / threads / 60
            return int(math.ceil(_TIME_MARGIN * minutes + _TIME_SPARE_MIN) * 2 ** (attempt - 1))

        return request

    def start(self) -> None:
        """Once Snakemake knows what is to be done."""
        atexit.register(self.stop)  # Snakemake calls no handler after Ctrl-C
        retire_stamps(self.plan)
        if "progress" in map(str, self._workflow.output_settings.quiet or ()):
            # --quiet lets the scheduler's chatter through, which would break up the bar.
            chatter = ("Select jobs to execute", "Execute ")
            logging.getLogger("snakemake.logging").addFilter(
                lambda record: not str(record.msg).startswith(chatter)
            )
        heavy = [
            self._job(job.rule.name, job.wildcards)
            for job in self._workflow.dag.needrun_jobs()
            if job.rule.name in HEAVY_RULES
        ]
        if heavy:
            with _ending_on_user_errors():
                self._reach_workers()
        seconds = {job: self._resources.seconds(job) for job in heavy if job.drops}
        self._running.enter_context(showing_progress(self.plan, seconds))

    def _reach_workers(self) -> None:
        from rispipe.pipeline.clusters import connect, local_cluster, slurm_cluster

        execution, running = self.plan.study.execution, self._running
        address = execution.scheduler
        if address:
            with connect(address) as client:
                if not client.nthreads():
                    print(f"rispipe: waiting for workers at {address}", file=sys.stderr)
        elif execution.slurm:
            logs = str(self.plan.root / "logs" / "dask")
            address = running.enter_context(slurm_cluster(execution.slurm, logs))
        elif self._pool_size:
            address = running.enter_context(local_cluster(self._pool_size))
        os.environ[SCHEDULER_VARIABLE] = address

    def stop(self) -> None:
        self._running.close()
