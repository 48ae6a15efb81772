"""The shapes in a map file of any format: GeoJSON, KML, KMZ, OSM, Shapefile or GeoPackage."""

import contextlib
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pyproj
import shapely
from shapely.geometry import shape

from rispipe.errors import InputError
from rispipe.reading.kml import read_kml
from rispipe.reading.shapes import Shapes, on_the_globe
from rispipe.reading.text import decode, read_bytes

_FORMATS = "GeoJSON, KML, OSM XML, Overpass JSON, a Shapefile or a GeoPackage"
_SHAPEFILE = b"\0\0\x27\x0a"
_GEOPACKAGE = b"SQLite format 3"
_BROKEN = (ValueError, TypeError, LookupError, AttributeError, RecursionError, ArithmeticError)
_LIBRARIES = (ElementTree.ParseError, shapely.errors.ShapelyError, pyproj.exceptions.ProjError)
BUILDING_KEYS = ("building", "building:part")


def _with_three_axes(coordinates: Any) -> Any:
    """A fourth is a measure, such as a time."""
    if coordinates and isinstance(coordinates[0], list):
        return [_with_three_axes(each) for each in coordinates]
    return coordinates[:3]


def _json_features(node: Any, tags: dict[str, Any]) -> Iterator[tuple[Any, dict[str, Any]]]:
    if node["type"] == "Feature":
        own = node.get("properties") or {}
        if isinstance(own.get("tags"), dict):  # as converters of OSM write them
            own = own | own["tags"]
        yield from _json_features(node["geometry"], own) if node["geometry"] else ()
    elif node["type"].endswith("Collection"):
        for each in node["features" if "features" in node else "geometries"]:
            yield from _json_features(each, tags)
    elif node["type"] != "LineString" or len(node["coordinates"]) > 1:
        yield shape(node | {"coordinates": _with_three_axes(node["coordinates"])}), tags


def _geojson(whole: Any) -> Shapes:
    features = list(_json_features(whole, {}))
    geometries = [geometry for geometry, _ in features]
    if whole.get("crs"):  # the standard has dropped it, but QGIS and GDAL still write it
        geometries = on_the_globe(geometries, whole["crs"]["properties"]["name"])
    return Shapes(geometries, [tags for _, tags in features], [])


def _is_building(element: Any) -> bool:
    """A relation of the type `building` only groups others."""
    tags = element.get("tags", {})
    is_area = element["type"] == "way" or tags.get("type") == "multipolygon"
    return is_area and any(key in tags for key in BUILDING_KEYS)


def _osm(whole: Any, path: Path) -> Shapes:
    """Of OpenStreetMap's elements, the buildings."""
    from osm2geojson.main import build_refs_index, element_to_shape, logger

    if "error" in (remark := str(whole.get("remark", ""))):
        raise InputError(f"{path}: the export broke off ({remark}). Export a smaller area.")
    logger.setLevel("CRITICAL")
    elements = [x for x in whole["elements"] if x["type"] in ("node", "way", "relation")]
    index = build_refs_index(elements)
    buildings = build_refs_index(filter(_is_building, elements)).values()  # each once
    shapes = Shapes([], [], [], is_osm=True)
    for element in buildings:
        area = {"tags": element["tags"] | {"area": "yes"}}
        found = element_to_shape(element | area, index)
        if found and found["shape"].area > 0:
            shapes.geometries.append(found["shape"])
            shapes.tags.append(element["tags"])
    if lost := len(buildings) - len(shapes.tags):
        shapes.notes.append(
            f"{lost} of its {len(buildings)} buildings have no whole outline in it, and are left "
            "out. Export it with all their nodes, as Overpass does with `out geom`."
        )
    return shapes


def _osm_xml(text: str, path: Path) -> Shapes:
    from osm2geojson.parse_xml import parse

    remark = re.search("<remark>([^<]*)", text)
    with contextlib.redirect_stdout(io.StringIO()):
        whole = parse(text)
    deleted = set(re.findall(r"<way id=.(-?\d+). [^>]*action=.delete", text))  # in an editor
    kept = [x for x in whole["elements"] if x["type"] != "way" or str(x["id"]) not in deleted]
    return _osm({"elements": kept, "remark": remark[1].strip() if remark else ""}, path)


def _layers(path: Path) -> Shapes:
    """All those of a Shapefile or a GeoPackage."""
    try:
        import pyogrio
    except ImportError:
        raise InputError(f"{path}: reading it needs pyogrio. Run: pip install pyogrio") from None
    shapes = Shapes([], [], [])
    try:
        for layer, geometry_type in pyogrio.list_layers(path):
            if not geometry_type:
                continue
            with warnings.catch_warnings(action="ignore"):
                meta, _, stored, columns = pyogrio.raw.read(path, layer=layer)
            if not meta["crs"]:
                raise InputError(f"{path}: names no projection. Copy its .prj file beside it.")
            if not len(meta["fields"]) and path.suffix.lower() == ".shp":
                shapes.notes.append("it has no attributes. Copy its .dbf file beside it.")
            present = [index for index, each in enumerate(stored) if each]
            shapes.geometries.extend(on_the_globe(shapely.from_wkb(stored[present]), meta["crs"]))
            fields = dict(zip(meta["fields"], columns, strict=True))
            shapes.tags.extend({name: x[index] for name, x in fields.items()} for index in present)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Copy all its files.") from None
    return shapes


def _is_zipped_shapefile(content: bytes, path: Path, most: int) -> bool:
    if path.suffix.lower() != ".zip" or not zipfile.is_zipfile(io.BytesIO(content)):
        return False
    members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    if sum(each.file_size for each in members) > most:
        raise InputError(f"{path}: unpacks past the limit of {most >> 20} MiB. Split it.")
    return any(each.filename.lower().endswith(".shp") for each in members)


def _by_content(path: Path, most: int) -> Shapes:
    content = read_bytes(path, most)
    if content.startswith((_SHAPEFILE, _GEOPACKAGE)) or _is_zipped_shapefile(content, path, most):
        return _layers(path)
    if content.startswith(b"PK"):
        return read_kml(content, path)
    if path.suffix.lower() in (".pbf", ".gz", ".bz2"):
        raise ValueError("it is packed")
    text = decode(content, path).strip()
    if re.search(r"<osm[\s>]", text[:2000]):
        return _osm_xml(text, path)
    if text.startswith("<"):
        return read_kml(content, path)
    whole = json.loads(text)
    return _osm(whole, path) if "elements" in whole else _geojson(whole)


def read_shapes(path: Path, most: int) -> Shapes:
    """From a file of at most so many bytes."""
    try:
        shapes = _by_content(path, most)
    except (*_BROKEN, *_LIBRARIES) as error:
        reason = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path}: cannot be read as {_FORMATS} ({reason}). Export it as one of them."
        ) from None
    if not (abs(shapely.get_coordinates(shapes.geometries)) <= [180, 90]).all():
        raise InputError(f"{path}: its coordinates are not degrees. Export it in EPSG:4326.")
    return shapes._replace(notes=[f"{path}: {note}" for note in shapes.notes])
