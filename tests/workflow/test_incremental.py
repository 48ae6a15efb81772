"""Which jobs run after each kind of change."""

import json
import shutil

import pytest
import xarray as xr
import yaml

from rispipe.graph import stages
from rispipe.graph.code import code_digest, source_files
from rispipe.graph.jobs import files_in
from rispipe.graph.plan import Plan
from rispipe.locations import PACKAGE
from rispipe.study.loading import load_study
from tests.support import merged, paper_study
from tests.workflow.in_process import build_here
from tests.workflow.running import RESULT, SNAKEMAKE, assert_undisturbed, jobs_in, run, write_study

RULE = "import numpy as np\nPHASE_RULES = {'own': lambda problem, rng: np.ones(problem.shape)}\n"
STUDY = {
    "drops": 3,
    "plugins": "rule.py",
    "schemes": ["conventional/lmmse", "short-term/lmmse/own"],
    "scenarios": {"baseline": {}},
    "figures": {"one": {}, "two": {}},
    "style": {"dpi": 50},
}
SHOWING = {"figure": 2, "summary": 1, "report": 1}
FROM_SE = {"spectral_efficiency": 1} | SHOWING
FROM_ESTIMATION = {"estimation": 2} | FROM_SE
FROM_CORRELATION = {"correlation": 2} | FROM_ESTIMATION


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    (folder / "rule.py").write_text(RULE)
    write_study(folder, **STUDY)
    assert jobs_in(run(folder, *SNAKEMAKE, "--cores", "2")) == {"geometry": 2} | FROM_CORRELATION
    return folder


@pytest.fixture
def folder(built, tmp_path):
    return shutil.copytree(built, tmp_path / "copy")


def planned(folder, *arguments, **options):
    return jobs_in(run(folder, *SNAKEMAKE, "--cores", "2", "--dry-run", *arguments, **options))


def test_comments_key_order_and_cores_change_nothing(folder):
    keys = json.loads((folder / "study.yaml").read_text())
    keys["execution"]["workers"] = 2
    (folder / "study.yaml").write_text(
        "# A comment\n" + yaml.safe_dump(dict(reversed(keys.items())), sort_keys=False)
    )
    assert "Nothing to be done" in run(folder, *SNAKEMAKE, "--cores", "1")


@pytest.mark.parametrize(
    ("changes", "jobs"),
    [
        ({"figures": {"two": {"bands": False}}}, {"figure": 1, "report": 1}),
        ({"power_control": {"rules": ["max-min", "sum-se"]}}, FROM_ESTIMATION),
        ({"system": {"radio": {"max_power_mw": 5}}}, FROM_ESTIMATION),
        ({"system": {"propagation": {"azimuth_spread_deg": 5}}}, FROM_CORRELATION),
        ({"drops": 6}, {"geometry": 2} | FROM_CORRELATION),  # of three shards, the first stays
        (
            {"scenarios": {"new": {"system": {"radio": {"noise_figure_db": 3}}}}},
            {"estimation": 2, "spectral_efficiency": 1, "summary": 1, "report": 1},
        ),
        ({"scenarios": {"twin": {}}}, {"spectral_efficiency": 1, "summary": 1, "report": 1}),
    ],
    ids=["style", "power control", "power", "spread", "drops", "scenario", "equal scenario"],
)
def test_changed_settings(changes, jobs, folder):
    write_study(folder, **merged(STUDY, changes))
    assert build_here(folder) == jobs


def test_an_edited_plugin_reruns_estimation(folder):
    (folder / "rule.py").write_text(RULE.replace("np.ones", "-np.ones"))
    assert planned(folder) == FROM_ESTIMATION


def changed_by(tmp_path, module, edit):
    """The rules whose code has another digest once that module is edited."""
    package = tmp_path / "rispipe"
    shutil.copytree(PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / module).write_text(edit((package / module).read_text()))
    return {x.rule for x in stages.STAGES if code_digest(x, package) != code_digest(x)}


@pytest.mark.parametrize(
    ("module", "rerun", "kept"),
    [
        ("engine/estimation/estimators.py", {"estimation"}, {"correlation", "trace"}),
        ("stages/spectral_efficiency.py", {"spectral_efficiency", "precision"}, {"estimation"}),
        ("figures/kinds/cdf.py", {"figure"}, {"spectral_efficiency", "summary"}),
    ],
)
def test_changed_code(module, rerun, kept, tmp_path):
    changed = changed_by(tmp_path, module, lambda text: f"{text}\nCHANGED = True\n")
    assert rerun <= changed
    assert not kept & changed


def test_comments_docstrings_and_layout_are_no_code(tmp_path):
    def reworded(text):
        return text.replace('"""', '""" ').replace("\n\n\n", "\n# A comment\n\n") + "# More\n"

    assert not changed_by(tmp_path, "settings/system.py", reworded)


def test_the_forecasts_constants_rerun_only_the_search_for_blocks():
    forecast = PACKAGE / "forecast/work.py"
    assert [x for x in stages.STAGES if forecast in source_files(x)] == [stages.BLOCKS_TUNING]


def test_a_stages_code_is_in_the_keys_of_its_jobs_and_of_all_after_them():
    study = load_study(paper_study())
    code = {stage.function: "" for stage in stages.STAGES}
    changed = stages.CORRELATION.function
    before, after = (
        {(job.rule, job.key) for job in Plan(study, code | {changed: x}).jobs.values()}
        for x in ("old", "new")
    )
    # The one figure is the map, which is drawn from the geometry.
    assert sorted(rule for rule, _ in before & after) == ["figure", "geometry", "tuning"]


def test_another_scheme_leaves_earlier_numbers_and_going_back_is_never_stale(folder):
    def build():
        return jobs_in(run(folder, *SNAKEMAKE, "--cores", "2", RESULT))

    before = xr.load_dataset(folder / RESULT)
    write_study(folder, **STUDY | {"schemes": ["long-term/ew/random", *STUDY["schemes"]]})
    with xr.open_dataset(folder / RESULT) as in_a_notebook:
        assert build() == {"estimation": 2, "spectral_efficiency": 1}
        xr.testing.assert_equal(in_a_notebook.load(), before)
    xr.testing.assert_equal(xr.load_dataset(folder / RESULT).sel(scheme=before["scheme"]), before)

    shutil.rmtree(folder / ".snakemake")  # so that only the results folder knows what changed
    write_study(folder, **STUDY)
    assert build() == {"spectral_efficiency": 1}
    assert_undisturbed(folder)

    assert "Deleted 2 files" in run(folder, "rispipe", "clean", "study.yaml")
    assert planned(folder, RESULT) == {}


def test_the_digests_cover_every_module_that_a_stage_imports():
    import grimp

    graph = grimp.build_graph("rispipe", cache_dir=None)
    for stage in (x for x in stages.STAGES if not x.is_on_scene):
        files = (x.relative_to(PACKAGE.parent).with_suffix("") for x in source_files(stage))
        covered = {".".join(x.parts) for x in files}
        assert graph.find_upstream_modules(f"rispipe.{stage.module}") <= covered


def test_a_traces_digest_covers_the_code_that_traces_and_no_other():
    covered = {x.relative_to(PACKAGE).as_posix() for x in source_files(stages.TRACE)}
    tracers = {f"sites/tracing/{x.name}" for x in PACKAGE.glob("sites/tracing/[a-z]*.py")}
    assert covered - tracers == {
        "stages/trace.py",
        "derived/trace_parts.py",
        "derived/cells.py",
        "derived/point_groups.py",
        "streams.py",
        *(f"propagation/{x}.py" for x in ("frames", "ground", "paths", "patterns", "ue_positions")),
        *(f"sites/{x}.py" for x in ("source", "sources", "buildings/geometry", "buildings/rays")),
        *(f"sites/scenery/{x.name}" for x in PACKAGE.glob("sites/scenery/[a-z]*.py")),
    }
    assert tracers <= covered


def rooms_of(stage):
    return {path.relative_to(PACKAGE).parts[0] for path in source_files(stage)}


def test_no_simulation_depends_on_the_code_that_shows_it():
    for stage in stages.STAGES:
        if stage.module.startswith("stages."):
            assert not rooms_of(stage) & {"figures", "analysis", "report", "pipeline", "cli"}
            assert not rooms_of(stage) & {"study", "checks", "graph"}


def test_an_edit_to_the_engine_traces_and_draws_nothing_again():
    assert "engine" in rooms_of(stages.ESTIMATION)
    assert not rooms_of(stages.TRACE) & {"engine", "reading", "searches"}
    assert "engine" not in rooms_of(stages.GEOMETRY)


def test_the_digests_cover_what_is_loaded_by_name():
    assert {"conventional", "short_term", "long_term"} < {
        x.stem for x in source_files(stages.ESTIMATION)
    }
    assert {"sionna_scene", "sionna_links"} < {x.stem for x in source_files(stages.TRACE)}


def test_a_data_sets_digest_covers_the_code_that_writes_its_files():
    assert "training_data" in {x.stem for x in source_files(stages.DATASET)}


def test_the_papers_scenarios_share_what_they_can():
    plan = Plan(load_study("paper"))
    assert plan.shards("short-block", "correlation") == plan.shards("baseline", "correlation")
    assert plan.shards("five-paths-m32", "geometry") == plan.shards("five-paths", "geometry")
    assert plan.points("five-paths-weak")[0].searches == plan.points("five-paths")[0].searches
    swept, own = (plan.shards(name, "estimation") for name in ("power-sweep", "five-paths"))
    assert swept[3] == own[0][:1]


def test_a_search_waits_for_those_that_it_needs_and_is_shared_where_it_can_be():
    system = {"ris": {"control_delay_ms": 6, "subsurface": "auto"}, "radio": {"subbands": "auto"}}
    system["pilots"] = {"long_term_repeats": "auto"}
    plan = Plan(load_study(paper_study({"system": system, "sweep": {"speed_kmh": [3, 30]}})))
    searches = [job for job in plan.jobs.values() if job.rule == "tuning"]
    waits = [
        (x.outputs[0].stem, [y.job.part for y in files_in(x.inputs["searches"])]) for x in searches
    ]
    assert [each for each in waits if each[0] != "subbands"] == [
        ("conventional", []),
        ("long-term", []),
        *[("short-term", ["subbands", "long-term"])] * 2,
    ]
