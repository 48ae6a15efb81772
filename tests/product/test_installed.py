"""Installed from a wheel and from a git URL, rispipe builds the quick study elsewhere."""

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
    return folder / "bin" / "rispipe"


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_quick_study_builds(origin, tmp_path):
    source, elsewhere = copy_checkout(tmp_path / "source"), tmp_path / "my studies"
    if origin == "wheel":
        run(source, sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ".")
        (requirement,), smaller = tmp_path.glob("*.whl"), []
    else:
        require_programs("git")
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        for command in (
            ["init"],
            ["add", "."],
            [*identity, "commit", "--no-gpg-sign", "-m", "all"],
        ):
            run(source, "git", *command)
        requirement = f"git+{source.as_uri()}"
        smaller = ["--config", "drops=2", "scenarios.power-sweep.drops=2", "realizations=10"]
        smaller += ["system.pilots.conventional_repeats=4"]
    command = install(tmp_path / "environment", requirement)
    shutil.rmtree(source)
    elsewhere.mkdir()
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    run(elsewhere, command, "run", "quick", "--cores", "2", *smaller, env=environment, timeout=900)

    results = elsewhere / "results" / "quick"
    assert all((results / "figures" / name).stat().st_size for name in FIGURES)
    assert (results / "report.html").read_text().count("<img ") == 10
    summary = pd.read_csv(results / "summary.csv")
    assert summary["median"].between(0, 12).all()
    assert summary["drops"].max() == (2 if smaller else 24)
    run(elsewhere, command, "init")
    assert "study is valid" in run(elsewhere, command, "check", "study.yaml")


def test_help_loads_no_heavy_library():
    script = "import sys, rispipe.cli.main; print(*sys.modules)"
    loaded = set(run(REPOSITORY, sys.executable, "-c", script).split())
    assert not loaded & {"numpy", "pydantic", "snakemake", "xarray", "yaml"}
    assert "evaluate" in run(REPOSITORY, "rispipe", "--help")
