"""RISs may differ in size, and each has a name that keys its random links."""

import json

import numpy as np
import pytest
import xarray as xr

import rispipe
from rispipe.cli.main import main
from rispipe.storage.netcdf import open_dataset, write_dataset
from tests.engine.test_simulation import EVERYTHING
from tests.support import REPOSITORY, paper_study, simulate_small, small_study

UNEQUAL = {"ris": {"rows": [4, 2], "columns": [6, 4]}}
FAR = {"users": {"min_distance_m": 1}}
PLACES = [[190, 50], [190, -50], [310, 0]]


def stage(name, **system):
    return rispipe.simulate(rispipe.load_study(small_study(system=system)), stage=name)


def test_every_scheme_runs_and_trains_each_riss_own_subsurfaces():
    result = simulate_small(system=UNEQUAL, **EVERYTHING | {"drops": 1})
    assert np.isfinite(result["se_ergodic"]).all()
    assert result["pilot_length"].sel(scheme="short-term/lmmse/relaxed") == 3 * (1 + 6 + 2)


def test_a_list_of_equal_sizes_is_that_one_size():
    listed = simulate_small(system={"ris": {"rows": [4, 4]}})
    xr.testing.assert_equal(listed, simulate_small())


def test_the_search_tries_only_subsurfaces_that_divide_all():
    system = {"ris": UNEQUAL["ris"] | {"subsurface": "auto"}}
    result = simulate_small(system=system, tuning={"drops": 1, "realizations": 4})
    assert int(result["pilot_length"][1]) in [3 * (1 + 32 // area) for area in (4, 2, 1)]


def test_stored_results_pad_the_smaller_ris_with_nan(tmp_path):
    write_dataset(stage("correlation", **UNEQUAL), tmp_path / "tables.nc")
    tables, alone = open_dataset(tmp_path / "tables.nc")["ue_ris"], {"rows": 2, "columns": 4}
    xr.testing.assert_equal(
        rispipe.expand_correlation(tables.sel(ris=1)),
        rispipe.expand_correlation(stage("correlation", ris=alone)["ue_ris"].sel(ris=1)),
    )
    with pytest.raises(rispipe.InputError, match="Select one RIS"):
        rispipe.expand_correlation(tables)
    phases = stage("estimation", **UNEQUAL)["phase_rad"].isel({"drop": 0, "scheme": 1})
    channels = rispipe.draw_channels(rispipe.load_study(small_study(system=UNEQUAL)), blocks=1)
    for values in (phases, channels["ue_ris"][0, 0], channels["ris_bs"][0, :, 0]):
        assert values.count("element").values.tolist() == [24, 8]


def test_a_drop_file_keeps_the_sizes_and_the_names(tmp_path):
    keys = small_study(drops=1, system={"ris": UNEQUAL["ris"] | {"names": ["a", "b"]}})
    (tmp_path / "study.json").write_text(json.dumps(keys))
    assert main(["drop", str(tmp_path / "study.json"), "--output", str(tmp_path / "0.json")]) == 0
    again = paper_study(drop_files=str(tmp_path / "0.json"), realizations=keys["realizations"])
    first, second = (rispipe.simulate(rispipe.load_study(x))["se"] for x in (keys, again))
    xr.testing.assert_allclose(first, second)


@pytest.mark.parametrize(("system", "shape"), [({}, (2, 24)), (UNEQUAL, (32,))])
def test_a_joint_rule_sees_one_row_of_elements_only_where_the_sizes_differ(system, shape, tmp_path):
    (tmp_path / "rule.py").write_text(
        "def rule(problem, rng):\n"
        f"    assert problem.shape[1:] == {shape}\n"
        "    if problem.per_block:\n"
        f"        assert sorted(problem.subsurfaces.ravel()) == list(range({shape[-1]}))\n"
        "    return problem.start\n"
        "JOINT_RULES = {'own': rule}\n"
    )
    plugins = [str(tmp_path / "rule.py"), str(REPOSITORY / "config/examples/own_design.py")]
    schemes = ["short-term/lmmse/own", "short-term/lmmse/fair-gain"]
    assert (simulate_small(system=system, plugins=plugins, schemes=schemes)["se"] > 0).all()


def test_removing_a_ris_does_not_redraw_the_named_others():
    def drawn(indices):
        ris = {"positions_m": [PLACES[x] for x in indices], "names": indices}
        study = rispipe.load_study(small_study(system=FAR | {"ris": ris}))
        links = rispipe.simulate(study, stage="geometry")
        return xr.merge([links, rispipe.draw_channels(study)], combine_attrs="drop")

    xr.testing.assert_equal(
        drawn([0, 1, 2]).isel(ris=[2, 1]).drop_vars("ris"), drawn([2, 1]).drop_vars("ris")
    )


def test_by_default_a_ris_is_named_by_its_place():
    xr.testing.assert_equal(simulate_small(system={"ris": {"names": [0, 1]}}), simulate_small())


@pytest.mark.parametrize(
    ("ris", "message"),
    [
        ({"rows": [4, 4, 4]}, "ris.rows: there are 3 entries for 2 RISs"),
        ({"names": "north"}, "ris.names: there are 1 entries for 2 RISs. Give one for each"),
        ({"names": ["a", "A"]}, "'a' is listed twice"),
        ({"rows": [4, 0]}, "Write a whole number from 1 to 4096, or a list"),
        ({"rows": [4, 3]}, r"does not divide a RIS of 3 rows and 6 columns.*such as \[1, 2\]"),
    ],
)
def test_mistakes_are_named(ris, message):
    with pytest.raises(rispipe.InputError, match=message):
        rispipe.load_study(small_study(system={"ris": ris}))
