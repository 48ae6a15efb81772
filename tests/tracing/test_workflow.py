"""The jobs on a scene, in a results folder and on SLURM."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support import merged
from tests.tracing.scenes import canyon_study, needs_sionna
from tests.workflow.in_process import build_here
from tests.workflow.running import SNAKEMAKE, assert_undisturbed, jobs_in, missing, run
from tests.workflow.slurm import running_slurm
from tests.workflow.test_slurm import IMPATIENT, PROFILE

pytestmark = [needs_sionna, pytest.mark.slow]

SMALLER = {"system": {"scene": {"points": 3, "rays": 2000, "ris_rays": 2000}}}


def write(folder, **changes):
    (folder / "study.yaml").write_text(json.dumps(canyon_study(**merged(SMALLER, changes))))


def test_a_scene_is_traced_once_whatever_the_arrays_walls_powers_and_schemes(tmp_path):
    # Down the street, 15 dB below free space; and one sample in a building.
    rows = [(x, 0, -58.3 - 20 * np.log10(np.hypot(x + 30, 18.5))) for x in range(-45, 55, 10)]
    drive = pd.DataFrame([*rows, (0, 20, -140)], columns=["x_m", "y_m", "path_gain_db"])
    drive.to_csv(tmp_path / "drive.csv")
    measured = {"measurements": {"file": "drive.csv"}}
    write(tmp_path, system=measured, what_if=["walls", {"busy": {"count": 3}}])
    jobs = jobs_in(run(tmp_path, *SNAKEMAKE, "--cores", "2", "--dry-run"))
    assert (jobs["trace_part"], jobs["drive_test_part"]) == (5, 4)  # a fit for each roughness
    build_here(tmp_path)
    assert_undisturbed(tmp_path)
    root = tmp_path / "results/small"
    assert "links were traced again" in (root / "report.html").read_text()
    for path in [*root.glob("stages/trace/*/*.nc"), *root.glob("stages/drive_test/*/*.nc")]:
        assert all(x.attrs["units"] for x in xr.load_dataset(path).values())
    result = xr.load_dataset(root / "baseline/se.nc")
    assert result["trace_drive_indoors"] == 1
    assert result["trace_drive_error_db"] < 2 < 15 < result["trace_drive_error_before_db"]
    assert result["se_if_busy"].sizes["ue_if_busy"] == 3
    assert pd.read_csv(root / "what_if.csv")["case"].nunique() == 4
    assert len(pd.read_csv(root / "figures/baseline-error-after.csv")) == 1 + 10 + 3

    arrays = {"bs": {"antennas": 4, "element": "tr38901", "tilt_deg": 5}}
    arrays |= {"ris": {"rows": 8, "element": "cosine"}, "radio": {"max_power_mw": 1}}
    arrays |= {"scene": {"scattering": 0.4}}
    write(tmp_path, system=arrays | measured, schemes="long-term/ls/zero", seed=5)
    assert not {"trace", "drive_test"} & missing(tmp_path).keys()

    write(tmp_path, system={"ris": {"positions_m": [[12, 8, 10]]}} | measured)
    assert missing(tmp_path)["trace"] == 2  # neither the pool nor the direct links

    write(tmp_path, system={"bs": {"position_m": [-29, 0, 20]}})
    assert missing(tmp_path)["trace"] == 2  # neither the pool nor the links to the RIS

    drive[1:].to_csv(tmp_path / "drive.csv")
    write(tmp_path, system=measured, what_if="none")
    assert (missing(tmp_path)["trace"], missing(tmp_path)["drive_test"]) == (1, 2)


def test_its_shards_run_on_slurm(tmp_path):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    write(tmp_path, system={"ris": {"positions_m": []}}, schemes="conventional/lmmse")
    with running_slurm() as slurm:
        run(tmp_path, *SNAKEMAKE, *PROFILE, *IMPATIENT, "--jobs", "2", "trace", env=slurm.env)
        assert slurm("squeue", "-h", "-t", "all", "-o", "%T").split() == ["COMPLETED"] * 2
    assert len(list(tmp_path.glob("results/small/stages/trace/*/*.nc"))) == 2


def test_a_search_finds_walls_that_face_the_bs_and_is_cached(tmp_path):
    placement = {"count": 2, "candidates": "facades", "traced": 3, "height_range_m": [4, 9]}
    system = {"ris": {"placement": placement | {"points": 3}}}
    keys = {"schemes": ["conventional/ls", "long-term/ls/relaxed"], "combiners": "rzf"}
    keys |= {"what_if": "real-ris"}
    keys |= {"tuning": {"drops": 2, "realizations": 4}, "system": system}
    write(tmp_path, **keys)
    assert build_here(tmp_path)["placement"] == 1
    table = pd.read_csv(tmp_path / "results/small/baseline/placement.csv")
    assert table["chosen"][:3].tolist() == [1, 2, 0]
    assert table["worth"].count() == 3 < len(table)
    assert table["z_m"].between(3.9, 9).all()
    chosen = table[:2]
    assert (chosen["y_m"].abs() > 8).all()  # on the blocks beside the street, which are square
    assert (chosen["boresight_deg"] % 90 == 0).all()
    to_bs = -30 - chosen["x_m"] - 1j * chosen["y_m"]
    assert (np.cos(np.angle(to_bs) - np.radians(chosen["boresight_deg"])) > 0).all()
    page = (tmp_path / "results/small/report.html").read_text()
    assert "Where to put the RISs" in page
    assert "baseline-placement" in page
    pools = [xr.load_dataset(x) for x in tmp_path.glob("results/small/stages/trace/*/pool.nc")]
    own, other = ({*map(tuple, x["point_position_m"].values)} for x in pools)
    assert not own & other

    write(tmp_path, **keys, drops=6, realizations=20)
    again = missing(tmp_path)
    assert "estimation" in again
    assert not {"trace", "placement"} & again.keys()
