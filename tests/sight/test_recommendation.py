"""From a map's coverage holes to the advice on what to build."""

import numpy as np
import pytest
import shapely

from rispipe.figures.plots import figure_table
from tests.sight.corner import (
    HALL,
    ON_THE_HALL,
    PLACED,
    SHED,
    TOWER,
    YARD,
    corner_study,
    first_simulation,
)
from tests.stages import buildings_here
from tests.support import run_to_report

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_with_no_area_the_ues_are_in_the_worst_hole(tmp_path):
    study = corner_study(tmp_path, {"radio": {"bs_power_dbm": 20}})
    simulation = first_simulation(study)
    assert "worst coverage hole" in simulation.found_area
    area = shapely.Polygon(simulation.system.users.area_m)
    (figure,) = (x for x in study.figures.values() if x.kind == "cell")
    table = figure_table(figure, {"baseline": buildings_here(simulation)}, study.scenario(None))
    hole = table[table["hole"] == 1]
    assert shapely.contains_xy(area, hole[["x_m", "y_m"]].to_numpy()).all()
    assert (hole["rsrp_dbm"] < -110).all()
    assert not hole["in_sight"].any()


def test_a_cell_with_no_hole_says_so(tmp_path):
    study = corner_study(tmp_path, {"radio": {"bs_power_dbm": 55}})
    assert "has no hole below -110 dBm" in first_simulation(study).found_area


def test_the_report_opens_with_the_options_and_has_an_installers_sheet(tmp_path):
    blocks = TOWER, (HALL[0], None), SHED  # the hall's height is the median of the others
    _, tables, page = run_to_report(corner_study(tmp_path, YARD, PLACED, blocks=blocks))
    rows = tables.recommendation.set_index("option")
    assert rows["recommended"].to_dict() == {"nothing": 0, "RIS": 0, "repeater": 1}
    assert rows["median_mbit_per_s"].is_monotonic_increasing
    assert (rows["q05_mbit_per_s"] < rows["median_mbit_per_s"]).all()
    assert rows.loc["repeater", "covered"] > rows.loc["nothing", "covered"]
    ris = rows.loc["RIS"]
    assert (ris["height_m"], ris["compass_deg"], ris["fresnel_clearance"]) == pytest.approx(
        (6, 270, 1), abs=0.1
    )
    assert (ris["panel_width_m"], ris["host_height_m"], ris["host_height_guessed"]) == (0.33, 22, 1)
    distance_m = np.linalg.norm(np.subtract(ON_THE_HALL, [0, 0, 15]))
    loss_db = 32.4 + 21 * np.log10(distance_m) + 20 * np.log10(3.6)
    assert ris["donor_rsrp_dbm"] == pytest.approx(10 - 10 * np.log10(600) - loss_db, abs=0.1)
    assert page.index("Build a repeater: that is clearly") < page.index("Installer's sheet")
    assert "which is a guess: check it on site" in page


def test_a_hole_that_a_neighbour_serves_needs_no_device(tmp_path):
    beside = {"neighbours": {"positions_m": [[190, -70, 15]]}}
    _, tables, page = run_to_report(corner_study(tmp_path, YARD, PLACED, beside))
    assert tables.recommendation.query("recommended == 1")["option"].tolist() == ["nothing"]
    assert "a neighbouring cell already serves this area" in page


def test_a_case_that_changes_the_advice_is_named(tmp_path):
    cases = [{"loud": {"bs_power_dbm": 60}}, "ideal-ris"]
    page = run_to_report(corner_study(tmp_path, YARD, PLACED, what_if=cases))[2]
    assert "the advice is to build nothing" in page
    assert "The advice is the same with" in page


def test_too_few_drops_recommend_nothing(tmp_path):
    _, tables, page = run_to_report(corner_study(tmp_path, YARD, PLACED, drops=3))
    assert not tables.recommendation["recommended"].any()
    assert "It takes at least 10 drops" in page


def test_a_hole_whose_walls_are_all_hidden_from_the_bs_still_gets_advice(tmp_path):
    wide_tower = shapely.box(130, -80, 150, 60), 60
    search = {"ris": {"rows": 8, "columns": 8, "placement": {"traced": 1}}}
    study = corner_study(tmp_path, YARD, search, blocks=(wide_tower, HALL, SHED), drops=10)
    _, tables, page = run_to_report(study)
    assert (tables.recommendation["fresnel_clearance"].dropna() == -1).all()
    assert "The BS has no line of sight to the RIS and repeater" in page
