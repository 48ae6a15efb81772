"""A scenario from DeepMIMO's own converter, which `make_deepmimo.py` made."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat

import rispipe
from tests.support import merged
from tests.tracing.made_up import answered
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
        ({"users": {"count": 7}}, "too few traced points"),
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


def rewritten(folder, ending=".npz", change=lambda key, values: values):
    """A copy of the scenario. Where `change` gives nothing, the file is left out."""
    folder.mkdir(parents=True)
    shutil.copy(FOLDER / "params.json", folder)
    for path in FOLDER.glob("*_t*.npz"):
        ((key, values),) = np.load(path).items()
        target = (folder / path.name).with_suffix(ending)
        if (values := change(key, values)) is None:
            continue
        if ending == ".npy":
            np.save(target, values)
        else:
            savemat(target, {key: values}) if ending == ".mat" else np.savez(
                target, **{key: values}
            )
    return folder


@pytest.mark.parametrize("ending", [".mat", ".npy"])
def test_every_kind_of_file_gives_the_same_links(ending, tmp_path):
    theirs = geometry(deepmimo_study(rewritten(tmp_path / "other", ending)))
    xr.testing.assert_equal(theirs, geometry(deepmimo_study()))


def test_missing_delays_are_flagged_in_a_wide_band(tmp_path):
    folder = rewritten(tmp_path / "bare", change=lambda key, x: None if key == "delay" else x)
    gains = (geometry(deepmimo_study(x))["ue_bs_gain_db"] for x in (folder, FOLDER))
    xr.testing.assert_allclose(*gains)
    with pytest.warns(UserWarning, match="has no delays"):
        rispipe.load_study(deepmimo_study(folder, system={"radio": {"subbands": 4}}))


def test_an_antenna_pattern_in_the_paths_is_flagged(tmp_path):
    assert not any("free space" in note for note in rispipe.load_study(deepmimo_study()).notes)
    folder = rewritten(tmp_path / "sector", change=lambda key, x: x + 6.5 * (key == "power"))
    with pytest.warns(UserWarning, match=r"\+6.5 to \+6.5 dB from free space"):
        rispipe.load_study(deepmimo_study(folder))


def test_receivers_that_no_path_reaches_are_left_out_and_counted(tmp_path):
    def indoors(key, values):
        if key == "power" and len(values) >= len(USERS):
            values[:2] = np.nan
        return values

    study = rispipe.load_study(deepmimo_study(rewritten(tmp_path / "x", change=indoors), drops=20))
    result, _, page = answered(study)
    assert len(np.unique(result["ue_position_m"].values.reshape(-1, 3), axis=0)) == len(USERS) - 2
    assert "2 receivers of the UE area have no path" in page


def test_a_dynamic_scenario_is_asked_for_one_snapshot(tmp_path):
    rewritten(tmp_path / "scene_0")
    with pytest.raises(rispipe.InputError, match=r"each snapshot .* such as .*scene_0"):
        rispipe.load_study(deepmimo_study(tmp_path))


def as_another_converter_writes(key, values):
    """Elevations from the horizon, and arrivals that point the way that the wave goes."""
    changes = {"aod_el": 90 - values, "aoa_el": values - 90, "aoa_az": values + 180}
    return changes.get(key, values)


def test_other_conventions_of_angles_are_told_from_the_lines_of_sight(tmp_path):
    folder = rewritten(tmp_path / "other", change=as_another_converter_writes)
    with pytest.warns(UserWarning, match="count from the horizon"):
        theirs = rispipe.simulate(rispipe.load_study(deepmimo_study(folder)))
    ours = rispipe.simulate(rispipe.load_study(deepmimo_study()))
    np.testing.assert_allclose(theirs["se"], ours["se"], rtol=1e-3)


def test_angles_that_fit_no_convention_are_refused(tmp_path):
    folder = rewritten(tmp_path / "odd", change=lambda key, x: x + 20 * (key == "aoa_az"))
    with pytest.raises(rispipe.InputError, match=r"aoa_el.*do not point from one end to the other"):
        rispipe.load_study(deepmimo_study(folder))


def test_paths_that_a_converter_cut_are_flagged(tmp_path):
    def filled(key, values):
        return values if key.endswith("pos") else values[:, :1].repeat(25, axis=1)

    with pytest.warns(UserWarning, match="fill all 25 paths.*every verdict is in doubt"):
        rispipe.load_study(deepmimo_study(rewritten(tmp_path / "cut", change=filled)))


@pytest.mark.parametrize(
    "damaged",
    [lambda x: x[:-1], lambda x: x.ravel(), lambda x: np.full(x.shape, "a")],
    ids=range(3),
)
def test_a_table_of_the_wrong_shape_or_kind_is_named(damaged, tmp_path):
    folder = rewritten(tmp_path / "odd", change=lambda key, x: damaged(x) if key == "aod_az" else x)
    with pytest.raises(rispipe.InputError, match=r"aod_az_t.*Convert the scenario again"):
        rispipe.load_study(deepmimo_study(folder))
