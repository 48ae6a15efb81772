"""Positions in tables, in other units, on a map and on the globe."""

import numpy as np
import pyproj
import pytest
import shapely

import rispipe
from rispipe.propagation.ue_positions import possible_users
from rispipe.study.loading import load_study
from tests.support import paper_study, simulate_small, small_study

GLOBE = [[42.3512, -71.0901], [42.3499, -71.0874], [42.3521, -71.0889]]
TWO = ((230, 10, 30), (250, -5, 60))


def read(tmp_path, text, key="users.positions_file"):
    (tmp_path / "table.csv").write_text(text)
    section, *rest = key.split(".")
    keys = tmp_path / "table.csv"
    for name in reversed(rest):
        keys = {name: keys}
    study = load_study(paper_study({"system": {section: keys}}))
    return study.scenario(None).simulations[0].system, " ".join(study.notes)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("x_m,y_m,height_m\n230,10,30\n250,-5,60", ""),
        ("Easting (km);Northing [cm];Height in mm\n0,23;1000;30000\n0,25;-500;60000", ""),
        ("name,x,y,z\n,[km],m,(m)\na,0.23,10,30\nb,0.25,-5,60", ""),
        ("x,y,Altitude\n230,10,30\n250,-5,60", "above sea level"),
        ("x,y,z,building_height\n230,10,30,1\n250,-5,60,1", "'building_height' is not read"),
        ("x,y,z,lat,lon\n230,10,30,1,1\n250,-5,60,1,1", "'lat' is not read"),
        (
            "n,x,y,z\na,230,10,30\nb,250,-5,60\nTotal,480,5,90\nAverage:,240,2.5,45",
            "4: this row is a summary",
        ),
    ],
)
def test_columns_are_read_or_flagged(text, note, tmp_path):
    system, notes = read(tmp_path, text)
    np.testing.assert_allclose(system.users.positions_m, TWO)
    assert note in notes if note else not notes


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("x,y,height_yd\n230,10,30", "'height_yd' is not read"),
        ("x,y\n230,10\n250,-5\n480,5", "sum of the others"),
        (
            "X,Y\n" + "\n".join(f"{lon},{lat}" for lat, lon in GLOBE),
            "look like longitudes and latitudes",
        ),
    ],
)
def test_doubtful_tables_are_flagged(text, note, tmp_path):
    assert note in read(tmp_path, text)[1]


@pytest.mark.parametrize(
    ("text", "flagged"),
    [
        ("phase,amplitude\n0,1\n3.14159265,0.5", True),
        ("Phase (rad),Amplitude [dB]\n0,0\n3.14159265,-6.0206", False),
        ("phase,amplitude\nradians,%\n0,100\n3.14159265,50", False),
    ],
)
def test_states_in_radians(text, flagged, tmp_path):
    system, notes = read(tmp_path, text, "ris.hardware.states_file")
    assert ("radians" in notes) == flagged
    np.testing.assert_allclose(
        system.ris.hardware.states, [[0, 1], [3.14159265 if flagged else 180, 0.5]], rtol=1e-5
    )


def test_latitudes_keep_their_true_distances(tmp_path):
    system, notes = read(
        tmp_path, "Longitude,Latitude\n" + "\n".join(f"{lon},{lat}" for lat, lon in GLOBE)
    )
    assert "bs.position_deg" in notes
    (lat0, lon0), (lat1, lon1), _ = GLOBE
    bearing, _, distance = pyproj.Geod(ellps="WGS84").inv(lon0, lat0, lon1, lat1)
    assert np.linalg.norm(np.subtract(*system.users.positions_m[:2])) == pytest.approx(distance)

    site = {
        "bs": {"position_deg": [*GLOBE[0], 25]},
        "ris": {"positions_deg": GLOBE[2:]},
        "users": {"positions_deg": GLOBE[1:2]},
    }
    for crs, grid_north_deg in (("", 0), ("EPSG:32619", 1.41)):
        system = (
            load_study(paper_study({"system": site | {"crs": crs}}))
            .scenario(None)
            .simulations[0]
            .system
        )
        east, north = np.subtract(system.users.positions_m[0], system.bs.site[:2])
        assert np.hypot(east, north) == pytest.approx(distance, rel=1e-3)
        assert np.degrees(np.arctan2(east, north)) == pytest.approx(
            bearing + grid_north_deg, abs=0.01
        )
        assert system.bs.site[2] == 25
    with pytest.raises(rispipe.InputError, match=r"crs: cannot be used .*not in metres"):
        load_study(paper_study({"system": site | {"crs": "EPSG:4326"}}))


def test_projected_coordinates_of_any_size_change_nothing():
    def site(east, north):
        return {
            "bs": {"position_m": [east, north]},
            "ris": {"positions_m": [[east + 120, north + 40]]},
            "users": {"positions_m": [[east + 160, north + 10]], "count": 1},
        }

    far, near = (simulate_small(system=site(*x))["se"] for x in ((334_000, 4_690_000), (0, 0)))
    np.testing.assert_array_equal(far, near)


def test_ues_are_uniform_over_a_polygon():
    notched = [[200, 0], [300, 0], [300, 40], [250, 10], [200, 40]]
    study = rispipe.load_study(
        paper_study(
            {"drops": 150, "system": {"users": {"area_m": notched}, "ris": {"positions_m": []}}}
        )
    )
    x, y, _ = rispipe.simulate(study, stage="geometry")["ue_position_m"].values.reshape(-1, 3).T
    assert ((y >= 0) & (y <= 10 + 0.6 * abs(x - 250))).all()
    assert np.mean(y < 10) == pytest.approx(0.4, abs=4 * np.sqrt(0.24 / len(y)))


@pytest.mark.parametrize(
    "area",
    [
        [[280, -100], [880, -100], [880, -96], [284, -96], [284, 500], [280, 500]],
        [[280, -100], [880, 500], [880, 500.5], [280, -99.5]],
    ],
    ids=["an L", "a slanted strip"],
)
def test_a_footway_is_an_area_like_any_other(area):
    study = load_study(small_study(system={"users": {"area_m": area}}))
    system = study.scenario(None).simulations[0].system
    probes, polygon = possible_users(system), shapely.Polygon(area)
    drawn = rispipe.simulate(study, stage="geometry")["ue_position_m"].values.reshape(-1, 3)
    assert all(shapely.contains_xy(polygon, *x.T[:2]).all() for x in (probes, drawn))
    np.testing.assert_allclose(probes.mean(axis=0)[:2], polygon.centroid.coords[0], atol=5)


def test_a_polygon_with_no_inside_is_named():
    with pytest.raises(rispipe.InputError, match=r"users\.area_m: the polygon has no area"):
        load_study(small_study(system={"users": {"area_m": [[250, 0], [260, 10], [270, 20]]}}))
