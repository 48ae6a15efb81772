"""A town from a map file: its formats, its heights, and the blocks that stand on its footprints."""

import json
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from osm2geojson.parse_xml import parse

import rispipe
from rispipe.reading import footprints
from rispipe.reading.footprints import read_footprints
from rispipe.reading.heights import height_of, plain_tags
from rispipe.sites.buildings.blocks import Blocks, welded
from rispipe.study.loading import load_study
from tests.support import REPOSITORY, paper_study

TOWN = REPOSITORY / "config" / "examples" / "small-town.osm"
TOPS_M = [9.5, 15, 15, 55 * 0.3048, 18, 20, 40, np.nan]


def read(path):
    read_footprints.cache_clear()
    return read_footprints(path, "")


def saved_as(path):
    own = read(TOWN)
    if path.suffix == ".json":
        path.write_text(json.dumps(parse(TOWN.read_text())))
        return path
    grid = pyproj.Proj("EPSG:32631")
    outlines = shapely.transform(own.outlines, lambda at: np.column_stack(grid(*at.T)))
    pyogrio.raw.write(
        path,
        shapely.to_wkb(outlines),
        [own.top_m],
        ["HEIGHT"],
        crs="EPSG:32631",
        geometry_type="MultiPolygon",
        promote_to_multi=True,
        layer_options={
            ".fgb": {"SPATIAL_INDEX": "NO"},
            ".geojsonl": {"COORDINATE_PRECISION": 10},
        }.get(path.suffix),
    )
    return path


def test_an_osm_export_has_its_courtyard_its_part_and_its_credit():
    own = read(TOWN)
    np.testing.assert_allclose(np.sort(own.top_m), TOPS_M)
    assert own.top_m[own.is_part].tolist() == [40]
    assert own.top_m[own.from_levels].tolist() == [15, 15]
    assert shapely.get_num_interior_rings(shapely.get_parts(own.outlines)).sum() == 1
    assert "OpenStreetMap" in own.credit
    assert not own.account.notes


@pytest.mark.parametrize(
    "name", ["overpass.json", "a.geojson", "a.geojsonl", "a.fgb", "a.shp", "a.gpkg", "a.zip"]
)
def test_every_format_gives_the_same_town(name, tmp_path):
    if name == "a.zip":
        (tmp_path / "parts").mkdir()
        saved_as(tmp_path / "parts" / "a.shp")
        shutil.make_archive(tmp_path / "a", "zip", tmp_path / "parts")
    else:
        saved_as(tmp_path / name)
    own, expected = read(tmp_path / name), read(TOWN)
    np.testing.assert_allclose(own.top_m, expected.top_m)
    assert shapely.hausdorff_distance(own.outlines, expected.outlines).max() < 1e-8


def test_a_pbf_file_gives_the_town_of_its_xml():
    """The sample is the example town, as pyosmium's `SimpleWriter` saves it."""
    own, expected = read(Path(__file__).with_name("small-town.osm.pbf")), read(TOWN)
    pairs = [
        sorted(zip(shapely.area(x.outlines).round(13), map(str, x.top_m), x.is_part, strict=True))
        for x in (own, expected)
    ]
    assert pairs[0] == pairs[1]
    assert own.credit == expected.credit


@pytest.mark.parametrize(
    ("tags", "bottom_m", "top_m"),
    [
        ({"height": "12.5"}, 0, 12.5),
        ({"Height": "12,5 Metres"}, 0, 12.5),
        ({"building:height": "40 ft"}, 0, 12.192),
        ({"height": "7'4\""}, 0, 2.2352),
        ({"height": "10;14"}, 0, 14),
        ({"HEIGHT_FT": 100}, 0, 30.48),
        ({"height": 0, "building:levels": "4", "roof:height": "2"}, 0, 14),
        ({"height": "20", "building:levels": "2", "min_height": "5"}, 5, 20),
        ({"building:levels": "5", "building:min_level": "2"}, 6, 15),
        ({"building": "roof", "height": "5"}, 4.5, 5),
        ({"building:part": "roof", "height": "5", "roof:height": "1"}, 4, 5),
        ({"building": "carport"}, 2.5, 3),
        ({"building": "bridge", "layer": "1"}, 5, 8),
        ({"building": "bridge", "height": "20"}, 17, 20),
        ({"min_height": "6"}, 6, np.nan),
        ({"height_ft": "40 ft"}, 0, 12.192),
        ({"height": None}, 0, np.nan),
    ],
)
def test_a_height_in_any_usual_spelling(tags, bottom_m, top_m):
    height = height_of(plain_tags(tags))
    np.testing.assert_allclose([height.bottom_m, height.top_m], [bottom_m, top_m])
    assert not height.unread


def test_what_cannot_be_read_is_noted(tmp_path):
    text = TOWN.read_text().replace('v="20"', 'v="tall"').replace('<node id="9" ', '<node id="99" ')
    (tmp_path / "a.osm").write_text(text)
    notes = " ".join(read(tmp_path / "a.osm").account.notes)
    assert "1 heights cannot be read, such as 'height = tall'" in notes
    assert "have no whole, closed outline, and are left out: 1 in all" in notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<osm version="0.6"></osm>', "has no buildings"),
        (TOWN.read_text()[:900], "cannot be read as GeoJSON"),
        ('{"elements": [], "remark": "runtime error: Query timed out"}', "the export broke off"),
    ],
)
def test_a_wrong_map_is_named(content, message, tmp_path):
    (tmp_path / "a.osm").write_text(content)
    with pytest.raises(rispipe.InputError, match=f"a.osm: {message}"):
        read(tmp_path / "a.osm")


def test_a_shapefile_needs_its_projection(tmp_path):
    saved_as(tmp_path / "a.shp").with_suffix(".prj").unlink()
    with pytest.raises(rispipe.InputError, match=r"Copy its \.prj file"):
        read(tmp_path / "a.shp")


def test_a_map_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(footprints, "MAX_BUILDINGS", 5)
    with pytest.raises(rispipe.InputError, match="has 8 buildings, over the limit of 5"):
        read(TOWN)


@pytest.mark.parametrize("scene", [{"buildings": "absent.osm"}, {"points": 6}])
def test_with_no_map_the_message_has_the_address_of_one(scene):
    site = {"bs": {"position_deg": [52.2, 5.8]}, "users": {"positions_deg": [[52.201, 5.802]]}}
    with pytest.raises(rispipe.InputError, match=r"map\?bbox=5.7956,52.1973,5.8064,52.2037 "):
        load_study(paper_study({"system": site | {"scene": scene, "ris": {"positions_m": []}}}))


def mesh_of(*blocks):
    """Each is an outline, its bottom, its top and its rank."""
    return welded(Blocks(*map(np.array, zip(*blocks, strict=True))))


def volume_and_area(mesh):
    """With no floor, which adds no volume at z = 0."""
    one, other, third = np.moveaxis(mesh.vertices[mesh.faces], 1, 0)
    normals = np.cross(other - one, third - one)
    return np.sum(one * normals) / 6, np.linalg.norm(normals, axis=1).sum() / 2


def assert_welded(mesh):
    """Off the ground, each edge is walked as often one way as the other."""
    walked = Counter(edge for a, b, c in mesh.faces.tolist() for edge in ((a, b), (b, c), (c, a)))
    for (start, end), count in walked.items():
        assert walked[end, start] == count or not mesh.vertices[[start, end], 2].any()


SQUARE = shapely.box(0, 0, 10, 10)
TOWER = shapely.box(2, 2, 4, 4)


@pytest.mark.parametrize(
    ("blocks", "volume", "area"),
    [
        ([(SQUARE, 0, 5, 1)], 500, 300),
        ([(SQUARE - TOWER, 0, 5, 1)], 480, 96 + 200 + 40),
        ([(SQUARE, 0, 5, 1), (SQUARE, 0, 5, 1)], 500, 300),
        ([(SQUARE, 0, 5, 1), (shapely.box(10, 0, 20, 10), 0, 8, 1)], 1300, 200 + 150 + 240 + 30),
        ([(SQUARE, 0, 5, 1), (TOWER, 0, 9, 2)], 516, 332),
        ([(SQUARE, 0, 5, 1), (TOWER, 0, 3, 2)], 492, 316),
        ([(SQUARE, 3, 5, 1)], 200, 280),
    ],
    ids=["one", "courtyard", "twice", "terrace", "tower", "lower part", "bridge"],
)
def test_blocks_have_a_skin_and_no_wall_inside_it(blocks, volume, area):
    mesh = mesh_of(*blocks)
    np.testing.assert_allclose(volume_and_area(mesh), [volume, area])
    assert_welded(mesh)


@pytest.mark.parametrize("seed", range(10))
def test_footprints_that_overlap_at_any_angle_are_welded(seed):
    rng = np.random.default_rng(seed)
    outlines = [shapely.MultiPoint(x + rng.uniform(0, 30, (5, 2))).convex_hull for x in range(8)]
    tops_m = np.sort(rng.uniform(3, 30, 8).round(2))
    mesh = mesh_of(*zip(outlines, [0] * 8, tops_m, [1] * 8, strict=True))
    storeys = [shapely.union_all(outlines[n:]).area for n in range(8)]
    assert volume_and_area(mesh)[0] == pytest.approx(np.diff(tops_m, prepend=0) @ storeys, rel=2e-3)
    assert_welded(mesh)
