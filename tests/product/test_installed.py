"""Installed from a wheel or from a git URL, rispipe builds the quick study elsewhere."""

import os
import shutil
import site
import sys
import venv

import pandas as pd
import pytest

from tests.support import REPOSITORY, copy_checkout, require_programs
from tests.workflow.running import run

FIGURES = [f"fig{number:02}.{kind}" for number in range(5, 13) for kind in ("pdf", "png", "csv")]


def install(folder, requirement):
    """A new environment with that rispipe. It borrows the dependencies, but not the checkout."""
    venv.create(folder)
    python = folder / "bin" / "python"
    run(
        folder, sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", requirement
    )
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    assert str(packages) in run(folder, python, "-c", "import rispipe; print(rispipe.__file__)")
    return folder


def files_of(environment):
    (package,) = environment.glob("lib/*/site-packages/rispipe")
    files = [x for x in package.rglob("*") if x.is_file() and x.suffix != ".pyc"]
    return {path.relative_to(package): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    source = copy_checkout(folder / "source")
    run(source, sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, ".")
    shutil.rmtree(source)
    return install(folder / "environment", *folder.glob("*.whl"))


def test_a_git_url_installs_what_the_wheel_does(from_wheel, tmp_path):
    require_programs("git")
    source = copy_checkout(tmp_path / "source")
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "all"]):
        run(source, "git", *command)
    from_git = install(tmp_path / "environment", f"git+{source.as_uri()}")
    assert files_of(from_git) == files_of(from_wheel)
    assert "rispipe" in run(tmp_path, from_git / "bin" / "rispipe", "--version")


def test_the_quick_study_builds(from_wheel, tmp_path):
    command, elsewhere = from_wheel / "bin" / "rispipe", tmp_path / "my studies"
    elsewhere.mkdir()
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    fewer = ["drops=4", "realizations=10", "tuning.drops=1", "scenarios.power-sweep.drops=2"]
    run(elsewhere, command, "run", "quick", "--cores", "2", "--config", *fewer, env=environment)

    results = elsewhere / "results" / "quick"
    assert all((results / "figures" / name).stat().st_size for name in FIGURES)
    assert (results / "report.html").read_text().count("<img ") == 10
    summary = pd.read_csv(results / "summary.csv")
    assert summary["median"].between(0, 12).all()
    assert summary["drops"].max() == 4
    run(elsewhere, command, "init")
    assert "study is valid" in run(elsewhere, command, "check", "study.yaml")


def test_help_loads_no_heavy_library():
    script = "import sys, rispipe.cli.main; print(*sys.modules)"
    loaded = set(run(REPOSITORY, sys.executable, "-c", script).split())
    assert not loaded & {"numpy", "pydantic", "snakemake", "xarray", "yaml"}
    assert "evaluate" in run(REPOSITORY, "rispipe", "--help")
