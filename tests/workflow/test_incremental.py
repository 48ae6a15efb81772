"""Which jobs run after each kind of change."""

import json
import shutil

import pytest
import xarray as xr
import yaml

from rispipe.pipeline.planning.freezing import FrozenStudy
from rispipe.pipeline.planning.plan import Plan
from rispipe.pipeline.planning.sources import ENTRY_MODULES, source_files
from rispipe.study.loading import load_study
from tests.support import REPOSITORY, merged, paper_study
from tests.workflow.running import RESULT, SNAKEMAKE, assert_undisturbed, jobs_in, run, write_study

RULE = "import numpy as np\nPHASE_RULES = {'own': lambda problem, rng: np.ones(problem.shape)}\n"
STUDY = {
    "drops": 3,
    "plugins": "rule.py",
    "schemes": ["conventional/lmmse", "short-term/lmmse/own"],
    "scenarios": {"baseline": {}},
    "figures": {"one": {}, "two": {}},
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
    keys["figures"] = dict(reversed(keys["figures"].items()))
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
    assert planned(folder) == jobs


def test_an_edited_plugin_reruns_estimation(folder):
    (folder / "rule.py").write_text(RULE.replace("np.ones", "-np.ones"))
    assert planned(folder) == FROM_ESTIMATION


@pytest.mark.parametrize(
    ("module", "jobs"),
    [
        ("engine/estimation/estimators.py", FROM_ESTIMATION),
        ("stages/spectral_efficiency.py", FROM_SE),
        ("figures/curves.py", {"figure": 2, "report": 1}),
    ],
)
def test_changed_code(module, jobs, folder, tmp_path):
    checkout = tmp_path / "checkout"
    for part in ("rispipe", "workflow", "profiles", "config"):
        shutil.copytree(REPOSITORY / part, checkout / part)
    shutil.copy(REPOSITORY / "Snakefile", checkout)
    with (checkout / "rispipe" / module).open("a") as source:
        source.write("\nCHANGED = True\n")
    assert planned(folder, "--snakefile", checkout / "Snakefile", cold=True) == jobs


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


def test_the_digests_cover_every_module_that_a_rule_imports():
    import grimp

    graph = grimp.build_graph("rispipe", cache_dir=None)
    for rule, module in ENTRY_MODULES.items():
        covered = {
            ".".join(x.relative_to(REPOSITORY).with_suffix("").parts) for x in source_files(rule)
        }
        missed = graph.find_upstream_modules(f"rispipe.{module}") - covered
        if rule in ("buildings", "drive_test"):  # traces follow, so storage is left out as for them
            storing = "rispipe.storage.datasets"
            assert missed <= {storing, *graph.find_upstream_modules(storing)}
        elif rule != "trace":
            assert not missed


def test_a_traces_digest_covers_the_code_that_traces_and_no_other():
    package = REPOSITORY / "rispipe"
    covered = {x.relative_to(package).as_posix() for x in source_files("trace")}
    tracers = {f"sites/tracing/{x.name}" for x in package.glob("sites/tracing/[a-z]*.py")}
    assert covered - tracers == {
        "stages/trace.py",
        "derived/trace_parts.py",
        "derived/cells.py",
        "derived/point_groups.py",
        "streams.py",
        *(f"propagation/{x}.py" for x in ("frames", "paths", "patterns", "ue_positions")),
    }
    assert tracers <= covered


def rooms_of(rule):
    return {path.relative_to(REPOSITORY / "rispipe").parts[0] for path in source_files(rule)}


def test_no_simulation_depends_on_the_code_that_shows_it():
    for rule, module in ENTRY_MODULES.items():
        if module.startswith("stages."):
            assert not rooms_of(rule) & {"figures", "analysis", "report", "pipeline", "cli"}
            assert not rooms_of(rule) & {"study", "checks", "in_memory"}


def test_an_edit_to_the_engine_traces_and_draws_nothing_again():
    assert "engine" in rooms_of("estimation")
    assert not rooms_of("trace") & {"engine", "reading", "searches"}
    assert "engine" not in rooms_of("geometry")


def test_the_digests_cover_what_is_loaded_by_name():
    assert {"conventional", "short_term", "long_term"} < {
        x.stem for x in source_files("estimation")
    }
    assert {"sionna_scene", "sionna_links"} < {x.stem for x in source_files("trace")}


def test_a_data_sets_digest_covers_the_code_that_writes_its_files():
    assert "training_data" in {x.stem for x in source_files("dataset")}


def test_the_papers_scenarios_share_what_they_can():
    files = Plan(FrozenStudy.of(load_study("paper"))).stage_files
    assert files["short-block"]["correlation"] == files["baseline"]["correlation"]
    assert files["five-paths-m32"]["geometry"] == files["five-paths"]["geometry"]
    assert files["five-paths-weak"]["tuning"] == files["five-paths"]["tuning"]
    assert files["power-sweep"]["estimation"][3] == files["five-paths"]["estimation"][0][:1]


def test_a_search_waits_for_those_that_it_needs_and_is_shared_where_it_can_be():
    system = {"ris": {"control_delay_ms": 6, "subsurface": "auto"}, "radio": {"subbands": "auto"}}
    system["pilots"] = {"long_term_repeats": "auto"}
    plan = Plan(
        FrozenStudy.of(load_study(paper_study({"system": system, "sweep": {"speed_kmh": [3, 30]}})))
    )
    searches = [job for job in plan.jobs.values() if job.rule == "tuning"]
    waits = [(x.outputs[0].stem, [y.stem for y in x.inputs["searches"]]) for x in searches]
    assert [each for each in waits if each[0] != "subbands"] == [
        ("conventional", []),
        ("long-term", []),
        *[("short-term", ["subbands", "long-term"])] * 2,
    ]
