"""The plan of a study: every job, with its inputs and outputs.

A stage's files are named by a digest of all that decides them: settings, code and earlier stages.
So scenarios that agree share files, and no file can go stale. Outputs with fixed names each have a
stamp among their inputs, as `settings`.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rispipe.derived.auto_settings import (
    DESIGN,
    FILES_FOR_DELAYS,
    SUBBANDS,
    design_drops,
    searches_before,
    searches_of,
)
from rispipe.derived.dependencies import settings_of
from rispipe.derived.drive_parts import DRIVE_TEST, LEVELS, PLACES, drive_settings, driven_parts
from rispipe.derived.result_names import TABLES
from rispipe.derived.search_for_places import SEARCH
from rispipe.derived.trace_parts import (
    BUILDINGS,
    TracePart,
    building_settings,
    neighbour_parts,
    trace_parts,
)
from rispipe.pipeline.planning.freezing import FrozenStudy, digest, stamp_folder
from rispipe.settings.dataset import Dataset
from rispipe.settings.kinds import DeviceKind
from rispipe.settings.placement import FACADES
from rispipe.settings.presentation import SITE_MAPS, Figure
from rispipe.settings.simulation import Simulation

HEAVY_RULES = (SEARCH, "tuning", "estimation")
SHARDED_STAGES = ("geometry", "correlation", "estimation")
CHECKS = "checks"  # in place of a stage: the `estimation` files of the answer's reruns


@dataclass(frozen=True, eq=False)
class Job:
    rule: str
    name: str  # the rule's wildcards, joined by slashes
    outputs: tuple[Path, ...]
    inputs: Mapping[str, Sequence[Path]] = field(default_factory=dict)
    scenario: str = ""  # the first that needs it
    point: int = 0
    check: str = ""  # a rerun of that point, or its search for places
    drops: range = range(0)
    part: TracePart | None = None

    @property
    def label(self) -> str:
        """The stem of its log and benchmark files."""
        return f"{self.rule}/{self.name}".rstrip("/")


def _contents(simulation: Simulation, drops: range) -> list[Any]:
    chosen = simulation.drop_sources[drops.start : drops.stop]
    return [simulation.drop_padding, *(source.sha256 for source in chosen)]


class Plan:
    """With `precision`, it lists the shards up to the cap, of which a run takes the first few."""

    def __init__(self, frozen: FrozenStudy) -> None:
        self.frozen = frozen
        self.study = frozen.study
        self.root = frozen.root
        self.jobs: dict[tuple[str, str], Job] = {}
        # Scenario → stage → the files of each sweep point.
        self.stage_files: dict[str, dict[str, list[list[Path]]]] = {}
        # Scenario → the `estimation` files of each rerun of each point.
        self._check_files: dict[str, list[list[Path]]] = {}
        for name in self.study.scenarios:
            self._add_stages(name)
        # The digest of each group of scenarios whose precision is checked together.
        self.groups = {self._group_key(group): group for group in self.study.precision_groups}
        results = {name: self._add_result(name) for name in self.study.scenarios}
        figures = [self._add_figure(key, x, results) for key, x in self.study.figures.items()]
        if self.study.dataset:
            self._add_dataset(self.study.dataset)
        tables = [self.root / f"{name}.csv" for name in TABLES]
        findings = frozen.state / "findings.json"
        self._add_final(
            Job("summary", "", (*tables, findings), {"results": list(results.values())}),
            {
                name: (x.answer.model_dump(), x.precision)
                for name, x in self.study.scenarios.items()
            },
            {key: claim.model_dump() for key, claim in self.study.claims.items()},
            self.study.statistics,
        )
        shown = {"findings": [findings], "figures": [job.outputs[1] for job in figures]}
        # It shows the notes too, but not the lines that they point to.
        notes = [note.partition(": ")[2] for note in self.study.notes]
        scenes = (
            x.system.scene for each in self.study.scenarios.values() for x in each.simulations
        )
        notes += {scene.credit for scene in scenes if scene}
        report = Job("report", "", (self.root / "report.html",), shown)
        self._add_final(report, sorted(notes), self.study.reproduces, self.study.assumed)

    def simulation(self, job: Job) -> Simulation:
        return self.study.scenarios[job.scenario].simulation(job.point, job.check)

    @property
    def final_jobs(self) -> list[Job]:
        return [job for job in self.jobs.values() if "settings" in job.inputs]

    def shards(self, scenario: str, stage: str, drops: int | None = None) -> list[Path]:
        """A stage's files, point after point, for all drops or the first `drops`."""
        count = drops and math.ceil(drops / self.study.execution.shard_drops)
        runs = self._check_files[scenario] if stage == CHECKS else self.stage_files[scenario][stage]
        return [path for files in runs for path in files[:count]]

    def _add_final(self, job: Job, *identity: Any) -> Job:
        inputs = {name: sorted(paths) for name, paths in job.inputs.items()}
        key = digest(job.outputs, inputs, self.frozen.code[job.rule], identity)
        stamp = stamp_folder(self.frozen.state, job.label) / key
        self.jobs[job.rule, job.name] = replace(job, inputs={**job.inputs, "settings": [stamp]})
        return job

    def _add_stage(
        self, owner: Job, rule: str, part: str, identity: Any, **inputs: Sequence[Path]
    ) -> Path:
        folders = [path.parent.name for paths in inputs.values() for path in paths]
        name = f"{digest(identity, folders, self.frozen.code[rule])}/{part}"
        output = self.root / "stages" / rule / f"{name}.nc"
        job = replace(owner, rule=rule, name=name, outputs=(output,), inputs=inputs)
        self.jobs.setdefault((rule, name), job)
        return output

    def _add_buildings(self, owner: Job) -> list[Path]:
        simulation = self.simulation(owner)
        own = building_settings(simulation.system)
        identity = [simulation.scene_digest, own]
        return [self._add_stage(owner, BUILDINGS, "blocks", identity)] if own else []

    def _add_part(
        self, owner: Job, piece: TracePart, places: Sequence[Path], driven: Sequence[Path] = ()
    ) -> Path:
        """`places` are those of a search, and `driven` those of a drive test."""
        simulation = self.simulation(owner)
        own = [simulation.scene_digest, piece.settings(simulation.system)]
        needed = driven or [self._add_part(owner, other, []) for other in piece.needs]
        inputs = {
            "traces": [*needed, *self._add_buildings(owner)],
            "places": places if piece.needs_places else [],
        }
        return self._add_stage(replace(owner, part=piece), "trace", piece.name, own, **inputs)

    def _add_traces(self, owner: Job, places: list[Path]) -> list[Path]:
        simulation = self.simulation(owner)
        own = [self._add_part(owner, x, places) for x in trace_parts(simulation.system)]
        others = [self._add_part(owner, x, places) for x in neighbour_parts(simulation.system)]
        levels = [self._add_drive_test(owner, own)] if simulation.drive_source else []
        return own + others + self._add_buildings(owner) + levels

    def _add_drive_test(self, owner: Job, traces: list[Path]) -> Path:
        """Its places are picked, and traced, and then the levels are fitted."""
        simulation = self.simulation(owner)

        def add(part: str, inputs: list[Path]) -> Path:
            identity = drive_settings(simulation, part)
            return self._add_stage(owner, DRIVE_TEST, part, identity, traces=inputs)

        places = add(PLACES, self._add_buildings(owner))
        driven = [self._add_part(owner, piece, [], [places]) for piece in driven_parts(simulation)]
        parts = zip(trace_parts(simulation.system), traces, strict=True)
        direct = [path for piece, path in parts if piece.has_direct_links]
        return add(LEVELS, [traces[0], places, *driven, *direct])

    def _add_placement(self, owner: Job, kind: DeviceKind) -> Path:
        """The file of the chosen places."""
        owner = replace(owner, check=kind.search)
        search = self.simulation(owner)
        facades = []
        if search.system.placement_of(kind).candidates == FACADES:
            facades.append(self._add_part(owner, TracePart(FACADES), []))
        answer = self.study.scenarios[owner.scenario].answer
        identity = [settings_of(SEARCH, search), search.drops, answer.model_dump()]
        traces = self._add_traces(owner, facades)
        return self._add_stage(owner, SEARCH, "places", identity, traces=traces, places=facades)

    def _add_searches(self, owner: Job, site: dict[str, list[Path]]) -> list[Path]:
        simulation = self.simulation(owner)
        searches: list[Path] = []
        for search in searches_of(simulation):
            settings = settings_of(f"tuning {search}", simulation)
            read = FILES_FOR_DELAYS if search == SUBBANDS else simulation.tuning.drops
            job = owner
            its_site = site
            if search == DESIGN:
                job = replace(owner, check=owner.check + DESIGN)
                its_site = site | {"traces": self._add_traces(job, site["places"])}
                read = design_drops(simulation)
            identity = [settings, _contents(simulation, range(read))]
            before = map(searches_of(simulation).index, searches_before(simulation, search))
            earlier = [searches[index] for index in before]
            searches.append(
                self._add_stage(job, "tuning", search, identity, **its_site, searches=earlier)
            )
        return searches

    def _add_simulation(self, owner: Job) -> dict[str, list[Path]]:
        scenario = self.study.scenarios[owner.scenario]
        kinds = self.simulation(owner).system.placed_kinds
        places = [self._add_placement(owner, kind) for kind in kinds]
        site = {"traces": self._add_traces(owner, places), "places": places}
        searches = self._add_searches(owner, site)
        files = self._add_shards(owner, site, searches)
        for check in scenario.checks(owner.point):
            rerun = replace(owner, check=check)
            its_site = site | {"traces": self._add_traces(rerun, places)}
            is_anew = scenario.searches_anew(owner.point, check)
            its_searches = self._add_searches(rerun, its_site) if is_anew else searches
            shards = self._add_shards(rerun, its_site, its_searches)
            self._check_files[owner.scenario].append(shards["estimation"])
        return files | {"tuning": searches, "trace": site["traces"], SEARCH: places}

    def _add_shards(
        self, owner: Job, site: dict[str, list[Path]], searches: list[Path]
    ) -> dict[str, list[Path]]:
        simulation = self.simulation(owner)
        files: dict[str, list[Path]] = {stage: [] for stage in SHARDED_STAGES}
        keys = {stage: digest(settings_of(stage, simulation)) for stage in files}
        for drops in simulation.shards(self.study.execution.shard_drops):
            shard = replace(owner, drops=drops)
            part = f"drops-{drops[0]:05}-{drops[-1]:05}"
            made: dict[str, list[Path]] = {}
            for stage in SHARDED_STAGES:
                inputs = made | {"places": site["places"]}
                if stage == "geometry":
                    inputs |= site
                if stage == "estimation":
                    inputs["searches"] = searches
                identity = [keys[stage], _contents(simulation, drops)]
                made[stage] = [self._add_stage(shard, stage, part, identity, **inputs)]
                files[stage] += made[stage]
        return files

    def _add_stages(self, name: str) -> None:
        self._check_files[name] = []
        points = [
            self._add_simulation(Job("", "", (), scenario=name, point=index))
            for index in range(len(self.study.scenarios[name].simulations))
        ]
        self.stage_files[name] = {stage: [point[stage] for point in points] for stage in points[0]}

    def _group_key(self, group: Sequence[str]) -> str:
        scenarios = [self.study.scenarios[name] for name in group]
        return digest(
            [(name, self.shards(name, "estimation")) for name in group],
            [
                scenario.model_dump(include={"axes", "answer", "precision"})
                for scenario in scenarios
            ],
            {key: claim.model_dump() for key, claim in self.study.claims_about(group).items()},
            self.frozen.code["precision"],
        )

    def _add_result(self, name: str) -> Path:
        scenario = self.study.scenarios[name]
        result = self.root / name / "se.nc"
        shards = {stage: self.shards(name, stage) for stage in (*SHARDED_STAGES, CHECKS)}
        shards["places"] = self.shards(name, SEARCH)
        self._add_final(
            Job("spectral_efficiency", name, (result,), shards, scenario=name),
            [settings_of("spectral_efficiency", each) for each in scenario.simulations],
            [axis.model_dump() for axis in scenario.axes],
            [key for key, group in self.groups.items() if name in group],
            scenario.answer.model_dump(),
            [scenario.what_if, *scenario.own_cases],
        )
        if scenario.placing_points:
            table = result.with_name("placement.csv")
            job = Job("candidates", name, (table,), {"results": [result]}, scenario=name)
            self._add_final(job, scenario.answer.model_dump(), repr(scenario.globe))
            self._add_layer(table, name)
        if scenario.designing_points:
            table = result.with_name("fixed_phases.csv")
            job = Job("fixed_phases", name, (table,), {"results": [result]}, scenario=name)
            self._add_final(job)
        return result

    def _add_dataset(self, keys: Dataset) -> None:
        assert keys.drops
        identity = keys.model_dump(include={"scheme", "blocks", "format"})
        shards = []
        for point, files in enumerate(self.stage_files[keys.scenario]["estimation"]):
            for path in files:
                job = self.jobs["estimation", f"{path.parent.name}/{path.stem}"]
                if drops := job.drops[: max(keys.drops - job.drops.start, 0)]:
                    owner = Job("", "", (), scenario=keys.scenario, point=point, drops=drops)
                    part = f"drops-{drops[0]:05}-{drops[-1]:05}"
                    inputs = {**job.inputs, "estimation": [path]}
                    shards.append(self._add_stage(owner, "dataset", part, identity, **inputs))
        index = self.root / keys.scenario / "dataset" / "index.csv"
        job = Job("split", keys.scenario, (index,), {"shards": shards}, scenario=keys.scenario)
        axes = self.study.scenarios[keys.scenario].axes
        self._add_final(job, keys.model_dump(), shards, [axis.model_dump() for axis in axes])

    def _add_layer(self, table: Path, scenario: str) -> None:
        if self.study.scenarios[scenario].globe:
            name = table.relative_to(self.root).with_suffix("").as_posix()
            layer = table.with_suffix(".geojson")
            self._add_final(Job("layer", name, (layer,), {"table": [table]}, scenario=scenario))

    def _add_figure(self, key: str, figure: Figure, results: dict[str, Path]) -> Job:
        scenario = self.study.scenarios[figure.scenario]
        beside = self.study.maps_beside(figure)
        first_points_traces = self.stage_files[figure.scenario]["trace"][0]
        if figure.kind == "drive-test":
            inputs = {"results": [], "geometry": first_points_traces[-1:]}
        elif figure.kind == "deployment" and not scenario.is_mapped_from_results:
            inputs = {"results": [], "geometry": self.shards(figure.scenario, "geometry")[:1]}
        else:
            curves = [curve for each in (figure, *beside) for curve in each.curves]
            names = [curve.scenario for curve in curves] or [figure.scenario]
            inputs = {"results": [results[name] for name in dict.fromkeys(names)], "geometry": []}
        pool = first_points_traces[:1]
        inputs["traces"] = pool if figure.kind in SITE_MAPS else []
        outputs = tuple(self.root / "figures" / f"{key}.{kind}" for kind in ("pdf", "png", "csv"))
        answer = scenario.answer
        scene = scenario.simulations[0].system.scene
        of_a_map = [repr(scenario.globe), scene and scene.credit, [x.model_dump() for x in beside]]
        if figure.kind in SITE_MAPS:
            self._add_layer(outputs[2], figure.scenario)
        return self._add_final(
            Job("figure", key, outputs, inputs, scenario=figure.scenario),
            figure.model_dump(),
            self.study.style.model_dump(),
            answer.model_dump() if figure.kind not in ("cdf", "sweep", "deployment") else None,
            of_a_map if figure.kind in SITE_MAPS else None,
        )
