"""Drops go out to files and come back with the same numbers."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import rispipe
from rispipe.cli.main import main
from tests.support import REFERENCE, REPOSITORY, paper_study, small_study


@pytest.mark.parametrize(
    "changes", [{}, {"system": {"ris": {"positions_m": []}}}], ids=["RISs", "no RIS"]
)
def test_exported_drops_give_the_studys_numbers(changes, tmp_path, capsys):
    study = tmp_path / "study.json"
    study.write_text(json.dumps(small_study(sweep={"antennas": [2, 4]}, **changes)))
    expected = rispipe.simulate(rispipe.load_study(study))["se"].sel(antennas=4)
    for drop in range(3):
        output = tmp_path / f"drop-{drop + 8}.json"  # 10 must sort after 9
        assert (
            main(["drop", str(study), "--at", "antennas=4", "--drop", str(drop), "-o", str(output)])
            == 0
        )
    again = rispipe.load_study(
        paper_study({"drop_files": str(tmp_path / "drop-*.json"), "realizations": 20})
    )
    np.testing.assert_allclose(rispipe.simulate(again)["se"], expected, rtol=1e-9)

    main(["evaluate", str(output), "--drop", "2", "--realizations", "20", "--format", "csv"])
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out))
    np.testing.assert_allclose(printed["se"], expected.sel({"drop": 2}).values.ravel(), rtol=1e-9)


def with_blocked(tmp_path, *paths):
    content = json.loads((REFERENCE / "small-los.json").read_text())
    for *parents, last in paths:
        container = content["links"]
        for step in parents:
            container = container[step]
        container[last] = {"gain_db": None}
    (tmp_path / "drop.json").write_text(json.dumps(content))
    return rispipe.load_study(
        paper_study({"drop_files": tmp_path / "drop.json", "realizations": 50})
    )


def test_a_ue_with_no_direct_link_is_served_only_through_a_ris(tmp_path):
    se = rispipe.simulate(with_blocked(tmp_path, ("ue_bs", 0)))["se"].sel(combiner="rzf").squeeze()
    assert se.sel(scheme="conventional/lmmse", power="full").values.astype(bool).tolist() == [
        False,
        True,
        True,
        True,
    ]
    assert not se.sel(scheme="conventional/lmmse", power="max-min").any()
    assert (se[1:] > 0.1).all()


def test_no_tile_is_taken_through_a_blocked_link(tmp_path):
    study = with_blocked(tmp_path, ("ris_bs", 1), ("ue_ris", 3, 0))
    assert rispipe.simulate(study, stage="estimation")["tile_owner"].values.ravel().tolist() == [
        2,
        -1,
    ]
    assert (rispipe.simulate(study)["se"] > 0).all()


def test_a_study_overrides_the_files_system_and_is_told_what_has_no_effect():
    keys = {
        "drop_files": REFERENCE / "small-los.json",
        "system": {"bs": {"antennas": 3, "height_m": 5}},
    }
    with pytest.warns(UserWarning, match="system.bs.height_m: has no effect"):
        system = rispipe.load_study(keys).scenario(None).simulations[0].system
    assert (system.bs.antennas, system.ris.rows, system.users.count) == (3, 8, 4)


def test_files_that_disagree_are_refused():
    with pytest.raises(rispipe.InputError, match="scenario of its own"):
        rispipe.load_study(
            paper_study(
                {"drop_files": [REFERENCE / "small-los.json", REFERENCE / "small-shared.json"]}
            )
        )


def test_a_file_edited_after_the_study_was_read_is_refused(tmp_path):
    study = with_blocked(tmp_path)
    with_blocked(tmp_path, ("ue_bs", 0))
    with pytest.raises(rispipe.InputError, match="changed after"):
        rispipe.simulate(study)


def test_exporting_a_drop_runs_no_search(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("rispipe.stages.tuning.tuning", pytest.fail)
    study = tmp_path / "study.json"
    study.write_text(json.dumps(small_study(system={"pilots": {"conventional_repeats": "auto"}})))
    assert main(["drop", str(study)]) == 0
    assert json.loads(capsys.readouterr().out)["version"] == 4


@pytest.mark.parametrize(
    ("key", "value", "convention"),
    [("gain_db", 1e-9, "linear gain"), ("gain_db", 95, "a loss"), ("elevation_deg", 95, "zenith")],
)
def test_another_convention_is_named(key, value, convention, tmp_path):
    content = json.loads((REFERENCE / "small-los.json").read_text())
    content["links"]["ue_bs"][0][key] = value
    (tmp_path / "drop.json").write_text(json.dumps(content))
    with pytest.raises(rispipe.InputError, match=rf"ue_bs\[0\].{key}.*{convention}"):
        rispipe.load_study(paper_study({"drop_files": str(tmp_path / "drop.json")}))


def test_a_list_whose_every_entry_is_wrong_is_not_also_called_too_short(tmp_path):
    content = json.loads((REFERENCE / "small-los.json").read_text())
    for link in content["links"]["ue_bs"]:
        link["gain_db"] = 1e-9
    (tmp_path / "drop.json").write_text(json.dumps(content))
    with pytest.raises(rispipe.InputError, match="linear gain") as refusal:
        rispipe.load_study(paper_study({"drop_files": str(tmp_path / "drop.json")}))
    assert "too few" not in str(refusal.value)


def through_a_file(keys, drop, folder):
    """The study's rates in one drop, and those of that drop's file."""
    (folder / "study.json").write_text(json.dumps(keys))
    study = rispipe.load_study(folder / "study.json")
    for index in range(drop + 1):
        output = folder / f"drop-{index}.json"
        assert (
            main(["drop", str(folder / "study.json"), "--drop", str(index), "-o", str(output)]) == 0
        )
    again = {key: keys[key] for key in keys.keys() - {"system", "drops"}}
    again = rispipe.load_study(again, drop_files=str(folder / "drop-*.json"))
    return (rispipe.simulate(x)["se"].sel({"drop": drop}) for x in (study, again))


@pytest.mark.parametrize("gain_db", [12, 70])
def test_a_file_repeats_the_study_where_eigenvalues_tie(gain_db, tmp_path):
    system = {
        "bs": {"antennas": 4},
        "propagation": {"correlation": "isotropic", "ue_bs": {"los": "never"}},
        "ris": {"positions_m": [[200, 50]], "amplifier": {"gain_db": gain_db}},
        "repeaters": {"gain_db": 60},
        "pilots": {"repeater_repeats": 2},
    }
    schemes = ["long-term/lmmse/relaxed", "short-term/lmmse/relaxed", "repeater/lmmse"]
    own, again = through_a_file(small_study(system=system, schemes=schemes), 2, tmp_path)
    np.testing.assert_allclose(again, own, rtol=1e-4)


def test_a_file_opens_whatever_angles_and_gains_the_study_gave(tmp_path):
    loss = {"extra_loss_db": 200, "rician_loss_db": -200, "los": "always"}
    system = {
        "bs": {"boresight_deg": -720},
        "ris": {"boresight_deg": [720, -720]},
        "propagation": {"ue_ris": loss},
        "radio": {"subbands": 2},
    }
    own, again = through_a_file(small_study(system=system), 0, tmp_path)
    np.testing.assert_allclose(again, own, rtol=1e-4)


def test_a_path_a_rounding_beyond_straight_down_is_read(tmp_path):
    content = json.loads((REPOSITORY / "tests/formats/v3/drop.json").read_text())
    link = content["links"]["ue_bs"][0]
    link["weak_paths"] = {"gain_db": [-120], "azimuth_deg": [0], "elevation_deg": [-90.00001]}
    link.pop("diffuse", None)
    (tmp_path / "drop.json").write_text(json.dumps(content))
    assert main(["evaluate", str(tmp_path / "drop.json"), "--realizations", "4"]) == 0
