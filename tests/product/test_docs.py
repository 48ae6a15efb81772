"""Every command and example in the docs works.

The shell blocks run in reading order in one copy of the project, at a few drops. What would take
minutes even then is only planned, and run for real by the test named in `PLANNED`.
"""

import json
import re
import shlex
import tomllib
from contextlib import chdir

import nbformat
import pandas as pd
import pyogrio
import pytest
import shapely
from snakemake.cli import get_argument_parser

import rispipe
from rispipe.cli.main import main
from rispipe.cli.options import assignments
from rispipe.engine.estimation.estimators import ESTIMATORS
from rispipe.engine.phases.tile_rules import PHASE_RULES
from rispipe.engine.rates.combiners import COMBINERS
from rispipe.engine.rates.power_control import POWER_RULES
from rispipe.locations import shipped_studies
from rispipe.pipeline.planning.freezing import FrozenStudy
from rispipe.pipeline.session import STAGE_TARGETS
from rispipe.settings.operations import JOINT_PHASES, OPERATIONS
from rispipe.sites.tracing.sionna_process import is_installed
from rispipe.study.loading import load_study
from tests.support import REPOSITORY, copy_checkout, require_programs
from tests.tracing.scenes import needs_sionna
from tests.workflow.running import run
from tests.workflow.slurm import running_slurm
from tools import draw_gallery, draw_walkthroughs, publish_results, quote_results, run_notebooks

FIRST = [
    REPOSITORY / "README.md",
    REPOSITORY / "docs" / "reference" / "study-files.md",
    REPOSITORY / "docs" / "tutorial.md",
]
PAGES = list(
    dict.fromkeys(
        [*FIRST, *sorted(REPOSITORY.glob("docs/**/*.md")), REPOSITORY / "results" / "README.md"]
    )
)
PLANNED = {
    r"^make ": "the test run itself, and test_installed",
    r"^pip ": "test_installed",
    r"^snakemake ": "test_outputs, test_building_on and test_slurm",
    r"^rispipe run (?!study|first)": "test_installed, and the tests of the shipped studies",
}
FEW = {"drops": 3, "realizations": 10, "tuning": {"drops": 1, "realizations": 4}}
SKETCHED = {"style": {"dpi": 50}}
SMALL_ARRAYS = {
    "bs": {"antennas": 8},
    "users": {"count": 2},
    "ris": {"rows": 4, "columns": 4},
    "radio": {"subbands": 1},
}


def blocks(language):
    fence = re.compile(rf"^```{language}\n(.*?)^```", re.MULTILINE | re.DOTALL)
    return [block for page in PAGES for block in fence.findall(page.read_text(encoding="utf-8"))]


SAVED = draw_walkthroughs.saved_studies()


def commands():
    lines = [
        shlex.join(shlex.split(x, comments=True))
        for block in blocks("sh")
        for x in block.splitlines()
    ]
    return list(dict.fromkeys(filter(None, lines)))


def files_of(study):
    return {str(path) for job in FrozenStudy.of(study).plan.final_jobs for path in job.outputs}


def assert_can_be_planned(words, folder):
    """Its options parse, and its study and targets exist. A dry run would show no more."""
    if words[0] == "make":
        run(folder, "make", "--dry-run", *words[1:])
    elif words[0] == "pip":
        extras = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        known = [".", *(f".[{name}]" for name in extras["optional-dependencies"])]
        assert words[:2] == ["pip", "install"]
        assert set(words[2:]) <= set(known)
    elif words[0] == "rispipe":
        name, *rest = words[2:]
        assert name in shipped_studies()
        if rest and not rest[0].startswith("-"):
            assert set(rest) <= files_of(load_study(name))
    else:
        options = get_argument_parser().parse_args(words[1:])
        (source,) = options.configfile or ["paper"]
        files = files_of(load_study(source, *assignments(options.config or (), "")))
        assert set(options.targets or ()) <= {*files, *STAGE_TARGETS}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A copy of the project in which the shell blocks have run."""
    folder = copy_checkout(tmp_path_factory.mktemp("docs") / "project")
    (folder / "small-ris.json").write_text(json.dumps({"system": {"ris": SMALL_ARRAYS["ris"]}}))
    for name, text in SAVED.items():
        text = text.replace("extends: study.yaml", "extends: [study.yaml, small-ris.json]")
        text = re.sub(r"(drops|points): \d+", r"\1: 3", text)
        own = {"what_if": "none", "style": SKETCHED["style"]}
        if name == "study-town.yaml":
            own |= FEW | {"drops": 30, "tuning": {"drops": 4, "realizations": 4}}
        text += "".join(f"{key}: {value}\n" for key, value in own.items() if f"{key}:" not in text)
        (folder / name).write_text(re.sub(r"rays: [\de]+", "rays: 1000", text))
    for line in commands():
        words = shlex.split(line)
        if {"study-street.yaml", "study-town-traced.yaml"} & set(words) and not is_installed():
            continue
        if words[0] == "." or "profiles/slurm" in line:
            continue  # the tests' environment is active already, and SLURM has a test of its own
        with chdir(folder):
            if any(re.search(pattern, line) for pattern in PLANNED):
                assert_can_be_planned(words, folder)
            elif words[:2] in (["rispipe", "run"], ["rispipe", "dataset"]):
                run(folder, *words)
            else:
                assert (words[0], main(words[1:])) == ("rispipe", 0)
        if words[:2] == ["rispipe", "init"]:
            starter = re.sub(
                r"(?m)^(drops|realizations|tuning):.*", "", (folder / "study.yaml").read_text()
            )
            starter = starter.replace("antennas: 32", "antennas: 8")
            (folder / "study.yaml").write_text(
                starter + "".join(f"{k}: {v}\n" for k, v in (FEW | SKETCHED).items())
            )
    return folder


def test_the_shell_blocks(project):
    assert (project / "results" / "study" / "figures" / "baseline-cdf.pdf").exists()
    assert (project / "results" / "study-power" / "figures" / "baseline-sweep.png").exists()
    assert "exists already" in run(project, "rispipe", "init", status=2)


def test_a_map_leads_to_a_repeater_on_a_wall_that_a_gis_finds(project):
    root = project / "results" / "study-town"
    options = pd.read_csv(root / "recommendation.csv", index_col="option")
    assert options["recommended"].to_dict() == {"nothing": 0, "RIS": 0, "repeater": 1}
    assert options.loc["repeater", "gain_low"] > 1
    meta, _, points, columns = pyogrio.raw.read(root / "chosen.geojson")
    assert meta["crs"] == "EPSG:4326"
    fields = dict(zip(meta["fields"], columns, strict=True))
    (chosen,) = shapely.from_wkb(points[fields["recommended"] == 1])
    town = shapely.from_geojson((project / "town.geojson").read_text(encoding="utf-8"))
    assert 0.2 < 111_000 * shapely.distance(chosen, town) < 0.9  # a degree of longitude is shorter
    for name in ("cell", "conventional", "repeater"):
        layer = root / "figures" / f"baseline-{name}.geojson"
        bounds = pyogrio.read_info(layer, force_total_bounds=True)["total_bounds"]
        assert town.envelope.intersects(shapely.box(*bounds))
    assert f"{chosen.y:.5f}"[:-1] in (root / "report.html").read_text(encoding="utf-8")


@needs_sionna
def test_the_ray_tracer_gives_a_second_opinion_on_the_same_places(project):
    own, traced = (project / "results" / name for name in ("study-town", "study-town-traced"))
    places = [pyogrio.raw.read(root / "chosen.geojson")[2].tolist() for root in (own, traced)]
    assert places[0] == places[1]
    assert "ray tracer" in (traced / "report.html").read_text(encoding="utf-8")


def test_no_example_needs_the_checkout():
    examples = [x for language in ("sh", "yaml", "python") for x in blocks(language)]
    assert examples
    assert not [x for x in examples if re.search(r"\b(config|tests|tools)/", x)]


def test_the_first_hour_names_every_shipped_study_and_algorithm():
    page = (REPOSITORY / "docs" / "research" / "first-hour.md").read_text(encoding="utf-8")
    names = {*shipped_studies(), *OPERATIONS, *JOINT_PHASES}
    names |= {*ESTIMATORS, *PHASE_RULES, *COMBINERS, *POWER_RULES}
    assert not {name for name in names if f"`{name}`" not in page}


def test_a_dry_run_lists_its_jobs(project):
    assert re.search(r"estimation_shard +\d", run(project, "rispipe", "run", "quick", "-n"))


def test_the_slurm_commands(project):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    with running_slurm() as slurm:
        for line in [line for line in commands() if "profiles/slurm" in line]:
            assert "estimation" in run(project, *shlex.split(line), "--dry-run", env=slurm.env)


@pytest.mark.usefixtures("brief")
def test_the_python_blocks(project, monkeypatch):
    monkeypatch.chdir(project)
    exec("\n".join(blocks("python")), {"__name__": "from_docs"})
    assert (project / "mine.pdf").exists()


def test_the_matlab_blocks(project):
    require_programs("octave")
    script = "\n".join(["pkg load netcdf", *blocks("matlab"), "disp(size(se))"])
    assert (
        run(project, "octave", "--no-gui", "--quiet", "--no-history", "--eval", script).split()[0]
        == "4"
    )


STUDIES = [
    block for block in blocks("yaml") if block not in (*draw_gallery.studies(), *SAVED.values())
]


@pytest.mark.parametrize("index", range(len(STUDIES)))
@pytest.mark.usefixtures("brief")
def test_the_study_blocks(index, project):
    (project / "ues.csv").write_text(blocks("csv")[0])
    (project / "drops").mkdir(exist_ok=True)
    (project / "drops" / "0.json").write_text(blocks("json")[0])
    (project / "block.yaml").write_text(STUDIES[index], encoding="utf-8")
    rispipe.load_study(project / "block.yaml", **FEW | {"drops": 1})
    # It runs with small arrays, wherever the block itself leaves them at their defaults.
    has_own_sizes = re.search("drop_files|extends: paper$", STUDIES[index], re.MULTILINE)
    small = {} if has_own_sizes else {"system": SMALL_ARRAYS}
    (project / "small.json").write_text(json.dumps(small))
    keys = {"extends": [str(project / name) for name in ("small.json", "block.yaml")]}
    study = rispipe.load_study(keys, **FEW | {"drops": 1})
    assert (rispipe.simulate(study)["se"] > 0).any()


@pytest.mark.parametrize("index", range(len(draw_gallery.studies())))
@pytest.mark.usefixtures("brief")
def test_the_gallery_draws_the_pictures_that_it_shows(index, tmp_path):
    page = (REPOSITORY / "docs" / "research" / "gallery.md").read_text(encoding="utf-8")
    for picture in draw_gallery.draw(draw_gallery.studies()[index], tmp_path, FEW):
        assert picture.stat().st_size
        assert f"results/gallery/{picture.name}" in page


@pytest.mark.parametrize("page", quote_results.PAGES, ids=lambda page: page.name)
def test_quoted_numbers_are_those_of_the_published_results(page):
    text, number = page.read_text(encoding="utf-8"), quote_results.NUMBER
    assert quote_results.refreshed(text) == text
    if page.name != "paper.md":  # which also quotes an independent run
        assert not re.findall(rf"{number}%? \[{number}, {number}\](?!<!--)", text)


def test_no_block_is_in_a_language_that_goes_untested():
    fences = {
        x
        for page in PAGES
        for x in re.findall(r"^```(\w+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    }
    assert fences <= {"sh", "python", "matlab", "yaml", "json", "csv", "text"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(REPOSITORY)))
def test_links_lead_somewhere(page):
    for image in re.findall(r'<img src="([^"]*)"', page.read_text(encoding="utf-8")):
        assert (page.parent / image).exists(), image
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]


def test_make_results_refreshes_every_study_that_is_published():
    listed = re.search(r"PUBLISHED =((?:.*\\\n)*.*)", (REPOSITORY / "Makefile").read_text())[1]
    folders = {x.name for x in (REPOSITORY / "docs" / "results").iterdir() if x.is_dir()}
    drawn_apart = {"gallery", "tutorial", "from-a-map", "first-hour"}
    assert folders - drawn_apart == set(listed.split()) - {"paper", "\\"}


def test_every_published_picture_is_on_a_page():
    with chdir(REPOSITORY):
        pictures = list(publish_results.PUBLISHED.rglob("*.png"))
        assert pictures
        assert not [picture for picture in pictures if not publish_results.is_shown(picture)]


@pytest.mark.parametrize("path", run_notebooks.NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook_gives_the_kinds_of_output_that_it_shows(path):
    """The lemmas' notebook also asserts that NumPy agrees with the engine."""

    def kinds(notebook):
        cells = [cell.get("outputs", []) for cell in notebook.cells]
        return [{kind for x in cell for kind in x.get("data") or [x["name"]]} for cell in cells]

    stored = kinds(nbformat.read(path, as_version=4))
    assert any(stored)
    assert kinds(run_notebooks.executed(path)) == stored


def test_the_rule_graph_in_the_manual_has_the_workflows_rules():
    from tools.draw_rule_graph import rule_graph

    drawn = re.findall(r">(\w+)</text>", (REPOSITORY / "docs" / "rules.svg").read_text())
    assert set(drawn) == set(re.findall(r'label = "(\w+)"', rule_graph()))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(REPOSITORY)))
def test_each_row_of_a_table_is_on_one_line(page):
    lines = page.read_text(encoding="utf-8").splitlines()
    assert not [x for x in lines if x.startswith("| ") and not x.rstrip().endswith("|")]
