"""The wall times that Snakemake recorded for a study's jobs."""

import csv

from rispipe.pipeline.planning.freezing import FrozenStudy
from rispipe.pipeline.planning.plan import Job, Plan


def job_seconds(plan: Plan) -> dict[Job, float]:
    """For each job that has run."""
    seconds = {}
    for job in plan.jobs.values():
        benchmark = plan.root / "benchmarks" / f"{job.label}.tsv"
        if benchmark.exists():
            for row in csv.DictReader(benchmark.read_text().splitlines(), delimiter="\t"):
                seconds[job] = float(row["s"])
    return seconds


def run_times(frozen: FrozenStudy) -> tuple[dict[str, list[float]], dict[str, float]]:
    """Each rule's job times, and the time of one drop of each scenario over its whole sweep."""
    plan = Plan(frozen)
    by_rule: dict[str, list[float]] = {}
    per_drop = {}
    for job, seconds in job_seconds(plan).items():
        by_rule.setdefault(job.rule, []).append(seconds)
        if job.rule == "estimation":
            per_drop[job.outputs[0]] = seconds / len(job.drops)
    return by_rule, {
        name: sum(per_drop.get(point[0], 0) for point in files["estimation"])
        for name, files in plan.stage_files.items()
    }
