"""Drive tests, as phones and scanners save them."""

import re

import numpy as np
import pytest

import rispipe
from rispipe.reading.drive_log import read_drive_log
from rispipe.sites import survey
from rispipe.sites.drive_test.samples import samples_of
from tests.support import merged, paper_study

PHONE = (
    "Timestamp\tLongitude\tLatitude\tAltitude\tCellID\tPSC\tLevel\tQual\n"
    "10.00.01\t11.5701\t48.1401\t519\t4711\t12\t-91\t-9\n"
    "10.00.02\t11.5702\t48.1402\t520\t4712\t13\t-80\t-9\n"
    "10.00.03\t0\t0\t0\t4711\t12\t-92\t-9\n"
    "10.00.04\t11.5704\t48.1404\t519\t4711\t12\t-200\t-\n"
    "10.00.05\t11.5705\t48.1405\t519\t4711\t12\t2147483647\t-\n"
    "10.00.06\t\t\t\t4711\t12\t-95\t-\n"
    "Timestamp\tLongitude\tLatitude\tAltitude\tCellID\tPSC\tLevel\tQual\n"
    "10.00.07\t11.5707\t48.1407\t519\t4711\t12.0\t-97\t-\n"
)


def read(tmp_path, text, cells=None, encoding="utf-8"):
    (tmp_path / "drive.csv").write_text(text, encoding)
    return read_drive_log(tmp_path / "drive.csv", cells)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_phones_log_loses_only_what_it_says(tmp_path, encoding):
    log = read(tmp_path, PHONE, ["12"], encoding)
    assert log.positions.tolist() == [[48.1401, 11.5701], [48.1407, 11.5707]]  # with no altitude
    assert log.levels_db.tolist() == [-91, -97]
    assert log.is_rsrp
    assert log.in_degrees
    said = " ".join(log.account.notes)
    assert (
        "drive.csv:6: rows such as this lack a position or a reading, and are left out: 3" in said
    )
    assert "drive.csv:5: rows such as this have a level outside" in said
    assert "drive.csv:4: rows such as this are at latitude and longitude 0" in said


def test_a_cell_goes_by_any_of_its_names_and_several_can_be_ours(tmp_path):
    assert read(tmp_path, PHONE, ["4712"]).levels_db.tolist() == [-80]
    assert read(tmp_path, PHONE, ["12", "13"]).levels_db.tolist() == [-91, -80, -97]


def test_a_scanners_export_has_a_preamble_units_and_decimal_commas(tmp_path):
    text = "Scanner 7\n\nEasting;Northing;z;PathLoss\nm;ft;m;dB\n1,5;10;2;101,5\n"
    log = read(tmp_path, text)
    assert log.positions.tolist() == [[1.5, 3.048, 2]]
    assert log.levels_db.tolist() == [-101.5]


@pytest.mark.parametrize(
    ("text", "cells", "words"),
    [
        (PHONE, None, "has 2 cells. Name ours in system.measurements.cell: '12' (rows: 3), '13'"),
        (PHONE, ["14"], "has no cell '14'"),
        ("x,y,rsrp\n1,2,-90\n", ["1"], "has no column `pci` or `cell`"),
        ("x,y,rsrp\n1,2,50\n", None, "drive.csv:2: rsrp_dbm: most values, such as 50"),
        ("x,y,path_gain\n1,2,90\n", None, "name the column path_loss_db"),
        ("x,y,path_loss\n1,2,-90\n", None, "name the column path_gain_db"),
        (
            "x,y,rssi\n1,2,-90\n",
            None,
            "or rsrp_dbm. rispipe reads 'x' as x_m, 'y' as y_m. It cannot",
        ),
        ("x,y,rsrp\n1,2,strong\n", None, "drive.csv:2: rsrp_dbm"),
        ("x,y,rsrp\n1,2,\n", None, "there is no whole row"),
        ("lat,lon,rsrp\n-105,40,-90\n", None, "are not swapped"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_fix(tmp_path, text, cells, words):
    with pytest.raises(rispipe.InputError, match=re.escape(words)):
        read(tmp_path, text, cells)


@pytest.fixture
def loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(survey, "is_installed", lambda: False)
    rows = "".join(f"{48 + 2e-4 * n},11,-100\n" for n in range(12))
    (tmp_path / "drive.csv").write_text(f"lat,lon,path_gain_db\n{rows}")
    system = {"measurements": {"file": str(tmp_path / "drive.csv")}}
    return lambda **changes: rispipe.load_study(paper_study({"system": merged(system, changes)}))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_latitudes_land_where_the_ues_latitudes_do(loaded):
    scene = {"name": "any", "origin_deg": [48.001, 10.999]}
    users = {"positions_deg": [[48, 11], [48.0002, 11]]}
    simulation = loaded(scene=scene, users=users, crs="EPSG:32632").scenario(None).simulations[0]
    positions, _ = samples_of(simulation.system.measurements, simulation.drive_source)
    np.testing.assert_allclose(positions[:2], simulation.system.users.positions_m)


@pytest.mark.parametrize(
    ("system", "words"),
    [
        ({}, "a drive test corrects a map or a traced scene"),
        ({"scene": {"name": "any"}}, "nothing ties its latitudes to the scene"),
        (
            {"scene": {"name": "any", "origin_deg": [48, 11]}, "measurements": {"square_m": 100}},
            "its samples lie in 3 squares",
        ),
        ({"measurements": {"file": "none.csv"}}, "there is no file"),
        ({"scene": {"name": "any"}, "measurements": {"file": None}}, "measurements.file: has no"),
    ],
)
def test_a_drive_test_that_does_not_fit_its_study_is_refused(loaded, system, words):
    with pytest.raises(rispipe.InputError, match=re.escape(words)):
        loaded(**system)
