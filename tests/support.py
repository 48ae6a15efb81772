"""Small systems and shortcuts that many tests use."""

import html
import os
import shutil
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
import yaml

import rispipe
from rispipe.engine.algorithms import algorithms
from rispipe.engine.channels.draws import Draws
from rispipe.engine.channels.fading import Chunk
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.run import Run
from rispipe.figures.plots import table_beside
from rispipe.locations import BASES
from rispipe.propagation.correlation import correlate
from rispipe.propagation.geometry import draw_drop
from rispipe.report.page import render_report
from rispipe.report.tables import study_tables
from rispipe.settings.operations import Scheme
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System
from rispipe.streams import Streams
from tests.stages import buildings_here, levels_here

REPOSITORY = Path(__file__).resolve().parent.parent
TRACED_STUDIES = ("munich", "san-francisco", "corner")  # how their names begin
REFERENCE = REPOSITORY / "tests" / "reference"

# The direct links are weakened, so that these small RISs matter.
SMALL = {
    "bs": {"antennas": 8},
    "users": {"count": 3},
    "ris": {"rows": 4, "columns": 6, "subsurface": [2, 2]},
    "propagation": {"specular_paths": 3, "ue_bs": {"extra_loss_db": 10}},
    "radio": {"max_power_mw": 2000},
    "pilots": {"conventional_repeats": 4},
}
# Enough to run a shipped study through.
FEW = {"drops": 1, "realizations": 4, "tuning": {"drops": 1, "realizations": 2, "design_ues": 8}}


def merged(base, changes):
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if both else value
    return result


_PAPER_SYSTEM = reduce(merged, (yaml.safe_load(path.read_text())["system"] for path in BASES))


def paper_system(keys=None):
    """With the paper's model and pilots in place of the defaults."""
    return System.model_validate(merged(_PAPER_SYSTEM, keys or {}))


def paper_study(keys=None, **more):
    """The keys of a study, likewise."""
    return {"extends": "paper-method"} | (keys or {}) | more


def small_system(**changes):
    return paper_system(merged(SMALL, changes))


def small_study(**changes):
    """The keys of a study that takes milliseconds."""
    return merged(paper_study(name="small", drops=3, realizations=20, system=SMALL), changes)


def simulate_small(**changes):
    return rispipe.simulate(rispipe.load_study(small_study(**changes)))


def run_to_report(study):
    """In memory: each scenario's result, the tables and the report. Every figure's numbers too."""
    results = {name: rispipe.simulate(study, name) for name in study.scenarios}
    for figure in study.figures.values():
        scenario = study.scenarios[figure.scenario]
        shown = results
        if figure.kind == "drive-test":
            shown = {figure.scenario: levels_here(scenario.simulations[0])}
        if figure.kind == "cell":
            shown = {figure.scenario: buildings_here(scenario.simulations[0])}
        assert len(table_beside(figure, study.maps_beside(figure), shown, study.scenarios))
    tables, findings = study_tables(study, results)
    seconds = dict.fromkeys(results, 1)
    return results, tables, html.unescape(render_report(study, findings, {}, {}, seconds))


def statistics_of(system, drop=0, seed=1, drawn=None):
    drawn = drawn or draw_drop(system, Streams(seed, drop))
    return DropStatistics(drawn, correlate(drawn, system), system)


def chunk_of(statistics, slots):
    return Chunk(Draws(statistics, Streams(1, 0), 0, slots, statistics.system.radio.subbands))


def parts_of(statistics):
    return DropParts(statistics, algorithms(), Streams(1, 0))


def run_of(name, statistics):
    places = statistics.system.ris.positions_m[:1] * statistics.drop.surfaces
    system = statistics.system
    if len(system.ris.positions_m) != statistics.drop.surfaces:  # as with a drop file
        system = system.with_setting("ris.positions_m", places)
    return Run.of(Scheme.parse(name), Simulation(system=system))


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def relative_error(actual, expected, axis=None):
    """The largest ‖actual − expected‖/‖expected‖ along `axis`."""
    return np.max(
        np.linalg.norm(actual - expected, axis=axis) / np.linalg.norm(expected, axis=axis)
    )


def require_programs(*names):
    """Skip, saying why, if a program is missing. CI installs them all, so there it is a failure."""
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    missing = [name for name in names if not shutil.which(name, path=path)]
    if missing:
        report = pytest.fail if os.environ.get("RISPIPE_REQUIRE_PROGRAMS") else pytest.skip
        report(f"not installed: {', '.join(missing)}")


def copy_checkout(target):
    """The project's own files, without results, environments or caches."""
    skipped = shutil.ignore_patterns(".*", "results", "docs", "site", "__pycache__", "dist")
    return shutil.copytree(REPOSITORY, target, ignore=skipped)
