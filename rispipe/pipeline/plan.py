"""The plan of a study: every job, with its inputs and outputs.

A stage's files are named by a digest of all that decides them: settings, code and earlier stages.
So scenarios that agree share files, and no file can go stale. Outputs with fixed names each have a
*stamp* among their inputs, an empty file named by such a digest.
"""

import hashlib
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rispipe.pipeline.sources import ENTRY_MODULES, code_digest
from rispipe.settings.dependencies import settings_of
from rispipe.settings.fields import Settings
from rispipe.settings.pilot_lengths import searches_needed
from rispipe.settings.presentation import Figure
from rispipe.settings.simulation import DropSource, Simulation
from rispipe.settings.study import Study

RESULTS = Path("results")
HEAVY_RULES = ("tuning", "estimation")


def digest(*parts: Any) -> str:
    text = json.dumps(parts, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class FrozenStudy(Settings):
    """A study and the digests of the code, as they were when a run began."""

    study: Study
    code: dict[str, str]

    @classmethod
    def of(cls, study: Study) -> "FrozenStudy":
        return cls(study=study, code={rule: code_digest(rule) for rule in ENTRY_MODULES})


@dataclass(frozen=True)
class Job:
    rule: str
    name: str  # the rule's wildcards, joined by slashes
    outputs: tuple[Path, ...]
    inputs: tuple[Path, ...] = ()
    stamp: Path | None = None
    scenario: str = ""  # the first that needs it
    point: int = 0
    drops: range = range(0)

    @property
    def label(self) -> str:
        """The stem of its log and benchmark files."""
        return f"{self.rule}/{self.name}".rstrip("/")


class Plan:
    def __init__(self, frozen: FrozenStudy) -> None:
        self.frozen, self.study = frozen, frozen.study
        self.root = RESULTS / self.study.name
        self.state = self.root / ".run"
        self.jobs: dict[tuple[str, str], Job] = {}
        # Scenario → stage → the files of each sweep point.
        self.stage_files: dict[str, dict[str, list[list[Path]]]] = {}
        results = {name: self._add_scenario(name) for name in self.study.scenarios}
        figures = [self._add_figure(key, x, results) for key, x in self.study.figures.items()]
        answers = {
            name: scenario.answer.model_dump() for name, scenario in self.study.scenarios.items()
        }
        claims = [(key, claim.model_dump()) for key, claim in self.study.claims.items()]
        tables = tuple(self.root / f"{name}.csv" for name in ("summary", "claims", "answers"))
        summary = self._add_final(
            Job("summary", "", tables, tuple(results.values())), answers, sorted(claims)
        )
        shown = (*summary.outputs, *results.values(), *(job.outputs[1] for job in figures))
        # It shows the answers and the notes too, but not the lines that the notes point to.
        notes = [note.partition(": ")[2] for note in self.study.notes]
        self._add_final(Job("report", "", (self.root / "report.html",), shown), sorted(notes))

    def simulation(self, job: Job) -> Simulation:
        return self.study.scenarios[job.scenario].simulations[job.point]

    def benchmark(self, job: Job) -> Path:
        return self.root / "benchmarks" / f"{job.label}.tsv"

    def _add_final(self, job: Job, *identity: Any) -> Job:
        key = digest(job.outputs, sorted(job.inputs), self.frozen.code[job.rule], identity)
        self.jobs[job.rule, job.name] = replace(job, stamp=self.state / "stamps" / key)
        return job

    def _add_stage(self, owner: Job, rule: str, part: str, identity: Any, *inputs: Path) -> Path:
        folders = [path.parent.name for path in inputs]
        name = f"{digest(identity, folders, self.frozen.code[rule])}/{part}"
        output = self.root / "stages" / rule / f"{name}.nc"
        job = replace(owner, rule=rule, name=name, outputs=(output,), inputs=inputs)
        self.jobs.setdefault((rule, name), job)
        return output

    def _add_simulation(self, owner: Job) -> dict[str, list[Path]]:
        simulation = self.simulation(owner)
        sources = simulation.drop_sources
        padding = max((source.paths for source in sources), default=0)

        def contents(chosen: tuple[DropSource, ...]) -> list[Any]:
            return [padding, *(source.sha256 for source in chosen)]

        searches = [
            self._add_stage(
                owner,
                "tuning",
                operation,
                [
                    settings_of(f"tuning {operation}", simulation),
                    contents(sources[: simulation.tuning.drops]),
                ],
            )
            for operation in searches_needed(simulation.system, simulation.schemes)
        ]
        files: dict[str, list[Path]] = {"geometry": [], "correlation": [], "estimation": []}
        keys = {stage: digest(settings_of(stage, simulation)) for stage in files}
        for drops in simulation.shards(self.study.execution.shard_drops):
            shard, part = replace(owner, drops=drops), f"drops-{drops[0]:05}-{drops[-1]:05}"
            own = [keys["geometry"], contents(sources[drops.start : drops.stop])]
            placed = self._add_stage(shard, "geometry", part, own)
            correlated = self._add_stage(shard, "correlation", part, keys["correlation"], placed)
            estimated = self._add_stage(
                shard, "estimation", part, keys["estimation"], placed, correlated, *searches
            )
            for paths, path in zip(files.values(), (placed, correlated, estimated), strict=True):
                paths.append(path)
        return files | {"tuning": searches}

    def _add_scenario(self, name: str) -> Path:
        scenario = self.study.scenarios[name]
        points = [
            self._add_simulation(Job("", "", (), scenario=name, point=index))
            for index in range(len(scenario.simulations))
        ]
        files = {stage: [point[stage] for point in points] for stage in points[0]}
        self.stage_files[name] = files
        shards = tuple(dict.fromkeys(path for point in files["estimation"] for path in point))
        result = self.root / name / "se.nc"
        self._add_final(
            Job("spectral_efficiency", name, (result,), shards, scenario=name),
            [settings_of("spectral_efficiency", each) for each in scenario.simulations],
            [axis.model_dump() for axis in scenario.axes],
        )
        return result

    def _add_figure(self, key: str, figure: Figure, results: dict[str, Path]) -> Job:
        if figure.kind == "deployment":
            inputs = [self.stage_files[figure.scenario]["geometry"][0][0]]
        else:
            names = [curve.scenario for curve in figure.curves] or [figure.scenario]
            inputs = [results[name] for name in dict.fromkeys(names)]
        outputs = tuple(self.root / "figures" / f"{key}.{kind}" for kind in ("pdf", "png", "csv"))
        answer = self.study.scenarios[figure.scenario].answer
        return self._add_final(
            Job("figure", key, outputs, tuple(inputs), scenario=figure.scenario),
            figure.model_dump(),
            self.study.style.model_dump(),
            answer.model_dump() if figure.kind == "decision" else None,
        )
