"""A study is read, then built, then checked. Each step notes its mistakes and goes on."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rispipe.checks.assumed import assumed_defaults
from rispipe.checks.study import check_simulation, check_study
from rispipe.derived.study import Study
from rispipe.errors import InputError
from rispipe.locations import BASES
from rispipe.reading.findings import Notices
from rispipe.reading.text import read_bytes
from rispipe.reading.tree import Origin, from_python
from rispipe.reading.validation import validate
from rispipe.settings.metrics import COVERED_RSRP_DBM
from rispipe.settings.presentation import Answer
from rispipe.settings.simulation import Simulation
from rispipe.study.answers import complete_answer
from rispipe.study.building import build_simulations, build_study
from rispipe.study.goal import with_goal
from rispipe.study.inheritance import Inheritance
from rispipe.study.map_defaults import FoundAreas
from rispipe.study.named_files import NamedFiles, read_plugins
from rispipe.study.study_files import read_study


def load_study(source: str | Path | Mapping[str, Any], *overrides: Mapping[str, Any]) -> Study:
    """Load a file, a shipped study or a dict. Raise `InputError` with every mistake."""
    notices = Notices()
    with notices.gathering():
        written = read_study(source, overrides, notices)
        study, built = build_study(written, notices)
        check_study(study, built, written.tree, notices)
    notices.refuse_problems()
    assert study
    assumed = () if study.reproduces else assumed_defaults(built)
    notes = tuple(dict.fromkeys(notices.notes))
    inputs = tuple(dict.fromkeys(notices.inputs))
    return study.model_copy(update={"notes": notes, "inputs": inputs, "assumed": assumed})


def load_single_drop(path: Path, options: Mapping[str, Any]) -> tuple[Simulation, list[str]]:
    """Build the simulation of the drop in `path`, with the paper's method, and give any notes.

    `options` are a study's keys.
    """
    read_bytes(path)  # a missing file is named here, before it is taken for a pattern
    notices = Notices()
    keys = {**options, "extends": BASES[1], "drop_files": path}
    tree = from_python(keys, Origin(Path("command line")))
    tree = Inheritance(notices.problems).over_parents(tree)
    tree.origin = Origin(path)
    plugins = read_plugins(tree)
    point = NamedFiles(notices).read(tree, set())
    for built in build_simulations([point], plugins, notices, FoundAreas(COVERED_RSRP_DBM)):
        check_simulation(built, notices)
    answer = validate(Answer, tree.section("answer"), notices.problems)
    notices.refuse_problems()
    simulation = built.simulation
    try:
        answer = complete_answer(answer, simulation.combiners, simulation.power_control.rules)
    except ValueError as error:
        raise InputError(f"--answer: {error}") from None
    return with_goal(simulation, answer), notices.notes
