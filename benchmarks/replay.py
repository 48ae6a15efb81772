"""Overhead of a finished run, and its job times replayed on more cores (a simulation).

    python -m benchmarks.replay [STUDY]

Run it in the checkout. The study's results must come from a run with no pool of workers, which is
what the paper's study gets on two cores.
"""

import heapq
import itertools
import re
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

from rispipe.graph.jobs import files_in
from rispipe.graph.memory import SimulationRun
from rispipe.pipeline.planning.freezing import FrozenStudy
from rispipe.pipeline.planning.machine import Machine
from rispipe.pipeline.planning.resources import Resources
from rispipe.pipeline.planning.run_times import job_seconds
from rispipe.pipeline.workers.backends import drop_runner
from rispipe.pipeline.workers.clusters import connect, local_cluster
from rispipe.storage.netcdf import open_dataset
from rispipe.study.loading import load_study
from rispipe.study.study_files import find_study
from rispipe.tasks import DropTask
from tests.stages import run_drops
from tests.support import small_study

CORES = (2, 32, 512)


class DaskCosts(NamedTuple):
    """Seconds: for a worker to start and load the engine, for a job to join, and for a task."""

    start: float
    join: float
    task: float


def elapsed(function, *arguments, **options):
    began = time.monotonic()
    function(*arguments, **options)
    return time.monotonic() - began


def measure_dask(task_bytes):
    simulation = load_study(small_study(drops=2)).scenario(None).simulations[0]
    run_drops(simulation, range(2))
    began = time.monotonic()
    with drop_runner(2, "", lambda: None) as run:
        run_drops(simulation, range(2), SimulationRun(simulation, run=run))
        start = time.monotonic() - began
        task = elapsed(run, [DropTask(None, partial(len, bytes(task_bytes)))] * 200) / 200
    with local_cluster(1) as address, ExitStack() as stack:
        join = elapsed(stack.enter_context, connect(address))
    return DaskCosts(start, join, task)


def files_read(job):
    return [file.path for file in files_in(job.inputs)]


def makespan(plan, cores, seconds, engine_seconds, dask):
    """Snakemake starts jobs by priority as it has cores to book, and the cores take pieces in turn.

    With no pool a job is one piece. With one, it is its start-up and then a piece for each drop.
    """
    resources = Resources(plan)
    heavy = [job for job in seconds if job.stage.is_heavy]
    pool, most_jobs = resources.crew(heavy, Machine(cores, sys.maxsize))

    def phases(job):
        """Lists of pieces, each of which must end before the next begins."""
        if not pool or not job.stage.is_heavy:
            return [[seconds[job]]]
        drops, rounds = len(job.drops), 1
        if job.rule == "tuning":  # each round tries two candidates, and the first more
            drops = job.subject.simulation.tuning.drops
            rounds = open_dataset(job.outputs[0]).sizes["candidate"] // 2
        each = engine_seconds[job] / drops / rounds + dask.task
        return [[seconds[job] - engine_seconds[job] + dask.join], *[[each] * drops] * rounds]

    def threads(job):
        return cores // (most_jobs + 1) + 1 if job.stage.is_heavy else 1

    def begin_phase(job):
        pieces, is_first = remaining[job].pop(0), job not in unfinished
        unfinished[job] = len(pieces)
        urgency = 0 if is_first else 1 if job.rule == "tuning" else 2
        for piece in pieces:
            heapq.heappush(queue, (urgency, next(order), piece, job))

    waiting = sorted(seconds, key=resources.priority, reverse=True)
    order, remaining, unfinished, made, queue = itertools.count(), {}, {}, set(), []
    running = [(dask.start, next(order), None) for _ in range(pool)]
    now, unbooked = 0.0, cores
    while waiting or queue or running:
        for job in [job for job in waiting if made.issuperset(files_read(job))]:
            if threads(job) <= unbooked:
                unbooked -= threads(job)
                waiting.remove(job)
                remaining[job] = phases(job)
                begin_phase(job)
        while queue and len(running) < cores:
            *_, piece, job = heapq.heappop(queue)
            heapq.heappush(running, (now + piece, next(order), job))
        now, _, job = heapq.heappop(running)
        if job:
            unfinished[job] -= 1
            if not unfinished[job] and remaining[job]:
                begin_phase(job)
            elif not unfinished[job]:
                unbooked += threads(job)
                made.update(job.outputs)
    return now


def main(study="paper"):
    plan = FrozenStudy.of(load_study(study)).plan
    seconds = job_seconds(plan)
    if len(seconds) < len(plan.jobs):
        sys.exit(f"Run the study first: rispipe run {study} --cores 2")
    logs = {job: (plan.root / "logs" / f"{job.label}.log").read_text() for job in seconds}
    engine = {job: float(re.search(r"([\d.]+) s in the engine", x)[1]) for job, x in logs.items()}
    dry_run = ["snakemake", "--configfile", find_study(study), "--dry-run"]
    start = elapsed(subprocess.run, dry_run, check=True, capture_output=True)
    # The job server's start is in the first jobs' times. A shard is larger in memory than on disk.
    shard = next(job for job in seconds if job.rule == "correlation")
    dask = measure_dask(open_dataset(shard.outputs[0]).nbytes // len(shard.drops))
    total = sum(seconds.values())
    print(
        f"{len(seconds)} jobs took {total:.0f} s, {sum(engine.values()):.0f} s of it in the engine."
    )
    print(f"Snakemake starts in {start:.1f} s. Dask: {dask}\n")
    print("| Cores | Simulated s | Efficiency |\n|---|---|---|")
    for cores in CORES:
        span = start + makespan(plan, cores, seconds, engine, dask)
        print(f"| {cores} | {span:.0f} | {(start + total) / (cores * span):.0%} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
