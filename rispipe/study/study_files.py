"""Reading a study: its file, those that it extends, and the keys of each of its simulations."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from rispipe.derived.result_names import CHOSEN, TABLES
from rispipe.errors import InputError
from rispipe.reading.findings import Notices
from rispipe.reading.tree import OVERRIDES, KeyPath, Origin, Section, from_python, locate, merge
from rispipe.reading.validation import validate
from rispipe.settings.fields import FileName
from rispipe.settings.simulation import Plugin
from rispipe.settings.study import StudyFile
from rispipe.study.inheritance import Inheritance, find_study, parents_of
from rispipe.study.migration import from_format_1, is_format_1
from rispipe.study.named_files import NamedFiles, WrittenPoint, read_plugins
from rispipe.study.sweeps import MAX_POINTS, Swept, read_sweep, sweep_points
from rispipe.study.what_if import WrittenCases, read_cases

# What a results folder holds besides its scenarios.
_RESERVED = {"figures", "stages", "logs", "benchmarks", "report.html", f"{CHOSEN}.geojson"} | {
    f"{table}.csv" for table in TABLES
}


class WrittenScenario(NamedTuple):
    swept: list[Swept]
    points: list[WrittenPoint]
    what_if: WrittenCases | None
    own_cases: dict[str, list[WrittenPoint]]  # at each point

    @property
    def all_points(self) -> list[WrittenPoint]:
        return [point for each in (self.points, *self.own_cases.values()) for point in each]


class WrittenStudy(NamedTuple):
    tree: Section
    keys: StudyFile
    name: str
    plugins: tuple[Plugin, ...]
    scenarios: dict[str, WrittenScenario]  # those that could be read
    removed: set[KeyPath]  # keys that were wrong


def read_study(
    source: str | Path | Mapping[str, Any], overrides: Sequence[Mapping[str, Any]], notices: Notices
) -> WrittenStudy:
    problems = notices.problems
    inheritance = Inheritance(problems)
    if isinstance(source, Mapping):
        tree = inheritance.over_parents(from_python(source, Origin(Path("study"))))
        stem = "study"
    else:
        path = find_study(source)
        tree = inheritance.read(path)
        stem = path.stem
    for override in overrides:
        tree = merge(tree, from_python(override, OVERRIDES))
    if parents_of(tree):
        raise InputError(f"{tree.origins['extends']}: cannot be overridden. Put it in the file.")
    if any(map(is_format_1, [*inheritance.versions, tree.get("version")])):
        tree = from_format_1(tree)
    named = tree.get("name") is not None
    removed: set[KeyPath] = set()
    _share_the_drive_test(tree)
    keys = validate(StudyFile, tree, problems, removed)
    if not named:
        _check_default_name(stem, tree, problems)
    _check_file_names(tree.section("scenarios"), _RESERVED, problems)
    _check_file_names(tree.section("figures"), (), problems)

    written = WrittenStudy(tree, keys, keys.name or stem, read_plugins(tree), {}, removed)
    files = NamedFiles(notices)
    for name in keys.scenarios or ["baseline"]:
        own = tree.section("scenarios").section(name)
        base = merge(tree, own.only([key for key in own if own[key] is not None]))
        gone = removed | {path[2:] for path in removed if path[:2] == ("scenarios", name)}
        with notices.gathering():
            written.scenarios[name] = _read_scenario(base, files, gone)
        if sum(len(each.all_points) for each in written.scenarios.values()) > MAX_POINTS:
            raise InputError(
                f"{locate(tree, ['scenarios'])}: the scenarios, sweeps and cases are over the "
                f"limit of {MAX_POINTS} simulations. Split the study."
            )
    return written


def _share_the_drive_test(tree: Section) -> None:
    """Give a scenario's `measurements` the study's file, since it is checked before it inherits."""
    inherited = tree.section("system").section("measurements")
    for name in tree.section("scenarios"):
        own = tree.section("scenarios").section(name).section("system").get("measurements")
        if isinstance(own, Section) and "file" in inherited and "file" not in own:
            own.put("file", inherited["file"], inherited.origins["file"])


def _read_scenario(base: Section, files: NamedFiles, removed: set[KeyPath]) -> WrittenScenario:
    swept = read_sweep(base)
    what_if = read_cases(base)
    trees = sweep_points(base, swept)
    own_cases = {
        name: [files.read(merge(tree, keys), set(removed)) for tree in trees]
        for name, keys in (what_if.own if what_if else {}).items()
    }
    points = [files.read(tree, set(removed)) for tree in trees]
    return WrittenScenario(swept, points, what_if, own_cases)


def _check_default_name(stem: str, tree: Section, problems: list[str]) -> None:
    try:
        TypeAdapter(FileName).validate_python(stem)
    except ValidationError:
        problems.append(f"{tree.origin}: name: '{stem}' cannot name a folder. Add a `name` key.")


def _check_file_names(section: Section, reserved: Iterable[str], problems: list[str]) -> None:
    """Names must differ by more than letter case, which some file systems ignore."""
    taken = set(reserved)
    for name in section:
        if name.casefold() in taken:
            problems.append(f"{section.origins[name]}: this name is taken in results/. Rename it.")
        taken.add(name.casefold())
