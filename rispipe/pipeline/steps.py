"""What each rule does: read its inputs, call its stage, write its outputs.

A job is one short process, so each step imports only what it uses.
"""

import csv
import json
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import xarray as xr

from rispipe.pipeline.freezing import SCHEDULER_VARIABLE
from rispipe.pipeline.plan import Job, Plan
from rispipe.storage.atomic import write_text
from rispipe.storage.datasets import join_drops, join_sweep
from rispipe.storage.netcdf import open_dataset, write_dataset

if TYPE_CHECKING:
    from rispipe.stages.drops import DropTask, Runner


@dataclass
class Crew:
    """The local workers that a job may use, and how long it has had drops running."""

    workers: int
    seconds_in_drops: float = 0.0

    @contextmanager
    def runner(self, plan: Plan, job: Job) -> Iterator["Runner"]:
        from rispipe.pipeline.backends import drop_runner
        from rispipe.pipeline.progress import drop_counter

        address = os.environ.get(SCHEDULER_VARIABLE, "")
        with drop_runner(
            self.workers, address, drop_counter(plan, job), job.rule == "tuning"
        ) as run:

            def timed(tasks: Sequence["DropTask"]) -> list[Any]:
                began = time.monotonic()
                results = run(tasks)
                self.seconds_in_drops += time.monotonic() - began
                return results

            yield timed


def _results(job: Job) -> dict[str, xr.Dataset]:
    return {path.parent.name: open_dataset(path) for path in job.inputs if path.name == "se.nc"}


def _geometry(plan: Plan, job: Job, crew: Crew) -> None:
    from rispipe.stages.geometry import geometry

    write_dataset(geometry(plan.simulation(job), job.drops), job.outputs[0])


def _correlation(plan: Plan, job: Job, crew: Crew) -> None:
    from rispipe.stages.correlation import correlation

    write_dataset(correlation(plan.simulation(job), open_dataset(job.inputs[0])), job.outputs[0])


def _tuning(plan: Plan, job: Job, crew: Crew) -> None:
    from rispipe.pipeline.replay import explaining_failures
    from rispipe.stages.tuning import tuning

    with explaining_failures(plan, job, []), crew.runner(plan, job) as run:
        curve = tuning(plan.simulation(job), job.outputs[0].stem, run)
    write_dataset(curve, job.outputs[0])


def _estimation(plan: Plan, job: Job, crew: Crew) -> None:
    from rispipe.pipeline.replay import explaining_failures
    from rispipe.stages.estimation import estimation

    placed, correlated, *searches = map(open_dataset, job.inputs)
    with explaining_failures(plan, job, searches), crew.runner(plan, job) as run:
        estimated = estimation(plan.simulation(job), placed, correlated, searches, run)
    write_dataset(estimated, job.outputs[0])


def _spectral_efficiency(plan: Plan, job: Job, crew: Crew) -> None:
    from rispipe.stages.spectral_efficiency import spectral_efficiency

    scenario, files = plan.study.scenarios[job.scenario], plan.stage_files[job.scenario]
    points = [
        join_drops([spectral_efficiency(simulation, open_dataset(path)) for path in shards])
        for simulation, shards in zip(scenario.simulations, files["estimation"], strict=True)
    ]
    relative = {
        stage: [[path.relative_to(plan.root).as_posix() for path in point] for point in paths]
        for stage, paths in files.items()
    }
    result = join_sweep(points, scenario.axes)
    result.attrs |= {"scenario": job.scenario, "stage_files": json.dumps(relative)}
    write_dataset(result, job.outputs[0])


def _figure(plan: Plan, job: Job, crew: Crew) -> None:
    from rispipe.figures.deployment import deployment_table
    from rispipe.figures.plots import result_table
    from rispipe.figures.render import write_figure

    figure = plan.study.figures[job.name]
    if figure.kind == "deployment":
        table = deployment_table(plan.simulation(job).system, open_dataset(job.inputs[0]))
    else:
        table = result_table(figure, _results(job), plan.study.scenarios[job.scenario].answer)
    write_figure(figure, table, plan.study.style, job.outputs)


def _summary(plan: Plan, job: Job, crew: Crew) -> None:
    from rispipe.analysis.tables import TABLE_DIGITS, study_tables
    from rispipe.storage.tables import write_csv

    answers = {name: scenario.answer for name, scenario in plan.study.scenarios.items()}
    tables = study_tables(_results(job), plan.study.claims, answers)
    for table, path in zip(tables, job.outputs, strict=True):
        write_csv(table, path, TABLE_DIGITS)


def job_seconds(plan: Plan) -> dict[Job, float]:
    """The wall time that Snakemake recorded for each job that has run."""
    seconds = {}
    for job in plan.jobs.values():
        if plan.benchmark(job).exists():
            for row in csv.DictReader(plan.benchmark(job).read_text().splitlines(), delimiter="\t"):
                seconds[job] = float(row["s"])
    return seconds


def _report(plan: Plan, job: Job, crew: Crew) -> None:
    from rispipe.analysis.answer import answer_table, tightness_table
    from rispipe.analysis.claims import claims_table
    from rispipe.report.page import render_report

    study, results = plan.study, _results(job)
    by_rule: dict[str, list[float]] = {}
    for done, seconds in job_seconds(plan).items():
        by_rule.setdefault(done.rule, []).append(seconds)
    page = render_report(
        study,
        {name: answer_table(results[name], x.answer) for name, x in study.scenarios.items()},
        {name: tightness_table(results[name], x.answer) for name, x in study.scenarios.items()},
        claims_table(study.claims, results),
        {path.stem: path.read_bytes() for path in job.inputs if path.suffix == ".png"},
        by_rule,
    )
    write_text(job.outputs[0], page)


STEPS: dict[str, Callable[[Plan, Job, Crew], None]] = {
    "geometry": _geometry,
    "correlation": _correlation,
    "tuning": _tuning,
    "estimation": _estimation,
    "spectral_efficiency": _spectral_efficiency,
    "figure": _figure,
    "summary": _summary,
    "report": _report,
}
