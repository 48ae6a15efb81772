"""The plan of a study: every job, with what it is given and the files that it reads."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from rispipe.derived.result_names import CHOSEN, TABLES
from rispipe.derived.study import Study
from rispipe.graph import stages
from rispipe.graph.jobs import STATE, File, Graph, Job, Subject, files_in
from rispipe.graph.simulation_jobs import SimulationJobs
from rispipe.settings.dataset import Dataset
from rispipe.settings.presentation import Figure
from rispipe.settings.views import only, without

_SHARD_DROPS = "execution.shard_drops"
# Gives what a round of `precision` decided: the drops of each scenario in the next round.
Outcome = Callable[[Job], Mapping[str, int]]


class Plan:
    """All jobs of a study. With `precision`, a run may need only the first few of its shards."""

    def __init__(self, study: Study, code: Mapping[str, str] | None = None) -> None:
        self.study = study
        self.root = Path("results", study.name)
        self._graph = Graph(self.root, code)
        self._points: dict[str, list[SimulationJobs]] = {}
        self._estimated: dict[str, list[dict[str, list[File]]]] = {}
        self._groups: dict[tuple[str, ...], Job] = {}

    @cached_property
    def jobs(self) -> dict[tuple[str, str], Job]:
        """All of them, by rule and name, but for the rounds of `precision`."""
        study = self.study
        results = {name: self._result(name).file() for name in study.scenarios}
        for name, result in results.items():
            self._add_tables_of(name, result)
        figures = {key: self._add_figure(key, x, results) for key, x in study.figures.items()}
        if study.dataset:
            self._add_dataset(study.dataset)
        summary = self._graph.add_final(
            stages.SUMMARY,
            "",
            [*(f"{name}.csv" for name in TABLES), f"{STATE}/findings.json"],
            {"study": only(study, ["scenarios", "claims"]), "statistics": study.statistics},
            {"results": results},
        )
        if globes := [x.globe for x in study.scenarios.values() if x.recommends and x.globe]:
            table = {"table": summary.file(TABLES.index("recommendation"))}
            given = {"globe": globes[0]}
            self._graph.add_final(stages.LAYER, CHOSEN, [f"{CHOSEN}.geojson"], given, table)
        self._graph.add_final(
            stages.REPORT,
            "",
            ["report.html"],
            {"study": without(study, ["style", "execution", "dataset"])},
            {"findings": summary.file(-1), "images": figures},
        )
        return dict(self._graph.jobs)

    @property
    def final_jobs(self) -> list[Job]:
        """The jobs whose outputs have fixed names."""
        return [job for job in self.jobs.values() if job.stamps]

    def points(self, scenario: str) -> list[SimulationJobs]:
        """Return the jobs of each point of a scenario's sweep."""
        if scenario not in self._points:
            own = self.study.scenarios[scenario]
            self._points[scenario] = [
                SimulationJobs.placed(self._graph, Subject(scenario, simulation=x), own.answer)
                for x in own.simulations
            ]
        return self._points[scenario]

    def _first(self, files: list[File], drops: int | None) -> list[File]:
        return files[: drops and math.ceil(drops / self.study.execution.shard_drops)]

    def _shards_of(self, jobs: SimulationJobs, stage: str) -> list[File]:
        shards = jobs.simulation.shards(self.study.execution.shard_drops)
        return [jobs.shard(stage, drops) for drops in shards]

    def shards(self, scenario: str, stage: str, drops: int | None = None) -> list[list[File]]:
        """List a stage's files at each point, for all drops or the first `drops`."""
        return [self._first(self._shards_of(x, stage), drops) for x in self.points(scenario)]

    def _with_reruns(self, scenario: str, point: int) -> dict[str, list[File]]:
        own = self.study.scenarios[scenario]
        runs = {"": self.points(scenario)[point]}
        for check, simulation in own.checks(point).items():
            runs[check] = runs[""].rerun(check, simulation, own.searches_anew(point, check))
        return {check: self._shards_of(x, stages.ESTIMATION.rule) for check, x in runs.items()}

    def _behind_result(self, scenario: str, drops: int | None = None) -> dict[str, Any]:
        points = self.points(scenario)
        if scenario not in self._estimated:
            self._estimated[scenario] = [self._with_reruns(scenario, x) for x in range(len(points))]
        estimation = [
            {check: self._first(files, drops) for check, files in runs.items()}
            for runs in self._estimated[scenario]
        ]
        return {"estimation": estimation, "places": [jobs.places for jobs in points]}

    def _behind_round(self, counts: Mapping[str, int | None]) -> dict[str, Any]:
        behind = {name: self._behind_result(name, drops) for name, drops in counts.items()}
        return {x: {name: behind[name][x] for name in counts} for x in ("estimation", "places")}

    def _all_rounds(self, scenario: str) -> Job | None:
        """Return a job that stands for every round in which the scenario's precision is checked."""
        group = next((x for x in self.study.precision_groups if scenario in x), None)
        if group and group not in self._groups:
            part = {
                "scenarios": {name: self.study.scenarios[name] for name in group},
                "claims": self.study.claims_about(group),
            }
            given = {"study": only(self.study.model_copy(update=part), [*part, _SHARD_DROPS])}
            key = self._graph.key(stages.PRECISION, given, self._behind_round(dict.fromkeys(group)))
            self._groups[group] = Job(stages.PRECISION, key, "", (), given)
        return self._groups[group] if group else None

    def _round(self, rounds: Job, number: int, counts: Mapping[str, int]) -> Job:
        name = f"{rounds.key}/round-{number}"
        return replace(
            rounds,
            name=name,
            outputs=(self.root / "stages" / rounds.rule / f"{name}.json",),
            given={**rounds.given, "counts": counts},
            inputs=self._behind_round(counts),
            # Snakemake overlooks the inputs of a job that waits for a checkpoint. Without its
            # stamp here, a result from other settings would count as up to date.
            stamps=tuple(self._result(scenario).stamps[0] for scenario in counts),
        )

    def _settled(self, rounds: Job, outcome: Outcome) -> dict[str, int]:
        return self.study.settled_drops(
            rounds.given["study"].scenarios,
            lambda number, counts: dict(outcome(self._round(rounds, number, counts))),
        )

    def final_drops(self, scenario: str, outcome: Outcome) -> int | None:
        """Follow the rounds of `precision`. Return None if the scenario takes all its drops."""
        rounds = self._all_rounds(scenario)
        return self._settled(rounds, outcome)[scenario] if rounds else None

    def _result(self, name: str) -> Job:
        if known := self._graph.jobs.get((stages.RESULT.rule, name)):
            return known
        rounds = self._all_rounds(name)  # whose key decides the drops that it has in the end
        given = {"scenario": self.study.scenarios[name], "rounds": rounds and rounds.key}
        inputs = self._behind_result(name)
        return self._graph.add_final(stages.RESULT, name, [f"{name}/se.nc"], given, inputs)

    def result(self, name: str, outcome: Outcome) -> Job:
        """Return the job of a scenario's result, with the drops that `precision` settles on."""
        job = self._result(name)
        drops = self.final_drops(name, outcome)
        given = {"scenario": job.given["scenario"].with_drops(drops)}
        return replace(job, given=given, inputs=self._behind_result(name, drops))

    def _round_named(self, name: str, outcome: Outcome) -> Job:
        key, _, last = name.partition("/round-")
        every = filter(None, map(self._all_rounds, self.study.scenarios))
        rounds = {job.key: job for job in every}[key]
        counts: Mapping[str, int] = self.study.first_drops(rounds.given["study"].scenarios)
        for number in range(int(last)):
            counts = outcome(self._round(rounds, number, counts))
        return self._round(rounds, int(last), counts)

    def _shortcuts(self, name: str, outcome: Outcome) -> Job:
        scenario, stage = name.split("/")
        shards = self.shards(scenario, stage, self.final_drops(scenario, outcome))
        given = {"axes": self.study.scenarios[scenario].axes}
        done = self.root / STATE / "linked" / name
        inputs = {"shards": [{"": files} for files in shards]}
        return Job(stages.SHORTCUTS, "", name, (done,), given, inputs)

    def job(self, rule: str, name: str, outcome: Outcome) -> Job:
        """Find any job by its rule and name. Raises KeyError if the study has no such job."""
        if rule == stages.PRECISION.rule:
            return self._round_named(name, outcome)
        if rule == stages.SHORTCUTS.rule:
            return self._shortcuts(name, outcome)
        return self.result(name, outcome) if rule == stages.RESULT.rule else self.jobs[rule, name]

    def _add_tables_of(self, name: str, result: File) -> None:
        scenario = self.study.scenarios[name]

        def add(stage: stages.Stage, output: str) -> Job:
            given = {"scenario": scenario}
            return self._graph.add_final(stage, name, [output], given, {"result": result})

        if scenario.placing_points:
            self._add_layer(add(stages.CANDIDATES, f"{name}/placement.csv").file(), name)
        if scenario.designing_points:
            add(stages.FIXED_PHASES, f"{name}/fixed_phases.csv")

    def _add_layer(self, table: File, scenario: str) -> None:
        if globe := self.study.scenarios[scenario].globe:
            name = table.path.relative_to(self.root).with_suffix("").as_posix()
            given = {"globe": globe}
            self._graph.add_final(stages.LAYER, name, [f"{name}.geojson"], given, {"table": table})

    def _add_dataset(self, keys: Dataset) -> None:
        assert keys.drops
        own = only(keys, ["scheme", "blocks", "cascaded_estimates", "format"])
        shards = []
        for file in files_in(self.shards(keys.scenario, stages.ESTIMATION.rule, keys.drops)):
            job = file.job
            drops = job.drops[: keys.drops - job.drops.start]
            boundary = keys.drops - keys.test_drops  # which only the shard that holds it needs
            given = {
                **job.given,
                "keys": own,
                "first_test_drop": boundary if boundary in drops else None,
            }
            inputs = {**job.inputs, "estimation": file}
            shards.append(self._graph.add(stages.DATASET, drops, given, inputs, job.subject))
        self._graph.add_final(
            stages.SPLIT,
            keys.scenario,
            [f"{keys.scenario}/dataset/index.csv"],
            {"keys": keys, "axes": self.study.scenarios[keys.scenario].axes},
            {"shards": shards},
        )

    def _add_figure(self, key: str, figure: Figure, results: Mapping[str, File]) -> File:
        """Return its PNG file."""
        beside = self.study.maps_beside(figure)
        drawn = [curve.scenario for each in (figure, *beside) for curve in each.curves]
        shown = {name: results[name] for name in drawn or [figure.scenario]}
        names = dict.fromkeys([figure.scenario, *(x.scenario for x in beside), *shown])
        scenarios = {name: self.study.scenarios[name] for name in names}
        first = self.points(figure.scenario)[0]
        kind = figure.traits
        if kind.source == "drive test":
            shown = {figure.scenario: first.levels}
        elif kind.source == "buildings":
            shown = {figure.scenario: first.buildings[0]}
        elif kind.source == "geometry" and not scenarios[figure.scenario].is_mapped_from_results:
            shown = {figure.scenario: self.shards(figure.scenario, stages.GEOMETRY.rule)[0][0]}
        elif kind.shows_one_drop:
            point = scenarios[figure.scenario].point_at(figure.at)
            shards = self.shards(figure.scenario, kind.source)[point]
            shown = {figure.scenario: shards[figure.drop // self.study.execution.shard_drops]}
        backdrop = first.buildings or first.traces
        pool = {"pool": backdrop[0]} if kind.is_site_map and backdrop else {}
        job = self._graph.add_final(
            stages.FIGURE,
            key,
            [f"figures/{key}.{ending}" for ending in ("pdf", "png", "csv")],
            {"figure": figure, "beside": beside, "scenarios": scenarios, "style": self.study.style},
            {"results": shown, **pool},
        )
        if kind.is_site_map:
            self._add_layer(job.file(2), figure.scenario)
        return job.file(1)
