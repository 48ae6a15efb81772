"""One tiny study, built by the real workflow, and everything that users then do with it."""

import json
import os
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

import rispipe
from rispipe.cli.main import main
from tests.support import REPOSITORY, require_programs
from tests.workflow.running import RESULT, SNAKEMAKE, assert_undisturbed, run, write_study

HOSTILE = "=1+1 <script>document.title='run'</script> $\\oops$"
SHORT = {"scheme": "short-term/lmmse/relaxed"}
STUDY = {
    "drops": 12,
    "execution": {"shard_drops": 8},
    "tuning": {"drops": 2, "realizations": 10},
    "scenarios": {
        "baseline": {"system": {"pilots": {"conventional_repeats": "auto"}}},
        "no RIS (swept)": {
            "drops": 2,
            "system": {"ris": {"positions_m": []}},
            "sweep": {"count": [1, 2], "max_power_mw": [10]},
        },
    },
    "figures": {
        "odd name": {"title": HOSTILE, "curves": [SHORT | {"label": HOSTILE}]},
        "map": {"kind": "decision", "scenario": "no RIS (swept)"},
        "site": {"kind": "deployment"},
    },
    "claims": {
        "=sure": {"text": HOSTILE, "of": SHORT, "over": SHORT | {"combiner": "mr"}, "above": 0.5}
    },
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a folder's name") / "with $paces"
    folder.mkdir()
    write_study(folder, **STUDY)
    (folder / "output.txt").write_text(
        run(folder, *SNAKEMAKE, "--cores", "2", "--config", "seed=1")
    )
    return folder


@pytest.fixture
def results(folder):
    return folder / "results" / "small"


def test_the_result_has_the_contracts_shape_and_the_right_numbers(folder):
    assert xr.load_dataset(folder / RESULT)["se"].dims == (
        "scheme",
        "combiner",
        "power",
        "drop",
        "ue",
    )
    assert_undisturbed(folder)


def test_a_log_gets_plain_progress_lines(folder):
    assert "rispipe: 16/16 drops done, 00:00 left\n" in (folder / "output.txt").read_text()


def test_every_file_is_labelled(results):
    files = list(results.rglob("*.nc"))
    assert {xr.load_dataset(file).attrs["stage"] for file in files} == {
        *("geometry", "correlation", "tuning", "estimation", "spectral_efficiency")
    }
    for dataset in map(xr.load_dataset, files):
        assert (dataset.format_version, dataset.rispipe_version) == (3, rispipe.__version__)
        assert dataset.attrs["seed"] == json.loads(dataset.attrs["settings"])["seed"] == 1
        assert set(dataset.dims) == set(dataset.coords)
        assert all({"units", "long_name"} <= set(x.attrs) for x in dataset.variables.values())


def test_every_variable_is_in_the_docs(results):
    page = (REPOSITORY / "docs" / "reference" / "datasets.md").read_text()
    for dataset in map(xr.load_dataset, results.rglob("*.nc")):
        for name in dataset.data_vars:
            endings = [name.split("_", cut)[-1] for cut in range(4)]
            assert f"`{name}`" in page or any(f"_{ending}`" in page for ending in endings), name


def test_the_summary_agrees_with_the_result(results):
    rows = pd.read_csv(results / "summary.csv").query("scenario == 'baseline'")
    se = xr.load_dataset(results / "baseline" / "se.nc")["se"]
    assert len(rows) == 12
    for row in rows.itertuples():
        values = se.sel(scheme=row.scheme, combiner=row.combiner, power=row.power).values
        expected = [12, values.mean(), *np.quantile(values, [0.05, 0.1, 0.5])]
        np.testing.assert_allclose(
            [row.drops, row.mean, row.q05, row.q10, row.median], expected, rtol=1e-5
        )
        assert row.mean_low < row.mean < row.mean_high


def test_figures_come_in_three_forms_and_csv_text_stays_text(results):
    for name in STUDY["figures"]:
        pdf = (results / "figures" / f"{name}.pdf").read_bytes()
        assert b"/MediaBox [ 0 0 252 " in pdf
        assert b"/Type3" not in pdf
        assert (results / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert set(pd.read_csv(results / "figures" / "odd name.csv")["label"]) == {"'" + HOSTILE}
    assert pd.read_csv(results / "claims.csv").loc[0, ["claim", "verdict"]].tolist() == [
        "'=sure",
        "supported",
    ]


@pytest.mark.parametrize("stage", ["geometry", "correlation", "estimation", "spectral_efficiency"])
@pytest.mark.parametrize("scenario", STUDY["scenarios"])
def test_a_stage_opens_lazily_across_its_shards(scenario, stage, folder, results):
    stored = rispipe.open_result(results / scenario, stage)
    assert all(x.chunks for x in stored.data_vars.values() if x.size > 1 and "drop" in x.dims)
    expected = rispipe.simulate(rispipe.load_study(folder / "study.yaml"), scenario, stage=stage)
    xr.testing.assert_equal(stored.compute(), expected)


@pytest.mark.filterwarnings("ignore::FutureWarning")  # xarray's own defaults are changing
@pytest.mark.parametrize("stage", ["geometry", "correlation", "estimation"])
def test_a_scenarios_own_paths_open_as_they_are_wherever_the_folder_goes(stage, results, tmp_path):
    moved = shutil.copytree(results, tmp_path / "moved", symlinks=True)
    files = sorted((moved / "baseline" / stage).glob("*.nc"))
    assert [file.name for file in files] == ["drops-00000-00007.nc", "drops-00008-00011.nc"]
    assert all(file.resolve().is_relative_to(moved / "stages") for file in files)
    with xr.open_mfdataset(str(moved / "baseline" / stage / "*.nc")) as browsed:
        expected = rispipe.open_result(results / "baseline", stage)
        if stage == "correlation":
            browsed, expected = (
                rispipe.expand_correlation(x["ue_ris"]) for x in (browsed, expected)
            )
        else:
            name = "nmse" if stage == "estimation" else "ue_bs_gain_db"
            browsed, expected = browsed[name], expected[name]
        xr.testing.assert_equal(browsed, expected)
    points = sorted(path.name for path in (moved / "no RIS (swept)" / stage).glob("[!.]*"))
    assert points == ["count=1,max_power_mw=10", "count=2,max_power_mw=10"]


def test_snakemakes_own_report_has_the_figures(folder, tmp_path):
    run(folder, *SNAKEMAKE, "--report", tmp_path / "report.zip", "--config", "seed=1")
    names = [Path(name).name for name in zipfile.ZipFile(tmp_path / "report.zip").namelist()]
    assert {f"{name}.png" for name in STUDY["figures"]} | {"summary.csv"} <= set(names)


def test_a_printed_command_works_in_any_shell(folder, results):
    target = next(results.glob("baseline/estimation/*.nc")).resolve().relative_to(folder.resolve())
    before = xr.load_dataset(folder / target)
    printed = run(folder, *SNAKEMAKE, "--dry-run", "--force", "--printshellcmds", target)
    (command,) = re.findall(r"^(?:Shell command: )?(.*stage\.py estimation/.*)", printed, re.M)
    times = (folder / target).stat()
    (folder / target).unlink()
    # A machine's choice of BLAS kernels decides the rounding, so the bare shell keeps it.
    blas = {x: os.environ[x] for x in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE") if x in os.environ}
    run(folder, "sh", "-c", command, env={"PATH": os.defpath, "HOME": str(Path.home())} | blas)
    xr.testing.assert_identical(xr.load_dataset(folder / target), before)
    os.utime(folder / target, ns=(times.st_atime_ns, times.st_mtime_ns))


def test_check_foresees_the_disk_space_within_a_factor_of_two(folder, results, capsys):
    assert main(["check", str(folder / "study.yaml")]) == 0
    foreseen_mb = float(capsys.readouterr().out.partition("disk:")[2].split()[0])
    used_mb = sum(file.lstat().st_size for file in results.rglob("*")) / 2**20
    assert 0.5 < foreseen_mb / used_mb < 2


def test_show(results, capsys):
    for path, words in [
        (results, "short-term/lmmse/relaxed"),
        (next(results.glob("stages/geometry/*/*.nc")), "ue_bs_gain_db"),
        (next(results.glob("stages/tuning/*")), "mean_se"),
    ]:
        assert main(["show", str(path)]) == 0
        assert words in capsys.readouterr().out


def test_export(results, tmp_path):
    se = xr.load_dataset(results / "baseline" / "se.nc")["se"]
    for name in ("se.csv", "se.mat"):
        assert main(["export", str(results / "baseline"), str(tmp_path / name)]) == 0
    table = pd.read_csv(tmp_path / "se.csv")
    assert list(table.columns[:6]) == [*se.dims, "se"]
    np.testing.assert_array_equal(table["se"], se.values.ravel())
    np.testing.assert_array_equal(scipy.io.loadmat(tmp_path / "se.mat")["se"], se)
    arguments = [
        "export",
        str(results / "baseline"),
        str(tmp_path / "x.csv"),
        "--stage",
        "estimation",
    ]
    assert main(arguments) == 2
    assert main([*arguments, "--variable", "nmse"]) == 0


def test_octave_and_ncdump_read_everything(results, tmp_path):
    require_programs("octave", "ncdump")
    main(["export", str(results / "baseline"), str(tmp_path / "se.mat")])
    main(
        [
            "export",
            str(results / "baseline"),
            str(tmp_path / "tables.mat"),
            "--stage",
            "correlation",
        ]
    )
    for index, file in enumerate(x for x in results.rglob("*.nc") if not x.is_symlink()):
        shutil.copy(file, tmp_path / f"{index}.nc")
        assert "format_version = 3" in run(tmp_path, "ncdump", "-h", file)
    shutil.copy(results / "baseline" / "se.nc", tmp_path)
    script = """
        pkg load netcdf
        for file = glob('*.nc')'
            for variable = ncinfo(file{1}).Variables
                if all(variable.Size > 0), ncread(file{1}, variable.Name); end
            end
        end
        m = load('se.mat'); t = load('tables.mat');
        se = ncread('se.nc', 'se'); schemes = ncread('se.nc', 'scheme')';
        printf('%.17g %.17g %s %s %d\\n', m.se(2, 2, 1, 10, 3), se(3, 10, 1, 2, 2), ...
               m.scheme{2}, schemes(2, :), iscomplex(t.ue_ris));
    """
    printed = run(
        tmp_path, "octave", "--no-gui", "--quiet", "--no-history", "--eval", script
    ).split()
    expected = xr.load_dataset(tmp_path / "se.nc")["se"][1, 1, 0, 9, 2]
    assert [*map(float, printed[:2]), *printed[2:5]] == [
        expected,
        expected,
        *[SHORT["scheme"]] * 2,
        "1",
    ]


def test_the_report_in_a_real_browser(results, tmp_path):
    require_programs("chromium")
    from playwright.sync_api import sync_playwright

    alone = tmp_path / "report.html"
    shutil.copy(results / "report.html", alone)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, events = browser.new_page(offline=True, viewport={"width": 400, "height": 800}), []
        page.on("request", lambda request: events.append(request.url))
        page.on("pageerror", events.append)
        page.goto(alone.as_uri())
        assert events == [alone.as_uri()]
        assert page.title() == "small: rispipe report"
        sections = page.eval_on_selector_all("section", "all => all.map(x => x.id)")
        shown = ["figures", "claims", "details", "settings", "versions", "run-time"]
        assert sections == ["answer", "assumed", *shown]
        first_screen = page.inner_text("#answer")
        assert "Is a RIS worth having?" in first_screen
        assert not {"Lemma", "RZF", "`"} & set(re.findall(r"\w+|`", page.inner_text("body")))
        assert page.locator(".gains").bounding_box()["y"] < 600
        assert page.locator(".track").count() == 2 * len(pd.read_csv(results / "answers.csv"))
        page.emulate_media(media="print")
        assert "How far the paper's lower bound" in page.inner_text("#details")
        page.emulate_media(media="screen")
        page.eval_on_selector_all("details", "all => all.forEach(x => x.open = true)")
        assert "95% interval" in page.inner_text("#details")
        assert HOSTILE in page.inner_text("#claims")
        assert page.eval_on_selector_all("img", "all => all.map(x => x.naturalWidth)") == [1050] * 3
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
        assert "coherence_samples: 10000" in page.inner_text("#settings")
        assert "estimation" in page.inner_text("#run-time")
        browser.close()


def test_snakemake_refuses_a_wrong_study_before_any_job(tmp_path):
    (tmp_path / "study.yaml").write_text("seed: 1\ndorps: 1\n")
    output = run(tmp_path, *SNAKEMAKE, "--cores", "1", status=2)
    assert "study.yaml:2: dorps: unknown key" in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()
