"""Loading a study: its files, overrides and scenarios, checked before anything runs."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from rispipe.errors import InputError, suggest
from rispipe.inputs.aims import with_aim
from rispipe.inputs.default_figures import default_figures
from rispipe.inputs.idle_keys import idle_in_claim, idle_in_figure
from rispipe.inputs.presentation import PresentationReader, check_quantity, complete_answer
from rispipe.inputs.simulations import SimulationReader, metric_names, read_plugins
from rispipe.inputs.site_physics import missing_cosines_db
from rispipe.inputs.sweeps import MAX_POINTS, read_sweep, sweep_axes, sweep_points
from rispipe.inputs.text import read_text
from rispipe.inputs.tree import KeyPath, Origin, Section, from_python, locate, merge
from rispipe.inputs.validation import check_version, validate
from rispipe.inputs.yaml_reader import parse_file
from rispipe.locations import shipped_studies
from rispipe.settings.fields import FileName
from rispipe.settings.study import Scenario, Study, StudyFile
from rispipe.version import STUDY_FORMAT

MAX_SHARDS = 20_000
OVERRIDES = Origin(Path("--config"))

# What a results folder holds besides its scenarios.
_RESERVED = {"figures", "stages", "logs", "benchmarks", "report.html"} | {
    f"{table}.csv" for table in ("summary", "claims", "answers")
}


def find_study(name: str | Path, origin: Origin | None = None) -> Path:
    """A file, or else the shipped study of that name."""
    path, shipped = origin.resolve(str(name)) if origin else Path(name), shipped_studies()
    if path.is_file() or (path.exists() and str(name) not in shipped):
        return path
    if str(name) in shipped:
        return shipped[str(name)]
    where = f"{origin}: there is no file {path}" if origin else f"{path}: there is no such file"
    raise InputError(
        f"{where}. Check the path, or name a shipped study. {suggest(str(name), shipped)}"
    )


def _read_with_parents(path: Path, problems: list[str], children: tuple[Path, ...] = ()) -> Section:
    tree = parse_file(read_text(path), path, problems)
    check_version(tree, STUDY_FORMAT)
    return _inherit(tree, problems, (*children, path))


def _inherit(tree: Section, problems: list[str], chain: tuple[Path, ...]) -> Section:
    if not isinstance(tree.get("extends"), str):
        return tree
    origin = tree.origins["extends"]
    parent_path = find_study(tree.pop("extends"), origin)
    if parent_path.resolve() in [path.resolve() for path in chain] or len(chain) > 64:
        loop = " -> ".join(str(path) for path in (*chain, parent_path))
        raise InputError(f"{origin}: this is a loop: {loop}. Remove one `extends`.")
    parent = _read_with_parents(parent_path, problems, chain)
    parent.pop("name", None)
    parent.origin = tree.origin
    return merge(parent, tree)


def load_study(source: str | Path | Mapping[str, Any], *overrides: Mapping[str, Any]) -> Study:
    """Read and check a study: a file, a shipped study's name, or its keys as a dict.

    Raises `InputError` with every mistake that can be found.
    """
    problems: list[str] = []
    try:
        if isinstance(source, Mapping):
            tree, stem = _inherit(from_python(source, Origin(Path("study"))), problems, ()), "study"
        else:
            path = find_study(source)
            tree, stem = _read_with_parents(path, problems), path.stem
        for override in overrides:
            tree = merge(tree, from_python(override, OVERRIDES))
        if isinstance(tree.get("extends"), str):
            raise InputError(
                f"{tree.origins['extends']}: cannot be overridden. Put it in the file."
            )
        study = _resolve(tree, stem, problems)
    except InputError as error:
        raise InputError(*problems, *error.problems) from None
    if problems:
        raise InputError(*problems)
    return study


def _resolve(tree: Section, stem: str, problems: list[str]) -> Study:
    named = tree.get("name") is not None
    removed: set[KeyPath] = set()
    written = validate(StudyFile, tree, problems, removed)
    if not named:
        _check_default_name(stem, tree, problems)
    _check_file_names(tree.section("scenarios"), _RESERVED, problems)
    _check_file_names(tree.section("figures"), (), problems)
    if written.execution.scheduler and written.execution.slurm:
        problems.append(f"{tree.origins['execution']}: has both scheduler and slurm. Keep one.")

    reader = SimulationReader(read_plugins(tree), problems)
    if not tree.keys() - {"name", "version"}:
        reader.notes.append(
            f"{tree.origin}: sets nothing, so this is the paper's baseline. "
            "`rispipe init` writes a study to start from."
        )
    names = list(written.scenarios) or ["baseline"]
    scenarios: dict[str, Scenario] = {}
    for name in names:
        try:
            scenarios[name] = _scenario(tree, name, written, reader, removed, problems)
        except InputError as error:
            problems += error.problems
        _check_size(scenarios.values(), written.execution.shard_drops, tree)

    # Figures that refer to a scenario or scheme with a mistake in it would only repeat the news.
    referred_to = {"schemes", "combiners", "power_control", "sweep"}
    lost = any(
        referred_to & set(path) or (path[0], len(path)) == ("scenarios", 2) for path in removed
    )
    if len(scenarios) < len(names) or lost:
        raise InputError(*problems)
    shown = PresentationReader(scenarios, tree, problems)
    figures = written.figures or default_figures(scenarios)
    claims = {key: shown.claim(key, x, written.answer) for key, x in written.claims.items()}
    figures = {key: shown.figure(key, figure) for key, figure in figures.items()}
    idle = reader.idle.notes
    if not problems:
        for key, figure in figures.items():
            judged = scenarios[figure.scenario].answer.judged
            idle |= idle_in_figure(tree.section("figures").section(key), figure, judged)
        for key, claim in claims.items():
            idle |= idle_in_claim(tree.section("claims").section(key), claim)
    # What a study inherits was written for other uses too.
    own_files = tree.origin.file, OVERRIDES.file
    reader.notes += [note for origin, note in idle.items() if origin.file in own_files]
    return Study(
        name=written.name or stem,
        scenarios={name: with_aim(name, each, claims.values()) for name, each in scenarios.items()},
        figures=figures,
        claims=claims,
        style=written.style,
        execution=written.execution,
        notes=tuple(dict.fromkeys(reader.notes)),
    )


def _scenario(
    tree: Section,
    name: str,
    written: StudyFile,
    reader: SimulationReader,
    removed: set[KeyPath],
    problems: list[str],
) -> Scenario:
    own = tree.section("scenarios").section(name)
    keys = merge(tree, own.only([key for key in own if own[key] is not None]))
    doubtful = removed | {path[2:] for path in removed if path[:2] == ("scenarios", name)}
    swept = read_sweep(keys.section("sweep"))
    known_before = len(problems)
    simulations = [reader.read(point, doubtful) for point in sweep_points(keys, swept)]
    if swept and len(problems) > known_before:
        raise InputError()
    first = simulations[0]
    try:
        stated = written.answer.statistic if "statistic" in tree.section("answer") else None
        check_quantity(written.answer, stated, written.answer, metric_names(first.metric_plugins))
        answer = complete_answer(written.answer, first.combiners, first.power_control.rules)
    except ValueError as error:
        raise InputError(f"{locate(tree, ['answer'])}: {error}") from None
    axes = sweep_axes(swept, simulations)
    precision = (
        name in written.scenarios and written.scenarios[name].precision
    ) or written.precision
    return Scenario(
        axes=axes,
        simulations=tuple(simulations),
        answer=answer,
        precision=precision,
        missing_cosines_db=None if problems else missing_cosines_db(first),
    )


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


def _check_size(scenarios: Iterable[Scenario], shard_drops: int, tree: Section) -> None:
    simulations = [each for scenario in scenarios for each in scenario.simulations]
    if len(simulations) > MAX_POINTS:
        raise InputError(
            f"{locate(tree, ['scenarios'])}: the scenarios and their sweeps are over the limit of "
            f"{MAX_POINTS} simulations. Split the study."
        )
    if sum(math.ceil(each.drops / shard_drops) for each in simulations) > MAX_SHARDS:
        raise InputError(
            f"{locate(tree, ['drops'])}: the study is over the limit of {MAX_SHARDS} shards. "
            "Use fewer drops, or raise execution.shard_drops."
        )
