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


def test_the_study_and_the_drop_file_still_describe_the_stored_drops(folder):
    stored = rispipe.open_result(folder / "baseline", "geometry").drop_dims("axis")
    for keys in (folder / "study.yaml", {"drop_files": folder / "drop.json"}):
        drawn = rispipe.simulate(
            rispipe.load_study(keys, sweep={"max_power_mw": [100]}), stage="geometry"
        )
        # A drop file has only the paths of its own drop, and no facts of a trace.
        first = {"drop": [0], "path": drawn["path"].values}
        links = [name for name, x in stored.items() if "drop" in x.dims]
        xr.testing.assert_allclose(drawn[links].sel(first), stored[links].sel(first))
