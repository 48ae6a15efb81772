"""After any edit, a results folder is what the edited study gives in an empty one."""

import copy
import json
import random
import shutil
from contextlib import chdir

import pytest
import xarray as xr

import rispipe
from rispipe.cli.main import main
from tests.support import merged, small_study
from tests.workflow.in_process import assert_same_outputs, build_here, outputs_in

PLUGIN = """
from pathlib import Path
from helper import SCALE

FACTOR = SCALE * float(Path(__file__).with_name("weights.txt").read_text())
PILOT_ESTIMATORS = {"shrink": lambda pilots, training: FACTOR * pilots / training.amplitude}
"""
FILES = {"shrink.py": PLUGIN, "helper.py": "SCALE = 1\n", "weights.txt": "0.1\n"}
STUDY = small_study(
    drops=2,
    realizations=4,
    combiners="rzf",
    plugins="shrink.py",
    schemes=["conventional/shrink", "long-term/lmmse/relaxed"],
    answer={"metric": "throughput"},
    style={"dpi": 50},
    system={"bs": {"position_deg": [48, 11]}, "ris": {"boresight_deg": [-110, 110]}},
    scenarios={
        "p": {"what_if": {"a": {"max_power_mw": 1}, "b": {"max_power_mw": 9, "data_share": 0.5}}},
        "q": {"system": {"ris": {"hardware": {"loss_db": 6}}}},
    },
    figures={"cases": {"kind": "what-if", "scenario": "p"}, "map": {"kind": "deployment"}},
)


def setting(key, *values):
    """An edit that gives a dotted key another of those values."""

    def edit(keys, files, rng):
        *sections, last = key.split(".")
        for section in sections:
            keys = keys.setdefault(section, {})
        keys[last] = rng.choice([x for x in values if x != keys.get(last)])

    return edit


def swapping(key):
    def edit(keys, files, rng):
        keys[key] = dict(reversed(keys[key].items()))

    return edit


def rewriting(name, *texts):
    def edit(keys, files, rng):
        files[name] = rng.choice([x for x in texts if x != files[name]])

    return edit


def swap_cases(keys, files, rng):
    cases = keys["scenarios"]["p"]["what_if"]
    cases["a"], cases["b"] = cases["b"], cases["a"]


def rename_scenario(keys, files, rng):
    keys["scenarios"] = {x if x == "p" else f"{x}2": y for x, y in keys["scenarios"].items()}


def rename_figure(keys, files, rng):
    keys["figures"] = {x if x == "cases" else f"{x}2": y for x, y in keys["figures"].items()}


EDITS = {
    "swapped cases": swap_cases,
    "a case's data share": setting("scenarios.p.what_if.b.data_share", 0.1, 0.3),
    "the element": setting("system.ris.element", "cosine"),
    "the scenarios' order": swapping("scenarios"),
    "the figures' order": swapping("figures"),
    "a plugin's weights": rewriting("weights.txt", "0.5\n", "0.7\n"),
    "a plugin's module": rewriting("helper.py", "SCALE = 2\n", "SCALE = 3\n"),
    "a scenario's name": rename_scenario,
    "a figure's name": rename_figure,
    "the margin": setting("answer.margin", 0.3, 0.9),
    "the statistic": setting("answer.statistic", "mean", "q25"),
    "the drops": setting("drops", 1, 3),
    "the antennas": setting("system.bs.antennas", 4, 6),
    "the globe": setting("system.bs.position_deg", [10, 20], [-30, 40]),
}


def written(folder, keys=STUDY, files=FILES):
    folder.mkdir(exist_ok=True)
    for name, text in {"study.yaml": json.dumps(keys, indent=1), **files}.items():
        (folder / name).write_text(text)
    return folder


class Canvas:
    """Stands in for a drawn figure. Its files hold all that the drawing would have been given."""

    def __init__(self, figure, table, style, pool):
        self.text = figure.model_dump_json() + table.to_csv() + style.model_dump_json()

    def savefig(self, file, **options):
        file.write(self.text.encode())


@pytest.mark.slow
def test_random_edits_give_the_outputs_of_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("rispipe.figures.render.compose", Canvas)
    rng = random.Random(0)
    keys, files = copy.deepcopy(STUDY), dict(FILES)
    build_here(kept := written(tmp_path / "kept"))
    for name in rng.sample(list(EDITS), len(EDITS)):
        EDITS[name](keys, files, rng)
        assert build_here(written(kept, keys, files)), name
        build_here(empty := written(tmp_path / name, keys, files))
        assert_same_outputs(kept, empty)
        shutil.rmtree(empty)
    assert not build_here(kept)


def nmse_in(folder):
    with chdir(folder):
        study = rispipe.load_study("study.yaml")
        return float(rispipe.simulate(study, "q")["nmse"].isel(scheme=0).mean()), study


def test_a_notebook_sees_a_plugins_edited_files(tmp_path):
    first, study = nmse_in(written(tmp_path))
    (plugin,) = study.scenario(None).simulations[0].plugins
    assert [name for name, _ in plugin.files] == ["helper.py", "weights.txt"]
    doubled = nmse_in(written(tmp_path, files=FILES | {"weights.txt": "0.2\n"}))[0]
    assert doubled < first
    assert nmse_in(written(tmp_path, files=FILES | {"helper.py": "SCALE = 2\n"}))[0] == doubled


def test_a_file_that_a_compiled_library_opens_is_watched_too(tmp_path):
    xr.Dataset({"factor": 0.1}).to_netcdf(tmp_path / "weights.nc")
    reading = 'netCDF4.Dataset(Path(__file__).with_name("weights.nc"))["factor"][:]'
    plugin = PLUGIN.replace('Path(__file__).with_name("weights.txt").read_text()', reading)
    _, study = nmse_in(written(tmp_path, files=FILES | {"shrink.py": f"import netCDF4\n{plugin}"}))
    (plugin,) = study.scenario(None).simulations[0].plugins
    assert [name for name, _ in plugin.files] == ["helper.py", "weights.nc"]


def test_an_earlier_studys_outputs_are_set_aside_and_a_users_files_stay(tmp_path, capsys):
    fixed = ["conventional/lmmse", "fixed/lmmse/joint"]
    before = small_study(schemes=fixed, tuning={"design_ues": 3}, scenarios={"a": {}, "b": {}})
    written(tmp_path, before, {})
    build_here(tmp_path, "split", "fixed_phases", "spectral_efficiency", dataset={})
    root = tmp_path / "results/small"
    mine = [root / name for name in ("b/notes.txt", "a/dataset/train/mine.nc", "b/geometry/x.txt")]
    for path in mine:
        path.write_text("mine")
    (root / "b/fixed_phases.csv").write_text("edited by hand")

    build_here(tmp_path, "split", dataset={"blocks": 2})
    build_here(tmp_path, "spectral_efficiency")  # the data set is still that of these drops
    assert (root / "a/dataset/index.csv").exists()
    assert "no longer makes" not in capsys.readouterr().err

    after = merged(small_study(seed=2), {"scenarios": {"a": {}}})
    build_here(written(tmp_path, after, {}), "spectral_efficiency")
    assert "They are now in results/small/.superseded" in capsys.readouterr().err
    build_here(empty := written(tmp_path / "empty", after, {}), "spectral_efficiency")
    theirs = {x.relative_to(tmp_path / "results").as_posix() for x in mine}
    assert outputs_in(tmp_path).keys() == outputs_in(empty).keys() | theirs
    assert (root / ".superseded/b/se.nc").exists()

    with chdir(tmp_path):
        assert main(["clean", "study.yaml"]) == 0
    left = [x for x in (root / ".superseded").rglob("*") if x.is_file()]
    assert [x.read_text() for x in left] == ["edited by hand"]
    assert [x.read_text() for x in mine] == ["mine"] * 3
