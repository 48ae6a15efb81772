"""Running a job of the workflow in its results folder, with its workers and its progress."""

import os
import time
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

from rispipe.errors import RispipeError
from rispipe.graph import execute, stages
from rispipe.graph.folder import Folder
from rispipe.graph.jobs import STATE, Job
from rispipe.graph.plan import Plan
from rispipe.pipeline import environment
from rispipe.pipeline.planning.run_times import run_times
from rispipe.tasks import DropTask


def _run_on_workers(plan: Plan, job: Job, folder: Folder, workers: int) -> float:
    from rispipe.pipeline.jobs.replay import explaining_failures
    from rispipe.pipeline.progress import drop_counter
    from rispipe.pipeline.workers.backends import drop_runner

    execution = plan.study.execution
    address = execution.scheduler or os.environ.get(environment.SCHEDULER, "")
    if execution.slurm and not address:
        raise RispipeError(
            "execution.slurm has no workers. In a module, call its session from `onstart`."
        )
    counter = drop_counter(plan.root / STATE, job.outputs[0])
    seconds = []
    with (
        nullcontext() if job.stage == stages.PLACEMENT else explaining_failures(plan, job, folder),
        drop_runner(workers, address, counter, urgent=job.stage != stages.ESTIMATION) as run,
    ):

        def timed(tasks: Sequence[DropTask]) -> list[Any]:
            began = time.monotonic()
            results = run(tasks)
            seconds.append(time.monotonic() - began)
            return results

        execute.run(job, folder, run=timed)
    return sum(seconds)


def run_in_folder(plan: Plan, job: Job, workers: int = 1) -> float:
    """Run a job whose inputs exist, and return the seconds for which it had drops running."""
    folder = Folder(plan.root)
    if job.stage.is_heavy:
        return _run_on_workers(plan, job, folder, workers)
    if job.stage == stages.SHORTCUTS:
        folder.link(job)
    elif job.stage == stages.REPORT:
        job_seconds, drop_seconds = run_times(plan)
        execute.run(job, folder, job_seconds=job_seconds, drop_seconds=drop_seconds)
    else:
        execute.run(job, folder)
    return 0.0
