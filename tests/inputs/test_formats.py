"""Files stored in each released format open whole. Never edit or regenerate tests/formats."""

import numpy as np
import pytest
import xarray as xr

import rispipe
from rispipe.cli.main import main
from tests.support import REPOSITORY

SAMPLES = sorted((REPOSITORY / "tests" / "formats").iterdir())
pytestmark = pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: folder.name)


@pytest.mark.parametrize(
    "stage", ["geometry", "correlation", "tuning", "estimation", "spectral_efficiency"]
)
def test_every_stage_opens_with_all_its_variables(folder, stage):
    (file,) = [*folder.glob(f"stages/{stage}/*/*.nc")] or [folder / "baseline" / "se.nc"]
    opened = rispipe.open_result(file if stage == "tuning" else folder / "baseline", stage)
    for name, variable in xr.load_dataset(file).data_vars.items():
        lags = {x: variable[x] for x in variable.dims if x.endswith("_lag")}  # half, in format 2
        whole = opened[name].sel(lags)
        np.testing.assert_array_equal(whole.values.ravel(), variable.values.ravel())
    assert main(["show", str(file)]) == 0


def drawn_again(keys):
    return rispipe.simulate(
        rispipe.load_study(keys, sweep={"max_power_mw": [100]}), stage="geometry"
    )


def test_the_drop_file_still_describes_the_stored_drop(folder):
    stored = rispipe.open_result(folder / "baseline", "geometry").drop_dims("axis")
    drawn = drawn_again({"drop_files": folder / "drop.json"})
    # A drop file has only the paths of its own drop, and no facts of a trace.
    first = {"drop": [0]} | {x: drawn[x].values for x in stored.dims if x.endswith("path")}
    links = [name for name, x in stored.items() if "drop" in x.dims]
    stored = stored[links].sel(first)  # with NaN for the delay spreads that a trace does not need
    xr.testing.assert_allclose(drawn[links].sel(first).where(stored.notnull()), stored)


def with_path_gains(drops):
    for kind in ("ue_bs", "ue_ris", "ris_bs"):
        gain, factor = (10 ** (drops[f"{kind}_{x}_db"] / 10) for x in ("gain", "rician_factor"))
        drops[f"{kind}_path_gain"] = drops[f"{kind}_path_share"] * gain / (1 + 1 / factor)
    return drops


def test_the_study_still_describes_the_stored_drops(folder):
    stored = rispipe.open_result(folder / "baseline", "geometry").compute()
    drawn = drawn_again(folder / "study.yaml").sel(path=stored["path"])
    links = [name for name, x in stored.items() if "drop" in x.dims]
    if folder.name != "v2":
        xr.testing.assert_allclose(drawn[links], stored[links])
        return
    # Format 2 left out the weakest hundredth of a traced link's power.
    stored, drawn = with_path_gains(stored), with_path_gains(drawn)
    for name in [*links, "ue_bs_path_gain", "ue_ris_path_gain", "ris_bs_path_gain"]:
        kind = "_".join(name.split("_")[:2])
        if name.endswith("gain_db"):
            np.testing.assert_allclose(drawn[name] - stored[name], 0.022, atol=0.0221)
        elif not name.endswith(("_share", "rician_factor_db")):
            kept = stored[f"{kind}_path_share"] > 0 if "path" in name else True
            np.testing.assert_allclose(drawn[name].where(kept), stored[name].where(kept), rtol=1e-5)


def test_every_part_of_a_trace_opens_with_all_its_variables(folder):
    for file in folder.glob("stages/trace/*/*.nc"):
        xr.testing.assert_equal(rispipe.open_result(file, "trace"), xr.load_dataset(file))
        assert main(["show", str(file)]) == 0
