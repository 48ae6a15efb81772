"""Drive logs and site lists that hold more than a study wants, and how the study chooses."""

import re

import numpy as np
import pandas as pd
import pytest

import rispipe
from rispipe.cli.main import main
from rispipe.reading.drive_log import read_drive_log
from rispipe.reading.selection import Selection
from rispipe.settings.measurements import Measurements
from tests.sight.corner import PLACED, YARD, corner_study, first_simulation, save_drive

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X_M = np.arange(30, 330, 10)
OURS = pd.DataFrame({"x_m": X_M, "y_m": 0, "rsrp": (-30 - 30 * np.log10(X_M)).round()})


def read(tmp_path, table, **keys):
    path = tmp_path / "drive.csv"
    path.write_text(table if isinstance(table, str) else table.to_csv(index=False))
    settings = Measurements(file=str(path), **keys)
    return read_drive_log(path, settings.cell, Selection.of("measurements", settings))


def with_others(heading, ours, theirs, gap_db=0, shift_m=0):
    others = OURS.assign(rsrp=OURS["rsrp"] + gap_db, y_m=shift_m, **{heading: theirs})
    return pd.concat([OURS.assign(**{heading: ours}), others[::2]]).assign(pci=5)


@pytest.mark.parametrize(
    ("heading", "ours", "theirs", "gap_db", "shift_m", "reason"),
    [
        ("NR-ARFCN", 643334, 636666, 0, 0, "names more than one carrier"),
        ("Schicht", "LTE800", "LTE2600", 0, 0, "names more than one carrier"),
        ("Art", "5G NSA", "LTE-A", 0, 0, "names more than one technology"),
        ("MNC", 1, 7, 0, 0, "names more than one operator"),
        ("gNB ID", 12, 40, 0, 500, "names more than one cell"),
        ("mast", 4, 9, 25, 500, "splits it into groups whose levels are 26 dB apart"),
        ("Lage", "a", "b", -8, 0, "splits it into groups whose levels are 8 dB apart"),
    ],
)
def test_a_log_of_several_cells_runs_only_once_the_study_has_chosen(
    heading, ours, theirs, gap_db, shift_m, reason, tmp_path
):
    log = with_others(heading, ours, theirs, gap_db, shift_m)
    with pytest.raises(rispipe.InputError, match=re.escape(f"its column '{heading}' {reason}")):
        read(tmp_path, log, cell="5")
    chosen = read(tmp_path, log, where={heading.upper(): str(ours)})
    assert chosen.levels_db.tolist() == OURS["rsrp"].tolist()
    assert f"30 of 45 rows are used. Left out: 15 that fail the condition on '{heading}'" in (
        chosen.account.summary
    )
    assert len(read(tmp_path, log, where={heading: "any"}).levels_db) == 45


def test_columns_that_measure_or_describe_a_sample_need_no_choice(tmp_path):
    is_far = X_M > 130
    log = OURS.assign(
        RSRQ=-10 - 5 * is_far,
        Signal=np.where(is_far, "poor", "good"),
        index=X_M // 10,
        blocked=1 * is_far,
        NCellid1=np.where(is_far, 17, 90),
        phone=["A", "B"] * 15,
        tech=["LTE", "LTE-A"] * 15,
    )
    own = read(tmp_path, log)
    assert len(own.levels_db) == 30
    assert not own.account.notes
    assert "Columns not read: 'RSRQ', 'Signal', 'index'" in own.account.summary


def test_cells_that_are_listed_may_differ_in_their_other_names(tmp_path):
    log = with_others("tower_id", 4, 9, 25, 500)
    assert (
        len(read(tmp_path, log.assign(pci=log["tower_id"] + 1), cell=["5", "10"]).levels_db) == 45
    )


def test_rows_with_no_rsrp_are_left_out_and_counted(tmp_path):
    log = with_others("mode", "4G", "HSPA+", 20)
    own = read(tmp_path, pd.concat([log, log[:2].assign(rsrp=-24)]))
    assert own.levels_db.tolist() == OURS["rsrp"].tolist()
    assert sorted(own.account.left_out.values()) == [2, 15]


@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        ({"max": "100"}, 8),
        ({"min": "100", "max": "120"}, 3),
        ({"other_than": "30"}, 29),
        (["030", "40.0"], 2),
    ],
)
def test_a_condition_keeps_values_or_a_range_of_any_column(condition, rows, tmp_path):
    assert len(read(tmp_path, OURS, where={"x_m": condition}).levels_db) == rows


def test_a_study_names_the_columns_that_are_not_recognised(tmp_path):
    log = with_others("Zelle", 4, 9, 25).set_axis(["E", "N", "Pegel", "Zelle", "pci"], axis=1)
    with pytest.raises(rispipe.InputError, match="It cannot place 'E', 'N', 'Pegel', 'Zelle'"):
        read(tmp_path, log)
    headings = {"x_km": "e", "y_m": "N", "rsrp_dbm": "Pegel", "cell": "Zelle"}
    own = read(tmp_path, log, headings=headings, cell="4")
    assert own.positions[:, 0].tolist() == (1000 * X_M).tolist()
    assert own.levels_db.tolist() == OURS["rsrp"].tolist()


def test_a_longer_heading_is_read_if_it_alone_names_the_quantity(tmp_path):
    text = "GPS Lat,GPS Lon,Serving Cell RSRP (dBm),Neighbor 1 RSRP\n48.1,11.5,-91,-99\n"
    own = read(tmp_path, text)
    assert (own.positions.tolist(), own.levels_db.tolist()) == ([[48.1, 11.5]], [-91])


def test_positions_may_have_decimal_commas_where_levels_have_points(tmp_path):
    own = read(tmp_path, 'lat,lon,rsrp\n"48,100027","11,500444",-73.5\n"48,100","11,5",-70\n')
    assert own.positions.tolist() == [[48.100027, 11.500444], [48.1, 11.5]]
    assert own.levels_db.tolist() == [-73.5, -70]


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("x,y,lte_rsrp,nr_ssRsrp\n1,2,-90,-80\n", {}, "has an RSRP for LTE and one for 5G"),
        ("x,y,RSRP Rx0,RSRP Rx1\n1,2,-90,-80\n", {}, "could be rsrp_dbm: 'RSRP Rx0', 'RSRP Rx1'"),
        ("x,y,rsrp,rat\n1,2,-90,GSM\n", {}, "all the rows of our cell have no RSRP"),
        ("x,y,rsrp\n1,2,-90\n", {"where": {"band": "3"}}, "has no column named 'band'"),
        ("x,y,rsrp,band\n1,2,-90,7\n", {"where": {"band": "3"}}, "The column has '7' (rows: 1)"),
        ("x,y,rsrp\n1,2,-90\n", {"headings": {"rsrp_dbm": "P"}}, "has no column named 'P'"),
        ("x,y,rsrp\n1,2,-90\n", {"headings": {"power": "rsrp"}}, "'power' is not a quantity"),
    ],
)
def test_a_refusal_names_its_cause(text, keys, words, tmp_path):
    with pytest.raises(rispipe.InputError, match=re.escape(words)):
        read(tmp_path, text, **keys)


SITES = pd.DataFrame(
    {
        "x": [500, -400, 0, 100, 600, -300],
        "y": [0, 300, -500, 450, 400, -400],
        "radio": ["LTE", "LTE", "LTE", "LTE", "GSM", "UMTS"],
        "net": ["01", "01", "01", "02", "01", "03"],
        "mount": ["roof", "mast", "roof", "roof", "mast", "roof"],
    }
)


def site_list(tmp_path, **keys):
    SITES.to_csv(tmp_path / "sites.csv", index=False)
    neighbours = {"positions_file": str(tmp_path / "sites.csv")} | keys
    return rispipe.load_study({"system": {"neighbours": neighbours}})


def test_a_site_list_of_several_networks_runs_only_once_the_study_has_chosen(tmp_path):
    with pytest.raises(rispipe.InputError, match="'radio' names more than one technology"):
        site_list(tmp_path)
    with pytest.raises(rispipe.InputError, match="'net' names more than one operator"):
        site_list(tmp_path, where={"radio": "lte"})
    study = site_list(tmp_path, where={"radio": "lte", "net": 1})
    expected = ((500, 0), (-400, 300), (0, -500))
    assert first_simulation(study).system.neighbours.positions_m == expected
    notes = site_list(tmp_path, where={"radio": {"other_than": "none"}, "net": {"min": 0}}).notes
    assert any("whatever its 'mount'" in note for note in notes)


def test_each_choice_of_rows_has_results_of_its_own(tmp_path):
    measured = save_drive(path := tmp_path / "drive.csv", 0)
    log = pd.read_csv(path)
    weaker = log.assign(path_gain_db=log["path_gain_db"] - 20, car="van")
    pd.concat([log.assign(car="bike"), weaker]).to_csv(path, index=False)
    scenarios = {x: {"system": {"measurements": {"where": {"car": x}}}} for x in ("bike", "van")}
    study = corner_study(tmp_path, YARD, PLACED, measured, drops=1, scenarios=scenarios)
    found = [
        rispipe.simulate(study, x, stage="geometry")["trace_drive_in_sight_db"] for x in scenarios
    ]
    np.testing.assert_allclose(found, [0, -20], atol=0.01)


def test_check_says_what_it_read_of_each_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["example", "town.geojson", "town-drive.csv"]) == 0
    (tmp_path / "a.yaml").write_text(
        "system: {scene: {buildings: town.geojson}, propagation: {carrier_ghz: 3.6},\n"
        "  bs: {position_deg: [52.2, 5.8]}, measurements: {file: town-drive.csv}}"
    )
    assert main(["check", "a.yaml"]) == 0
    said = capsys.readouterr().out
    assert "town.geojson: 30 of 30 shapes are used. It has 30 buildings" in said
    assert "town-drive.csv: 238 of 238 rows are used. The cell is '312'." in said
    (tmp_path / "town.geojson").write_text("mine")
    assert main(["example", "town.geojson"]) == 2
    assert (tmp_path / "town.geojson").read_text() == "mine"
