"""The `trace` rule, with the real Snakemake."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support import merged
from tests.tracing.scenes import canyon_study, needs_sionna
from tests.workflow.running import SNAKEMAKE, assert_undisturbed, jobs_in, missing, run
from tests.workflow.slurm import running_slurm
from tests.workflow.test_slurm import IMPATIENT, PROFILE

pytestmark = [needs_sionna, pytest.mark.slow]

SMALLER = {"system": {"scene": {"points": 3, "rays": 2000, "ris_rays": 2000}}}


def write(folder, **changes):
    (folder / "study.yaml").write_text(json.dumps(canyon_study(**merged(SMALLER, changes))))


def test_a_scene_is_traced_once_whatever_the_arrays_walls_powers_and_schemes(tmp_path):
    write(tmp_path)
    assert jobs_in(run(tmp_path, *SNAKEMAKE, "--cores", "2"))["trace_part"] == 4
    assert_undisturbed(tmp_path)
    assert "links were traced again" in (tmp_path / "results/small/report.html").read_text()
    for path in tmp_path.glob("results/small/stages/trace/*/*.nc"):
        assert all(x.attrs["units"] for x in xr.load_dataset(path).values())

    arrays = {"bs": {"antennas": 4, "element": "tr38901", "tilt_deg": 5}}
    arrays |= {"ris": {"rows": 8, "element": "cosine"}, "radio": {"max_power_mw": 1}}
    arrays |= {"scene": {"scattering": 0.4}}
    write(tmp_path, system=arrays, schemes="long-term/ls/zero", seed=5)
    assert "trace" not in missing(tmp_path)

    write(tmp_path, system={"ris": {"positions_m": [[12, 8, 10]]}})
    assert missing(tmp_path)["trace"] == 2  # neither the pool nor the direct links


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
    keys |= {"tuning": {"drops": 2, "realizations": 4}, "system": system}
    write(tmp_path, **keys)
    assert jobs_in(run(tmp_path, *SNAKEMAKE, "--cores", "2"))["search_places"] == 1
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
