"""A scenario from DeepMIMO's own converter, which `make_deepmimo.py` made."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import rispipe
from tests.support import merged
from tests.tracing.make_deepmimo import USERS
from tests.tracing.scenes import canyon_study, needs_sionna

FOLDER = Path(__file__).with_name("deepmimo")


def deepmimo_study(folder=FOLDER, **changes):
    keys = canyon_study()
    keys["system"] = keys["system"] | {"scene": {"deepmimo": str(folder)}}
    return merged(keys, changes)


def geometry(keys):
    return rispipe.simulate(rispipe.load_study(keys), stage="geometry")


@needs_sionna
@pytest.mark.slow
def test_it_gives_the_links_of_our_own_trace():
    listed = {"users": {"count": 6, "positions_m": USERS}}
    theirs = geometry(deepmimo_study(drops=1, system=listed))
    ours = geometry(canyon_study(drops=1, system=listed | {"scene": {"scattering": 0}}))
    compared = [name for name in ours if not name.startswith("trace_")]
    for dataset in (theirs, ours):  # ±180° are one azimuth
        dataset.update({x: (dataset[x] + 1) % 360 for x in compared if "azimuth" in x})
    xr.testing.assert_allclose(theirs[compared], ours[compared], atol=0.02)


def test_its_receivers_in_the_area_are_the_pool():
    drops = geometry(deepmimo_study(drops=30, system={"users": {"x_range_m": [20, 40]}}))
    picked = {tuple(x) for x in drops["ue_position_m"].values.reshape(-1, 3).tolist()}
    assert picked == {tuple(x) for x in USERS if x[0] > 20}


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ({"propagation": {"carrier_ghz": 28}}, "traced at 3.5 GHz"),
        ({"bs": {"position_m": [-35, 0, 20]}}, "no transmitter at"),
        ({"users": {"x_range_m": [50, 60]}}, "no receiver in the UE area"),
        ({"users": {"count": 1, "positions_m": [[20, 0]]}}, "no paths between"),
        ({"users": {"count": 7}}, "too few of the pool"),
    ],
)
def test_a_site_that_it_does_not_hold_is_refused(system, message):
    with pytest.raises(rispipe.InputError, match=message):
        geometry(deepmimo_study(system=system))


def test_a_damaged_file_is_named(tmp_path):
    folder = shutil.copytree(FOLDER, tmp_path / "canyon")
    for path in folder.glob("power_*"):
        path.write_bytes(b"cut off")
    with pytest.raises(rispipe.InputError, match=r"power_t.*cannot be read"):
        geometry(deepmimo_study(folder))
