"""What GIS tools and surveys save: their files, their degrees, projections and bearings."""

import json
import zipfile

import numpy as np
import pyproj
import pytest

import rispipe
from rispipe.propagation.ue_positions import possible_users
from rispipe.study.loading import load_study
from tests.support import merged, paper_study

BS = {"position_deg": [48.14, 11.57]}
RING = [[11.5727, 48.1396], [11.5740, 48.1396], [11.5740, 48.1404], [11.5727, 48.1396]]
SITE = {"bs": BS, "ris": {"positions_deg": [[48.1405, 11.5727]]}}
LISTED = {"users": {"area_deg": [x[::-1] for x in RING[:3]]}}


def loaded(*changes):
    system = SITE
    for change in changes:
        system = merged(system, change)
    study = load_study(paper_study({"system": system}))
    return study.scenario(None).simulations[0].system, " ".join(study.notes)


def from_file(path, content, key="area_file"):
    if path.suffix == ".kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", content)
    else:
        path.write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
    return loaded({"users": {key: str(path)}})


def features(*geometries, **more):
    listed = [
        {"type": "Feature", "geometry": x and {"type": x[0], "coordinates": x[1]}}
        for x in geometries
    ]
    return {"type": "FeatureCollection", "features": listed, **more}


def kml(*marks):
    inner = "".join(f"<Placemark>{x}</Placemark>" for x in marks)
    return f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2">{inner}</kml>'


TUPLES = "<coordinates>\n" + "\n".join(f" {x}, {y},0" for x, y in RING) + "</coordinates>"
POLYGON = f"<Polygon><outerBoundaryIs><LinearRing>{TUPLES}</LinearRing></outerBoundaryIs></Polygon>"
MERCATOR = np.transpose(pyproj.Proj("EPSG:3857")(*np.transpose(RING))).tolist()
NAMED = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.geojson", features(("Polygon", [RING]))),
        ("a.JSON", {"type": "MultiPolygon", "coordinates": [[RING]]}),
        ("a.geojson", features(("Polygon", [MERCATOR]), crs=NAMED)),
        ("a.kml", kml(POLYGON)),
        ("a.kml", kml(f"<LineString>{TUPLES}</LineString>")),
        ("a.kml", kml(f"<LinearRing>{TUPLES}</LinearRing>")),
        ("a.geojson", features(("Polygon", [[[*x, 0, 1.7e9] for x in RING]]))),
        ("a.kmz", kml(f"<MultiGeometry>{POLYGON}</MultiGeometry>")),
    ],
)
def test_an_area_is_the_same_in_every_format(name, content, tmp_path):
    system, notes = from_file(tmp_path / name, content)
    np.testing.assert_allclose(system.users.area_m, loaded(LISTED)[0].users.area_m, atol=1e-3)
    assert name not in notes


def test_a_feature_with_no_shape_is_counted(tmp_path):
    notes = from_file(tmp_path / "a.geojson", features(("Polygon", [RING]), None))[1]
    assert "some shapes are empty or broken, and are left out: 1 in all" in notes


def test_holes_and_several_parts_keep_their_areas(tmp_path):
    def square(west, size):
        corners = np.array([[0, -1], [2, -1], [2, 1], [0, 1], [0, -1]]) * size / 2 + [west, 0]
        return (1e-4 * corners + [11.58, 48.14]).tolist()

    overlapping = ("Polygon", [square(8, 2)]), ("Polygon", [square(9, 2)])
    area = features(("Polygon", [square(0, 4), square(1, 2)]), *overlapping)
    x = possible_users(from_file(tmp_path / "a.geojson", area)[0])[:, 0]
    assert np.mean(x < x.min() + np.ptp(x) / 2) == pytest.approx(12 / 18, abs=0.01)


def test_points_are_read_and_what_is_left_out_is_flagged(tmp_path):
    points = (f"<Point><coordinates>{x},{y},520</coordinates></Point>" for x, y in RING[:3])
    system, notes = from_file(tmp_path / "a.kml", kml(*points, POLYGON), "positions_file")
    np.testing.assert_allclose(system.users.positions_m, loaded(LISTED)[0].users.area_m)
    assert "only its points are read" in notes
    assert "altitudes are not read" in notes


def point(index):
    return "<Point><coordinates>{},{}</coordinates></Point>".format(*RING[index])


def link(address):
    return f"<NetworkLink><Link><href>{address}</href></Link></NetworkLink>"


def archive_of(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return {"users": {"positions_file": str(path)}}


def test_an_archive_is_its_main_file_and_those_in_it_that_are_linked(tmp_path):
    files = {"old.kml": kml(point(2)), "layers/a b.kml": kml(point(1), link("../doc.kml"))}
    files["doc.kml"] = kml(point(0), link("layers/a%20b.kml"), link("elsewhere.kml"))
    system, notes = loaded(archive_of(tmp_path / "a.kmz", files))
    np.testing.assert_allclose(system.users.positions_m, loaded(LISTED)[0].users.area_m[:2])
    assert "its old.kml is left out" in notes
    assert "its link to 'elsewhere.kml' is not followed" in notes


@pytest.mark.parametrize(
    ("extra", "note"),
    [
        (f"<PhotoOverlay>{point(1)}</PhotoOverlay>", "its photos are left out"),
        ("<Track><coord>11 48 0</coord><coord>11 49 0</coord></Track>", "only its points"),
        ("<LineString><coordinates>11,48</coordinates></LineString>", "only its points"),
    ],
)
def test_what_is_no_ue_is_left_out_with_a_note(extra, note, tmp_path):
    system, notes = from_file(tmp_path / "a.kml", kml(point(0), extra), "positions_file")
    assert len(system.users.positions_m) == 1
    assert note in notes


@pytest.mark.parametrize(
    ("offset", "value", "message"),
    [(8, 1, "needs a password"), (10, 9, "Deflate64"), (16, 7, "is damaged"), (0, 0, "is damaged")],
)
def test_an_archive_that_cannot_be_opened_says_why(offset, value, message, tmp_path):
    keys = archive_of(tmp_path / "a.kmz", {"doc.kml": kml(point(0))})
    content = bytearray((tmp_path / "a.kmz").read_bytes())
    content[content.index(b"PK\1\2") + offset] = value  # in its directory's entry
    (tmp_path / "a.kmz").write_bytes(content)
    with pytest.raises(rispipe.InputError, match=f"a.kmz: its archive .*{message}"):
        loaded(keys)


def test_an_archive_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("rispipe.reading.kml.MAX_FILE_BYTES", 2**20)
    with pytest.raises(rispipe.InputError, match="unpacks past the limit of 1 MiB"):
        loaded(archive_of(tmp_path / "a.kmz", {"doc.kml": kml(point(0)) + " " * 2**20}))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.geojson", features(("Point", RING[0])), "has no polygon.*positions_file"),
        ("a.geojson", features(("Polygon", [MERCATOR])), "not degrees"),
        ("a.geojson", features(("Polygon", [[[0, 0], [1, 1], [1, 0], [0, 1]]])), "Self-inter"),
        ("a.geojson", '{"type": "Polygon", "coordinates": [[[1', "cannot be read as GeoJSON"),
        ("a.geojson", "[]", "cannot be read as GeoJSON"),
        ("a.kml", kml("<Polygon/>"), "cannot be read as GeoJSON"),
        ("a.shp", "\0\0'\n\0\0\0\0", "Copy all its files"),
    ],
)
def test_a_wrong_file_is_named(name, content, message, tmp_path):
    with pytest.raises(rispipe.InputError, match=f"{name}: .*{message}"):
        from_file(tmp_path / name, content)


@pytest.mark.parametrize(
    "row",
    [
        "48°08'22.5\"N;11°34'21\"E",
        "48° 8′ 22,5″;11° 34′ 21″",
        "N 48 08.375;E 011 34.35",
        "48:08:22.5;11:34:21",
        "48d08m22.5n;11d34m21e",
        "48.13958333° N;11.5725E",
    ],
)
def test_degrees_with_minutes_and_seconds(row, tmp_path):
    expected = loaded({"users": {"positions_deg": [[48.13958333, 11.5725]]}})[0].users.positions_m
    system, _ = from_file(tmp_path / "a.csv", f"lat;lon\n{row}", "positions_file")
    np.testing.assert_allclose(system.users.positions_m, expected, atol=1e-2)
    system, _ = loaded({"users": {"positions_deg": [row.replace(",", ".").split(";")]}})
    np.testing.assert_allclose(system.users.positions_m, expected, atol=1e-2)


def test_south_and_west_are_negative():
    def east_and_north(*place):
        bs = {"position_deg": [-0.501, -0.501]}
        keys = {"bs": bs, "ris": {"positions_deg": []}, "users": {"positions_deg": [place]}}
        return loaded(keys)[0].users.positions_m[0]

    assert east_and_north("0°30'S", "-0°30'") == east_and_north(-0.5, -0.5)
    assert east_and_north("-0 30", "0°30'W") == east_and_north(-0.5, -0.5)


@pytest.mark.parametrize(
    "place", [("11°E", "48°N"), ("48°61'N", 11), (48, "11°30'O"), ("-48°S", 11)]
)
def test_degrees_that_could_be_misread_are_refused(place):
    with pytest.raises(rispipe.InputError, match=r"is no l\w+itude|is not degrees, minutes"):
        loaded({"bs": {"position_deg": place}})


def test_a_cell_may_carry_its_unit(tmp_path):
    text = "x (km),y,height\n0.23,10 m,1.5 m\n250 m,-5,150cm"
    system, _ = from_file(tmp_path / "a.csv", text, "positions_file")
    np.testing.assert_allclose(system.users.positions_m, [[230, 10, 1.5], [250, -5, 1.5]])


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:32619", "EPSG:2053", "EPSG:5513", "EPSG:4978"])
def test_a_projection_that_distorts_the_site_is_never_used(crs):
    system, notes = loaded(LISTED, {"crs": crs})
    assert system.users.area_m == loaded(LISTED)[0].users.area_m
    assert "projected about the BS instead" in notes
    with pytest.raises(rispipe.InputError, match="Convert x and y"):
        loaded({"crs": crs})


def test_metres_in_web_mercator_are_refused():
    site = {"crs": "EPSG:3857", "bs": {"position_m": MERCATOR[0]}}
    with pytest.raises(rispipe.InputError, match=r"stretches distances 1\.50 times"):
        load_study(paper_study({"system": site}))


def test_a_compass_bearing_is_from_true_north():
    bearings = {"bs": {"compass_deg": 80}, "ris": {"compass_deg": [200]}}
    for crs, turn in (("", 0), ("EPSG:32632", 1.914)):
        system, _ = loaded(LISTED, bearings, {"crs": crs})
        found = [system.bs.boresight_deg, *system.ris.boresight_deg]
        np.testing.assert_allclose(found, np.add([10, -110], turn), atol=0.01)
    with pytest.raises(rispipe.InputError, match="Keep one"):
        loaded(LISTED, bearings, {"bs": {"boresight_deg": 3}})


@pytest.mark.parametrize(
    ("bearing", "note"),
    [({"boresight_deg": 90}, "write it as compass_deg"), ({"compass_deg": 270}, "Turn it")],
)
def test_a_sector_that_faces_away_is_flagged(bearing, note):
    assert note in loaded(LISTED, {"bs": {"element": "tr38901"} | bearing})[1]
    assert "sector" not in loaded(LISTED, {"bs": {"element": "tr38901", "compass_deg": 90}})[1]


@pytest.mark.parametrize(
    ("key", "values"),
    [("bs.compass_deg", [80, 100]), ("position_deg", [[48.14, 11.57], [48.14, 11.571]])],
)
def test_converted_keys_can_be_swept(key, values):
    study = load_study(paper_study({"system": SITE | LISTED, "sweep": {key: values}}))
    assert len(set(study.scenario(None).axes[0].values)) == 2


def test_an_s_that_could_be_seconds_is_not_taken_for_south():
    with pytest.raises(rispipe.InputError, match="could be seconds or south"):
        loaded({"bs": {"position_deg": ["48d08m22s", 11.57]}})
