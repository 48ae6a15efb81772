"""Overhead of a finished run, and its job times replayed on more cores (a simulation).

    python -m benchmarks.replay [STUDY]

Run it where the study's results are. They must come from a run with one worker to a job, which is
what the paper's study gets on two cores.
"""

import contextlib
import heapq
import math
import re
import subprocess
import sys
import tempfile
import time

from rispipe.inputs.study import load_study
from rispipe.pipeline.backends import drop_runner
from rispipe.pipeline.plan import HEAVY_RULES, FrozenStudy, Plan
from rispipe.pipeline.resources import Resources
from rispipe.pipeline.steps import job_seconds
from rispipe.stages.in_memory import run_stages
from tests.support import small_study

CORES = (2, 32, 512)


def elapsed(function):
    began = time.monotonic()
    function()
    return time.monotonic() - began


def cluster_seconds():
    """What a local Dask cluster adds to a job: starting, loading the engine, and closing."""
    simulation = load_study(small_study(drops=2)).scenario(None).simulations[0]
    run_stages(simulation, [range(2)])

    def with_cluster():
        with drop_runner(2, "", lambda: None) as run:
            run_stages(simulation, [range(2)], run=run)

    return min(elapsed(with_cluster) for _ in range(3))


def makespan(plan, cores, seconds, engine_seconds, cluster):
    """A greedy schedule of the plan's graph, with the workflow's own workers and priorities."""
    with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):  # so that all is pending
        resources = Resources(plan)
        workers = {
            job: resources.workers(job, cores) if job.rule in HEAVY_RULES else 1 for job in seconds
        }

    def duration(job):
        tasks = len(job.drops) or (job.rule == "tuning" and plan.simulation(job).tuning.drops) or 1
        shared = engine_seconds[job] * math.ceil(tasks / workers[job]) / tasks
        return seconds[job] - engine_seconds[job] + shared + cluster * (workers[job] > 1)

    waiting = sorted(seconds, key=resources.priority, reverse=True)
    now, free, running, made, occupied = 0.0, cores, [], set(), 0.0
    while waiting or running:
        for job in [job for job in waiting if made.issuperset(job.inputs)]:
            if workers[job] <= free:
                free -= workers[job]
                occupied += workers[job] * duration(job)
                waiting.remove(job)
                heapq.heappush(running, (now + duration(job), job.label, job))
        now, _, job = heapq.heappop(running)
        free += workers[job]
        made.update(job.outputs)
    return now, occupied


def main(study="paper"):
    plan = Plan(FrozenStudy.of(load_study(study)))
    seconds = job_seconds(plan)
    if len(seconds) < len(plan.jobs):
        sys.exit(f"Run the study first: rispipe run {study} --cores 2")
    logs = {job: (plan.root / "logs" / f"{job.label}.log").read_text() for job in seconds}
    engine = {
        job: float(re.search(r"([\d.]+) s in the engine", log)[1]) for job, log in logs.items()
    }
    dry_run = ["rispipe", "run", study, "--dry-run"]
    start = elapsed(lambda: subprocess.run(dry_run, check=True, capture_output=True))
    cluster, total = cluster_seconds(), sum(seconds.values())
    print(
        f"{len(seconds)} jobs took {total:.0f} s, {sum(engine.values()):.0f} s of it in the engine."
    )
    print(f"Snakemake starts in {start:.1f} s, and a local Dask cluster adds {cluster:.1f} s.\n")
    print("| Cores | Simulated s | Efficiency | Cores occupied |\n|---|---|---|---|")
    for cores in CORES:
        span, occupied = makespan(plan, cores, seconds, engine, cluster)
        offered = cores * (start + span)
        shares = f"{(start + total) / offered:.0%} | {occupied / offered:.0%}"
        print(f"| {cores} | {start + span:.0f} | {shares} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
