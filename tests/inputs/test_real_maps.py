"""Maps as they are published: which shapes are buildings, how high, and in what unit."""

import json
import re

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

import rispipe
from rispipe.reading.footprints import OSM_CREDIT, read_footprints
from rispipe.settings.scene import Scene
from rispipe.sites.buildings.blocks import welded
from rispipe.sites.buildings.town import Town
from rispipe.sites.coordinates import Projection
from tests.inputs.test_footprints import volume_and_area

PROJECTION = Projection("+proj=tmerc +lat_0=34 +lon_0=-118 +ellps=WGS84")
WEST, MIDDLE, EAST = (shapely.box(x, 0, x + 10, 10) for x in (0, 10, 20))
WHOLE = shapely.box(0, 0, 30, 10)
APART = shapely.box(50, 0, 60, 10)


def in_degrees(shape):
    return shapely.transform(shape, lambda xy: PROJECTION.inverse(xy)[:, ::-1])


def feature(shape, attributes):
    geometry = shapely.geometry.mapping(in_degrees(shape))
    return {"type": "Feature", "properties": attributes, "geometry": geometry}


def save_layer(path, shapes, crs="EPSG:4326", layer=None, **columns):
    to_grid = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    moved = shapely.transform(in_degrees(shapes), lambda at: np.column_stack(to_grid(*at.T)))
    values = [np.array(x, object if isinstance(x[0], str) else float) for x in columns.values()]
    keys = {"crs": crs, "layer": layer, "geometry_type": "Polygon"}
    pyogrio.raw.write(path, shapely.to_wkb(moved), values, list(columns), **keys)
    return path


def town_in(path, **keys):
    read_footprints.cache_clear()
    return Town.of(Scene(buildings=str(path), **keys), PROJECTION, "")


@pytest.fixture
def town(tmp_path):
    """Gives the town of some (shape, attributes) pairs."""

    def made(*pairs, **keys):
        features = [x if isinstance(x, dict) else feature(*x) for x in pairs]
        whole = {"type": "FeatureCollection", "features": features}
        (tmp_path / "a.geojson").write_text(json.dumps(whole))
        return town_in(tmp_path / "a.geojson", **keys)

    return made


def volume(town):
    return pytest.approx(volume_and_area(welded(town.blocks))[0], rel=0.003)


def building(height=None, **more):
    return {"building": "yes", "height": height} | more


def part(height=None, base=None):
    return {"building:part": "yes", "height": height, "min_height": base}


@pytest.mark.parametrize(
    ("pairs", "expected"),
    [
        ([(WHOLE, building(20)), (WEST, part(20)), (EAST, part(20)), (MIDDLE, part(20, 12))], 4800),
        ([(WHOLE, building(20)), (WEST, part()), (EAST, part()), (MIDDLE, part(20, 12))], 4800),
        ([(WHOLE, building(15)), (WHOLE, part(18, 15))], 5400),
        ([(WHOLE, building(18)), (WHOLE, part(18, 15))], 5400),
        ([(WHOLE, building(15)), (MIDDLE, part(18, 15))], 4800),
        ([(WHOLE, building(90)), (WHOLE.buffer(-0.1), part(10))], 29.8 * 9.8 * 10),
        ([(WHOLE, building()), (MIDDLE, {"building": "roof"})], 2700),
    ],
    ids=["gate", "gate with bare parts", "storey", "storey in total", "attic", "podium", "canopy"],
)
def test_parts_follow_simple_3d_buildings(pairs, expected, town):
    assert volume(town(*pairs)) == expected


def test_a_canopy_does_not_set_the_guessed_height(town):
    own = town((WEST, building()), (APART, {"building": "roof", "height": 4}))
    assert own.guessed_m == 9


@pytest.mark.parametrize(
    "attributes",
    [
        {"is_underground": True},
        {"level": -2},
        {"location": "underground", "height": 5},
        {"building:levels": 0, "building:levels:underground": 2},
    ],
)
def test_what_is_underground_is_not_built(attributes, town):
    own = town((WEST, {"height": 10, "is_underground": False}), (APART, attributes))
    assert volume(own) == 1000
    assert "1 that are underground" in own.footprints.account.summary


def test_closed_lines_are_outlines_and_broken_shapes_are_counted(town):
    broken = feature(APART, building(10))
    broken["geometry"]["coordinates"] = [broken["geometry"]["coordinates"][0][:2]]
    line, point = shapely.LineString([(0, 20), (9, 20)]), shapely.Point(5, 30)
    own = town(
        (shapely.LineString(WEST.exterior), building(10)),
        broken,
        feature(EAST, building(10)) | {"type": "feature"},  # which GDAL passes over
        (line, building(5)),
        (point, building(5)),
    )
    assert volume(own) == 1000
    account = own.footprints.account
    assert account.left_out == {"have no whole, closed outline": 3, "are only points": 1}
    assert len(account.notes) == 2


@pytest.mark.parametrize(
    "attributes",
    [
        {"building": "yes", "other_tags": '"name"=>"a \\"b\\"","height"=>"30"'},
        {"tags": {"building": "yes", "building:levels": "10"}},
        {"building": "yes", "height": 30} | {f"tag{n}": "x" for n in range(99)},
    ],
)
def test_tags_are_found_wherever_a_converter_has_put_them(attributes, town):
    assert volume(town((WEST, attributes))) == 3000


def test_only_openstreetmaps_own_data_are_credited_to_it(town):
    assert town((WEST, building(10))).footprints.credit == "from a.geojson"
    assert town((WEST, building(10, osm_id=7))).footprints.credit == OSM_CREDIT


def test_heights_in_a_file_in_feet_need_storeys_or_the_studys_word(tmp_path):
    path = save_layer(tmp_path / "a.shp", [WEST], "EPSG:2229", HEIGHT=[30])
    with pytest.raises(rispipe.InputError, match="its projection is in feet"):
        town_in(path)
    assert volume(town_in(path, headings={"height_ft": "HEIGHT"})) == 914.4
    assert volume(town_in(path, headings={"height_m": "HEIGHT"})) == 3000
    for floors, expected in ((3, 914.4), (10, 3000)):
        path = save_layer(tmp_path / "b.shp", [WEST], "EPSG:2229", HEIGHT=[30], FLOORS=[floors])
        assert volume(town_in(path)) == expected


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        ({"height": 66, "floors": 6}, "would make a typical storey 11.0 m high"),
        ({"height": 540}, "its median building would be 540 m high"),
        ({"heightroof": 40, "year": 1990}, "it cannot place the column 'heightroof'"),
    ],
)
def test_doubtful_heights_are_refused(attributes, words, town):
    with pytest.raises(rispipe.InputError, match=re.escape(words)):
        town((WEST, attributes))


def test_a_study_names_the_column_of_heights_and_filters_the_shapes(town):
    pairs = (WEST, {"H_MAX": 12, "art": "Building"}), (APART, {"H_MAX": 1, "art": "Pond"})
    with pytest.raises(rispipe.InputError, match="'art' calls only some of its shapes buildings"):
        town(*pairs)
    assert volume(town(*pairs, headings={"height_m": "h_max"}, where={"art": "building"})) == 1200
    assert volume(town(*pairs, guessed_height_m=7, where={"art": {"other_than": "pond"}})) == 700


def test_of_several_layers_only_that_of_the_buildings_is_built(tmp_path):
    save_layer(path := tmp_path / "a.gpkg", [WEST], layer="blocks", height=[12])
    save_layer(path, [APART], layer="parks", name=["green"])
    own = town_in(path)
    assert volume(own) == 1200
    assert "are not marked as buildings" in own.footprints.account.notes[0]
    save_layer(path, [EAST], layer="trees", height=[20])
    with pytest.raises(rispipe.InputError, match="which of its layers holds the buildings"):
        town_in(path)
    assert volume(town_in(path, where={"layer_name": "blocks"})) == 1200


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"PAR1\x15\x00\xff", "is GeoParquet. Convert it"),
        (b"\x1f\x8b\x08\x00", "is packed with gzip"),
        ((json.dumps(feature(WEST, {})) + "\n").encode() * 2 + b'{"type": "Fea', "cannot be read"),
        (b'{"crs": {"type": "link", "properties": {"href": "a.prj"}}}', "is not followed"),
    ],
)
def test_a_format_that_cannot_be_read_is_named(content, words, tmp_path):
    (tmp_path / "a.dat").write_bytes(content)
    with pytest.raises(rispipe.InputError, match=words):
        town_in(tmp_path / "a.dat")
