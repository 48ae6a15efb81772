"""A job, its files, and the graph that they make."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from rispipe.derived.trace_parts import TracePart
from rispipe.graph.identity import Identities
from rispipe.graph.stages import Stage
from rispipe.settings.simulation import Simulation

STATE = ".run"  # the folder, in a study's results, of what only rispipe reads


class Subject(NamedTuple):
    """What a job is about, for forecasts and messages. Its stage is never given this."""

    scenario: str = ""  # the first that needs the job
    check: str = ""  # a rerun, or a search for places
    simulation: Simulation | None = None
    trace_part: TracePart | None = None


@dataclass(frozen=True, eq=False)
class Job:
    stage: Stage
    key: str  # a digest of its code, of what it is given, and of its inputs' keys
    name: str  # its rule's wildcards, joined by slashes
    outputs: tuple[Path, ...]
    given: Mapping[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, Any] = field(default_factory=dict)  # files, alone or in lists and dicts
    subject: Subject = field(default_factory=Subject)
    drops: range = range(0)
    stamps: tuple[Path, ...] = ()

    @property
    def rule(self) -> str:
        return self.stage.rule

    @property
    def label(self) -> str:
        """The stem of its log and benchmark files."""
        return f"{self.rule}/{self.name}".rstrip("/")

    @property
    def part(self) -> str:
        """Which of the files with its key it makes. An output with a fixed name has no parts."""
        return self.name.removeprefix(f"{self.key}/") if self.name.startswith(self.key) else ""

    def file(self, index: int = 0) -> "File":
        return File(self, self.outputs[index])


@dataclass(frozen=True)
class File:
    job: Job
    path: Path


def mapped(inputs: Any, function: Callable[[File], Any]) -> Any:
    """Apply `function` to each file, and keep the lists and dicts that they are in."""
    if isinstance(inputs, Mapping):
        return {name: mapped(each, function) for name, each in inputs.items()}
    return function(inputs) if isinstance(inputs, File) else [mapped(x, function) for x in inputs]


def files_in(inputs: Any) -> Iterator[File]:
    if isinstance(inputs, File):
        yield inputs
        return
    for each in inputs.values() if isinstance(inputs, Mapping) else inputs:
        yield from files_in(each)


def shard_name(drops: range) -> str:
    return f"drops-{drops[0]:05}-{drops[-1]:05}"


def stamp_folder(root: Path, label: str) -> Path:
    return root / STATE / "stamped" / label


class Graph:
    """Makes jobs. Two with the same key and part are one, so that simulations share what they can.

    `code` has the digest of each stage's code. Jobs that stay in one process need none.
    """

    def __init__(self, root: Path = Path(), code: Mapping[str, str] | None = None) -> None:
        self.root = root
        self.jobs: dict[tuple[str, str], Job] = {}
        self._code = code
        self._identities = Identities()

    def key(self, stage: Stage, given: Mapping[str, Any], inputs: Any, part: str = "") -> str:
        """Return a job's key.

        An input for the same `part` as the job counts by its key and not by its name. All shards
        of a stage then have one key, and share a folder.
        """
        sources = mapped(inputs, lambda x: (x.job.key, x.job.part != part and x.path.name))
        code = self._code[stage.function] if self._code else ""
        return self._identities.key(stage.function, code, given, sources)

    def add(
        self,
        stage: Stage,
        part: str | range,
        given: Mapping[str, Any],
        inputs: Mapping[str, Any],
        subject: Subject,
    ) -> File:
        """Add a job whose output is in a folder that is named by its key, and so is never stale."""
        drops, part = (part, shard_name(part)) if isinstance(part, range) else (range(0), part)
        key = self.key(stage, given, inputs, part)
        if (name := (stage.rule, f"{key}/{part}")) not in self.jobs:
            output = self.root / "stages" / stage.rule / key / f"{part}.nc"
            self.jobs[name] = Job(stage, key, name[1], (output,), given, inputs, subject, drops)
        return self.jobs[name].file()

    def add_final(
        self,
        stage: Stage,
        name: str,
        outputs: Sequence[str],
        given: Mapping[str, Any],
        inputs: Mapping[str, Any],
    ) -> Job:
        """Add a job whose outputs have fixed names. Its key names a stamp, which it also needs."""
        key = self.key(stage, given, inputs)
        stamp = stamp_folder(self.root, f"{stage.rule}/{name}") / key
        paths = tuple(self.root / output for output in outputs)
        job = Job(stage, key, name, paths, given, inputs, stamps=(stamp,))
        return self.jobs.setdefault((stage.rule, name), job)
