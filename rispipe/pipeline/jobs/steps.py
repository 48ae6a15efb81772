"""What each rule does: read its inputs, call its stage, write its outputs.

A job may be one short process, so each step imports only what it uses.
"""

import argparse
import json
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from rispipe.derived.study import Scenario
from rispipe.errors import RispipeError
from rispipe.pipeline import environment
from rispipe.pipeline.planning.freezing import FrozenStudy, outdate, stamp_folder
from rispipe.settings.simulation import Simulation
from rispipe.storage import shortcuts
from rispipe.storage.atomic import write_text
from rispipe.storage.candidates import placed
from rispipe.storage.netcdf import open_dataset, write_dataset

if TYPE_CHECKING:
    from rispipe.propagation.links import Drop
    from rispipe.sites.site import Site
    from rispipe.streams import Streams
    from rispipe.tasks import DropTask, Runner


@dataclass
class Task:
    """One job's command line, and how long it has had drops running."""

    frozen: FrozenStudy
    options: argparse.Namespace
    seconds_in_drops: float = 0.0

    @property
    def scenarios(self) -> dict[str, Scenario]:
        """Those that it names, cut down to its drops."""
        names = self.options.scenario
        counts = zip(names, self.options.drops or [None] * len(names), strict=True)
        return {name: self.frozen.study.scenarios[name].with_drops(x) for name, x in counts}

    @cached_property
    def places(self) -> list[xr.Dataset]:
        return [open_dataset(path) for path in self.options.places]

    @cached_property
    def simulation(self) -> Simulation:
        (scenario,) = self.scenarios.values()
        own = scenario.simulation(int(self.options.point), self.options.check)
        return placed(own, *self.places)

    @property
    def results(self) -> dict[str, xr.Dataset]:
        return {path.parent.name: open_dataset(path) for path in self.options.results}

    @cached_property
    def site(self) -> "Site":
        from rispipe.sites.site import site_of

        return site_of(self.simulation, [open_dataset(path) for path in self.options.traces])

    def write_shard(self, dataset: xr.Dataset) -> None:
        options = self.options
        read = {
            "geometry": options.geometry,
            "correlation": options.correlation,
            "tuning": options.searches,
            "trace": options.traces,
        }
        write_dataset(shortcuts.with_sources(dataset, read), options.output[0])

    def by_point(self, files: Sequence[Path]) -> dict[str, list[dict[str, list[Path]]]]:
        """For each scenario and point, its own `files` under "", and then those of each check."""
        own = iter(files)
        checks = iter(self.options.checks)
        size = self.frozen.study.execution.shard_drops

        def runs(scenario: Scenario, point: int) -> dict[str, list[Path]]:
            return {
                check: [
                    next(checks if check else own)
                    for _ in scenario.simulation(point, check).shards(size)
                ]
                for check in ("", *(scenario.checks(point) if self.options.checks else ()))
            }

        return {
            name: [runs(scenario, point) for point in range(len(scenario.simulations))]
            for name, scenario in self.scenarios.items()
        }

    @contextmanager
    def runner(
        self, drop_of: "Callable[[Streams], Drop] | None", searches: Sequence[xr.Dataset]
    ) -> Iterator["Runner"]:
        from rispipe.pipeline.jobs.replay import explaining_failures
        from rispipe.pipeline.progress import drop_counter
        from rispipe.pipeline.workers.backends import drop_runner

        options = self.options
        execution = self.frozen.study.execution
        address = execution.scheduler or os.environ.get(environment.SCHEDULER, "")
        if execution.slurm and not address:
            raise RispipeError(
                "execution.slurm has no workers. In a module, call its session from `onstart`."
            )
        (output,) = options.output
        counter = drop_counter(self.frozen.state, output)
        failed = self.frozen.root / "logs" / "failed" / f"{output.parent.name}-{output.stem}"
        with (
            explaining_failures(options.scenario[0], self.simulation, drop_of, searches, failed)
            if drop_of
            else nullcontext(),
            drop_runner(options.workers, address, counter, options.step != "estimation") as run,
        ):

            def timed(tasks: Sequence["DropTask"]) -> list[Any]:
                began = time.monotonic()
                results = run(tasks)
                self.seconds_in_drops += time.monotonic() - began
                return results

            yield timed


def _buildings(task: Task) -> None:
    from rispipe.stages.buildings import buildings

    task.write_shard(buildings(task.simulation))


def _trace(task: Task) -> None:
    from rispipe.derived.trace_parts import TracePart
    from rispipe.stages.trace import trace

    options = task.options
    needed = [open_dataset(path) for path in options.traces]
    task.write_shard(trace(task.simulation, TracePart(options.part, options.array), needed))


def _drive_test(task: Task) -> None:
    from rispipe.stages.drive_test import drive_test

    inputs = [open_dataset(path) for path in task.options.traces]
    task.write_shard(drive_test(task.simulation, task.options.part, inputs))


def _placement(task: Task) -> None:
    from rispipe.placement.search import placement

    (scenario,) = task.scenarios.values()
    facades = task.places[0] if task.places else None
    traces = [open_dataset(path) for path in task.options.traces]
    with task.runner(None, []) as run:
        task.write_shard(placement(task.simulation, scenario.answer, traces, facades, run))


def _geometry(task: Task) -> None:
    from rispipe.stages.geometry import geometry

    first, last = task.options.shard
    task.write_shard(geometry(task.simulation, range(first, last + 1), task.site))


def _correlation(task: Task) -> None:
    from rispipe.stages.correlation import correlation

    task.write_shard(correlation(task.simulation, open_dataset(*task.options.geometry)))


def _tuning(task: Task) -> None:
    from rispipe.stages.tuning import tuning

    earlier = [open_dataset(path) for path in task.options.searches]
    with task.runner(task.site, earlier) as run:
        task.write_shard(tuning(task.simulation, task.site, task.options.search, earlier, run))


def _estimation(task: Task) -> None:
    from rispipe.stages.estimation import estimation
    from rispipe.stages.geometry import drops_in

    options = task.options
    drops, correlated, *searches = map(
        open_dataset, [*options.geometry, *options.correlation, *options.searches]
    )
    first = int(drops["drop"][0])
    with task.runner(lambda streams: drops_in(drops)[streams.drop - first], searches) as run:
        estimated = estimation(task.simulation, drops, correlated, searches, run)
    task.write_shard(estimated)


def _dataset(task: Task) -> None:
    from rispipe.stages.dataset import dataset
    from rispipe.storage.training_data import files_beside, save

    options = task.options
    keys = task.frozen.study.dataset
    assert keys
    read = *options.geometry, *options.correlation, *options.estimation, *options.searches
    first, last = options.shard
    folder = files_beside(options.output[0])
    index = dataset(
        task.simulation,
        keys,
        range(first, last + 1),
        [open_dataset(path) for path in read],
        lambda blocks, name: save(blocks, folder / name),
    )
    write_dataset(index, options.output[0])


def _split(task: Task) -> None:
    from rispipe.storage.tables import write_csv
    from rispipe.storage.training_data import gather

    (scenario,) = task.scenarios.values()
    keys = task.frozen.study.dataset
    assert keys
    (index,) = task.options.output
    write_csv(gather(task.options.shards, keys, scenario.axes, index.parent), index)


def _results_from_shards(task: Task) -> dict[str, xr.Dataset]:
    from rispipe.stages.spectral_efficiency import scenario_result

    def result(scenario: Scenario, files: list[dict[str, list[Path]]]) -> xr.Dataset:
        places = [list(islice(searched, len(x.system.placed_kinds))) for x in scenario.simulations]
        return scenario_result(
            scenario, lambda point, check: map(open_dataset, files[point][check]), places
        )

    searched = iter(task.places)
    files = task.by_point(task.options.estimation)
    return {name: result(scenario, files[name]) for name, scenario in task.scenarios.items()}


def _precision(task: Task) -> None:
    from rispipe.analysis.precision import next_drops

    drops = dict(zip(task.options.scenario, task.options.drops, strict=True))
    following = next_drops(task.frozen.study, _results_from_shards(task), drops)
    write_text(task.options.output[0], json.dumps(following))


def _make_shortcuts(task: Task, shards: Sequence[Path]) -> tuple[dict[str, list[list[str]]], bool]:
    ((name, scenario),) = task.scenarios.items()
    points = task.by_point(shards)[name]
    files = shortcuts.stages_behind([point[""] for point in points])
    if task.options.checks:
        reruns = [[x for check in point if check for x in point[check]] for point in points]
        files["checks"] = shortcuts.stages_behind(reruns)["estimation"]
    return files, shortcuts.make_shortcuts(task.frozen.root / name, scenario.axes, files)


def _shortcuts(task: Task) -> None:
    if _make_shortcuts(task, task.options.shards)[1]:
        # The scenario's result has its shortcuts rebuilt with it, should the settings go back.
        outdate(stamp_folder(task.frozen.state, f"spectral_efficiency/{task.options.scenario[0]}"))


def _spectral_efficiency(task: Task) -> None:
    ((name, result),) = _results_from_shards(task).items()
    files, _ = _make_shortcuts(task, task.options.estimation)
    result.attrs |= {"scenario": name, "stage_files": json.dumps(files)}
    write_dataset(result, task.options.output[0])


def _candidates(task: Task) -> None:
    from rispipe.placement.table import placement_table
    from rispipe.storage.tables import TABLE_DIGITS, write_csv

    ((name, scenario),) = task.scenarios.items()
    write_csv(placement_table(task.results[name], scenario), task.options.output[0], TABLE_DIGITS)


def _fixed_phases(task: Task) -> None:
    from rispipe.report.fixed_phases import phase_table
    from rispipe.storage.tables import TABLE_DIGITS, write_csv

    ((name, scenario),) = task.scenarios.items()
    write_csv(phase_table(task.results[name], scenario), task.options.output[0], TABLE_DIGITS)


def _figure(task: Task) -> None:
    from rispipe.figures.plots import table_in_study
    from rispipe.figures.render import write_figure

    study = task.frozen.study
    figure = study.figures[task.options.figure]
    results = task.results or {figure.scenario: open_dataset(*task.options.geometry)}
    table = table_in_study(figure, results, study)
    pool = open_dataset(*task.options.traces) if task.options.traces else None
    write_figure(figure, table, study.style, task.options.output, pool)


def _layer(task: Task) -> None:
    from rispipe.sites.latitudes import layer_text
    from rispipe.storage.tables import read_csv

    (scenario,) = task.scenarios.values()
    assert scenario.globe
    write_text(task.options.output[0], layer_text(read_csv(*task.options.table), scenario.globe))


def _summary(task: Task) -> None:
    from rispipe.report.tables import study_tables
    from rispipe.storage.tables import TABLE_DIGITS, write_csv

    *paths, findings = task.options.output
    tables, found = study_tables(task.frozen.study, task.results)
    for table, path in zip(tables, paths, strict=True):
        write_csv(table, path, TABLE_DIGITS)
    write_text(findings, json.dumps(found))


def _report(task: Task) -> None:
    from rispipe.pipeline.planning.run_times import run_times
    from rispipe.report.page import render_report

    page = render_report(
        task.frozen.study,
        json.loads(task.options.findings[0].read_bytes()),
        {path.stem: path.read_bytes() for path in task.options.figures},
        *run_times(task.frozen),
    )
    write_text(task.options.output[0], page)


STEPS: dict[str, Callable[[Task], None]] = {
    "buildings": _buildings,
    "trace": _trace,
    "drive_test": _drive_test,
    "placement": _placement,
    "geometry": _geometry,
    "correlation": _correlation,
    "tuning": _tuning,
    "estimation": _estimation,
    "dataset": _dataset,
    "split": _split,
    "precision": _precision,
    "shortcuts": _shortcuts,
    "spectral_efficiency": _spectral_efficiency,
    "candidates": _candidates,
    "fixed_phases": _fixed_phases,
    "figure": _figure,
    "layer": _layer,
    "summary": _summary,
    "report": _report,
}
