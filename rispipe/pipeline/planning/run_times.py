"""The wall times that Snakemake recorded for a study's jobs."""

import csv

from rispipe.graph.jobs import Job
from rispipe.graph.plan import Plan
from rispipe.graph.stages import ESTIMATION


def job_seconds(plan: Plan) -> dict[Job, float]:
    """Return the time of each job that has run."""
    seconds = {}
    for job in plan.jobs.values():
        benchmark = plan.root / "benchmarks" / f"{job.label}.tsv"
        if benchmark.exists():
            for row in csv.DictReader(benchmark.read_text().splitlines(), delimiter="\t"):
                seconds[job] = float(row["s"])
    return seconds


def run_times(plan: Plan) -> tuple[dict[str, list[float]], dict[str, float]]:
    """Return each rule's job times, and each scenario's time for one drop over its whole sweep."""
    seconds = job_seconds(plan)
    by_rule: dict[str, list[float]] = {}
    for job, taken in seconds.items():
        by_rule.setdefault(job.rule, []).append(taken)

    def per_drop(scenario: str) -> float:
        first = (files[0].job for files in plan.shards(scenario, ESTIMATION.rule, 1))
        return sum(seconds.get(job, 0) / len(job.drops) for job in first)

    return by_rule, {name: per_drop(name) for name in plan.study.scenarios}
