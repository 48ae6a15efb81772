"""Points and areas from GeoJSON, KML and KMZ files, as GIS tools save them."""

import io
import json
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyproj
import shapely
from shapely.geometry import shape

from rispipe.errors import InputError
from rispipe.reading.text import MAX_FILE_BYTES, decode, read_bytes

Places = list[list[float]]
_BROKEN = (ValueError, TypeError, LookupError, AttributeError, RecursionError)
_LIBRARIES = (
    ElementTree.ParseError,
    zipfile.BadZipFile,
    shapely.errors.ShapelyError,
    pyproj.exceptions.ProjError,
)


def _json_geometries(node: Any) -> Iterator[Any]:
    if node["type"] == "Feature":
        yield from _json_geometries(node["geometry"]) if node["geometry"] else ()
    elif node["type"].endswith("Collection"):
        for each in node["features" if "features" in node else "geometries"]:
            yield from _json_geometries(each)
    else:
        yield from shapely.get_parts(shape(node))


def _geojson(text: str) -> list[Any]:
    whole = json.loads(text)
    found = list(_json_geometries(whole))
    if not whole.get("crs"):  # the standard has dropped it, but QGIS and GDAL still write it
        return found
    name = whole["crs"]["properties"]["name"]
    to_globe = pyproj.Transformer.from_crs(name, "EPSG:4326", always_xy=True).transform
    return [shapely.transform(x, lambda at: np.transpose(to_globe(*at.T))) for x in found]


def _kml(text: str) -> Iterator[Any]:
    def places(element: ElementTree.Element) -> Places:
        tuples = re.sub(r"\s*,\s*", ",", element.findtext(".//{*}coordinates", "")).split()
        return [[*map(float, each.split(",")), 0][:3] for each in tuples]

    for element in ElementTree.fromstring(text.strip()).iter():
        kind = element.tag.rpartition("}")[2]
        if kind == "Polygon":
            outer, *holes = (
                places(ring)
                for side in ("outer", "inner")
                for ring in element.iterfind(f"{{*}}{side}BoundaryIs/{{*}}LinearRing")
            )
            yield shapely.Polygon(outer, holes)
        elif kind in ("Point", "LineString"):
            yield getattr(shapely, kind)(places(element))


def _geometries(path: Path) -> list[Any]:
    content = read_bytes(path)
    if content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        inside = [name for name in archive.namelist() if name.lower().endswith(".kml")]
        if not inside:
            raise ValueError("it holds no KML file")
        content = archive.open(inside[0]).read(MAX_FILE_BYTES)
    if path.suffix.lower() in (".shp", ".gpkg"):
        raise ValueError("it has another format")
    text = decode(content, path)
    return list(_kml(text)) if text.lstrip().startswith("<") else _geojson(text)


def _outline(polygons: list[Any], path: Path) -> Places:
    """One ring for all parts and holes: a bridge that is walked both ways encloses nothing."""
    for polygon in polygons:
        if not polygon.is_valid:
            reason = shapely.is_valid_reason(polygon)
            raise InputError(f"{path}: a polygon is not valid ({reason}). Draw it again.")
    whole = polygons[0] if len(polygons) == 1 else shapely.union_all(polygons)
    first, *others = (
        shapely.get_coordinates(x).tolist() for x in shapely.get_rings(shapely.get_parts(whole))
    )
    return [*first, *(place for ring in others for place in (*ring, first[0]))][:-1]


def read_features(path: Path, wants_area: bool) -> tuple[Places, list[str]]:
    """[latitude, longitude] of each point, or of each corner of the area; and any notes."""
    try:
        found = [x for x in _geometries(path) if not x.is_empty]
        found = [
            shapely.Polygon(x.coords) if x.geom_type == "LineString" and x.is_closed else x
            for x in found
        ]
    except (*_BROKEN, *_LIBRARIES) as error:
        reason = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path}: cannot be read as GeoJSON or KML ({reason}). Export it as one of them."
        ) from None
    kind, key = ("polygon", "positions_file") if wants_area else ("point", "area_file")
    used = [x for x in found if x.geom_type.lower() == kind]
    if not used:
        raise InputError(f"{path}: has no {kind}. Draw one, or name the file under users.{key}.")
    every = shapely.get_coordinates(used, include_z=True)
    if not (abs(every[:, :2]) <= [180, 90]).all():
        raise InputError(f"{path}: its coordinates are not degrees. Export it in EPSG:4326.")
    notes = []
    if used != found:
        notes.append(f"{path}: only its {kind}s are read. Remove its other shapes.")
    if (abs(every[:, 2]) > 0).any():
        notes.append(
            f"{path}: its altitudes are not read, and the UEs stand users.height_m above the "
            "ground. For heights of their own, use a CSV file with z_m."
        )
    places = _outline(used, path) if wants_area else every[:, :2].tolist()
    return [place[::-1] for place in places], notes
