"""Which links of a map are in sight, and the gains that follow."""

import numpy as np
import pytest
import shapely

import rispipe
from rispipe.settings.scene import Scene
from rispipe.sites.buildings.blocks import Blocks, welded
from rispipe.sites.buildings.geometry import MapGeometry
from rispipe.sites.scenery.clearance import clearance_of, knife_edge_loss_db
from tests.sight.corner import (
    BS,
    CARRIER_GHZ,
    HALL,
    PLACED,
    SCHEMES,
    SHED,
    TOWER,
    YARD,
    corner_study,
    save_drive,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WAVELENGTH_M = 0.299792458 / CARRIER_GHZ


def geometry_of(blocks):
    outlines, tops = map(np.array, zip(*blocks, strict=True))
    mesh = welded(Blocks(outlines, 0.0 * tops, 1.0 * tops, np.ones(len(tops), int)))
    return MapGeometry(Scene(), mesh.vertices[mesh.faces], np.array([[-1e3, -1e3], [1e3, 1e3]]))


def passes_over(outline, top_m, start, end):
    """Tell whether a straight line is above a roof wherever it crosses the footprint."""
    line = shapely.LineString([start[:2], end[:2]])
    crossings = shapely.points(shapely.get_coordinates(line.intersection(outline)))
    shares = shapely.line_locate_point(line, crossings, normalized=True)
    return bool((start[2] + shares * (end[2] - start[2]) > top_m).all())


def test_a_link_is_in_sight_if_no_roof_is_above_its_line():
    rng = np.random.default_rng(0)
    middles = shapely.points(rng.uniform(-100, 100, (40, 2)))
    outlines = shapely.set_precision(shapely.buffer(middles, 9, quad_segs=1), 0.01)
    blocks = list(zip(outlines, rng.integers(5, 30, 40), strict=True))
    ends = rng.uniform([-150, -150, 1], [150, 150, 25], (2, 300, 3))
    is_inside = shapely.contains_xy(shapely.union_all(outlines), ends[..., 0], ends[..., 1])
    starts, ends = ends[:, ~is_inside.any(axis=0)]
    pairs = zip(starts, ends, strict=True)
    expected = [all(passes_over(*block, *pair) for block in blocks) for pair in pairs]
    assert 0.2 < np.mean(expected) < 0.8
    assert geometry_of(blocks).sees(starts, ends).tolist() == expected


@pytest.mark.parametrize("gap_m", [-0.5, 0.3, 1.0])
def test_clearance_is_the_gap_to_an_edge_in_fresnel_radii(gap_m):
    scene = geometry_of([(shapely.box(99.9, -30, 100.1, 0), 60)])
    ends = np.array([[0, gap_m, 20], [200, gap_m, 20]])
    radius_m = np.sqrt(WAVELENGTH_M * 100 * 100 / 200)
    assert clearance_of(scene, *ends, WAVELENGTH_M) == pytest.approx(gap_m / radius_m, abs=0.02)


def test_the_knife_edge_loss_is_that_of_itu_r_p526():
    # The recommendation's curve gives 6 dB at ν = 0, 13.9 dB at ν = 1 and none below −0.78.
    losses_db = [knife_edge_loss_db(-nu / np.sqrt(2)) for nu in (0, 1, -0.85)]
    assert losses_db == pytest.approx([6, 13.9, 0], abs=0.1)


def test_each_drawn_link_takes_its_state_from_the_map(tmp_path):
    street = {"users": {"x_range_m": [120, 190], "y_range_m": [-55, 20], "count": 4}}
    drops = rispipe.simulate(corner_study(tmp_path, PLACED, street), stage="geometry")
    ues = drops["ue_position_m"].values.reshape(-1, 3)
    assert not shapely.contains_xy(TOWER[0], ues[:, :2]).any()
    for link, end in (("ue_bs", BS), ("ue_ris", np.array(PLACED["ris"]["positions_m"][0]))):
        expected = [passes_over(*TOWER, ue, end) for ue in ues]
        assert 0 < np.mean(expected) < 1
        assert drops[f"{link}_los"].values.ravel().astype(bool).tolist() == expected


def test_a_grazing_hop_loses_six_db_on_both_sides_of_the_edge(tmp_path):
    places = {"ris": {"positions_m": [[199.7, y, 6] for y in (0.05, -0.05, 15)]}}
    study = corner_study(tmp_path, YARD, PLACED, places, drops=1, schemes=SCHEMES[:2])
    *grazing_db, clear_db = rispipe.simulate(study)["trace_ris_hop_gain_db"].values
    assert np.subtract(grazing_db, clear_db) == pytest.approx([-6, -6], abs=0.4)


def test_a_loss_that_a_drive_test_finds_in_sight_is_on_each_route_once(tmp_path):
    def gains(loss_db):
        driven = save_drive(tmp_path / "drive.csv", loss_db)
        return rispipe.simulate(corner_study(tmp_path, YARD, PLACED, driven), stage="geometry")

    plain, lossy = gains(0), gains(30)
    assert lossy["trace_drive_in_sight_db"] == pytest.approx(-30, abs=0.01)
    links = {"ue_bs": -30, "ue_ris": -30, "ue_repeater": -30, "ris_bs": 0, "repeater_bs": 0}
    for link, expected_db in links.items():
        change_db = lossy[f"{link}_gain_db"] - plain[f"{link}_gain_db"]
        np.testing.assert_allclose(change_db, expected_db, atol=0.01, err_msg=link)


def test_the_rsrp_is_the_received_power_of_one_subcarrier(tmp_path):
    result = rispipe.simulate(corner_study(tmp_path, YARD, PLACED, drops=2))
    subcarriers = 0.9 * 20e6 / 30e3
    expected = result["received_power_dbm"] - 10 * np.log10(subcarriers)
    np.testing.assert_allclose(result["rsrp_dbm"], expected, atol=0.01)


def test_a_search_keeps_fresnel_clearance_and_fits_the_panel_on_its_wall(tmp_path):
    hall = HALL[0], 7  # the best places are just under its roof
    search = {"ris": {"rows": 32, "columns": 8, "placement": {"traced": 3}}}
    study = corner_study(
        tmp_path, YARD, search, blocks=(TOWER, hall, SHED), drops=1, schemes=SCHEMES[:2]
    )
    result = rispipe.simulate(study)
    assert result["trace_ris_clearance"] >= 0.6
    places = result["placement_position_m"].values.reshape(-1, 3)
    assert places[:, 2].max() + 32 * WAVELENGTH_M / 4 <= 7
    tried = places[np.isfinite(result["placement_worth"].values.ravel())]
    assert len(tried) > 1
    assert np.diff(np.sort(tried[:, 1])).min() >= 15
