"""Reading the shapes in a map file of any format.

GDAL can open files that name other files or web addresses. So it is given only a copy of the
user's file, in a format that has been recognised here.
"""

import io
import json
import re
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

import pyproj
import shapely

from rispipe.errors import InputError
from rispipe.reading import gdal
from rispipe.reading.account import Account
from rispipe.reading.gdal import Limits, Source
from rispipe.reading.kml import add_kml
from rispipe.reading.shapes import LAYER, Shapes
from rispipe.reading.text import decode, read_bytes
from rispipe.shapefiles import shapefile_parts

_FORMATS = "GeoJSON, KML, OpenStreetMap, FlatGeobuf, a Shapefile or a GeoPackage"
_SHAPEFILE = b"\0\0\x27\x0a"
_BINARY = {b"SQLite format 3": ".gpkg", b"fgb\x03": ".fgb"}
_UNREAD = {
    b"PAR1": "is GeoParquet. Convert it to GeoJSON, FlatGeobuf or a GeoPackage, as QGIS can",
    b"\x1f\x8b": "is packed with gzip. Unpack it",
    b"BZh": "is packed with bzip2. Unpack it",
}
_PBF_PACKING = 8  # it takes about so many times fewer bytes than other formats
_BROKEN = (ValueError, TypeError, LookupError, AttributeError, RecursionError, ArithmeticError)
_LIBRARIES = (ElementTree.ParseError, shapely.errors.ShapelyError, pyproj.exceptions.ProjError)
_OSM_IDS = {"osm_id", "osm_way_id", "osmid", "@id", "full_id", "other_tags"}
_OSM_NAMED = re.compile(rb'(?i)openstreetmap|"id": ?"(way|relation)/\d')


def _zipped_shapefiles(content: bytes, path: Path, most: int) -> Iterator[dict[str, bytes]]:
    """Yield the files of each Shapefile in an archive, by their names."""
    if path.suffix.lower() != ".zip" or not zipfile.is_zipfile(io.BytesIO(content)):
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(each.file_size for each in archive.infolist()) > most:
        raise InputError(f"{path}: unpacks past the limit of {most >> 20} MiB. Split it.")
    names = [PurePosixPath(x) for x in archive.namelist() if not x.startswith("__MACOSX/")]
    for main in (x for x in names if x.suffix.lower() == ".shp"):
        own = [x for x in names if (x.parent, x.stem) == (main.parent, main.stem)]
        yield {x.name: archive.read(str(x)) for x in own}


def _copied_shapefile(files: dict[str, bytes], folder: Path) -> Source:
    target = Path(tempfile.mkdtemp(dir=folder), "map.shp")
    for name, content in files.items():
        target.with_suffix(Path(name).suffix.lower()).write_bytes(content)
    return Source(target, Path(next(iter(files))).stem)


def _copied(content: bytes, source: Source) -> Source:
    source.file.write_bytes(content)
    return source


def _add_geojson(shapes: Shapes, text: str, folder: Path, limits: Limits) -> None:
    """Add a GeoJSON file's features. Those that GDAL passes over are added with no geometry."""
    features = len(re.findall(r'"geometry"\s*:\s*\{', text))
    limits.check(features, shapes.account.path)
    if re.search(r'"crs"\s*:\s*\{[^}]*"(href|url)"', text):
        raise ValueError("its projection is a link, which is not followed")
    has_one_a_line = re.search(r"^\x1e|\}\s*\n\s*\{", text)
    for line in text.split("\n") if has_one_a_line else ():
        json.loads(line.strip("\x1e \t") or "0")  # GDAL would skip a broken line in silence
    driver = "GeoJSONSeq" if has_one_a_line else "GeoJSON"
    source = Source(folder / "map.json", shapes.account.path.stem, driver)
    gdal.add_layers(shapes, _copied(text.encode(), source), limits)
    for _ in range(features - len(shapes.geometries)):
        shapes.geometries.append(None)
        shapes.attributes.append({})


def _binary_sources(content: bytes, path: Path, folder: Path, most: int) -> list[Source]:
    """Copy a file that is in one of GDAL's binary formats. Return nothing for any other."""
    if content.startswith(_SHAPEFILE):
        files = {x.name: read_bytes(x, most) for x in shapefile_parts(path)[1:]}
        return [_copied_shapefile({f"{path.stem}.shp": content} | files, folder)]
    if b"OSMHeader" in content[:32]:
        read_bytes(path, most // _PBF_PACKING)
        return [_copied(content, Source(folder / "map.osm.pbf"))]
    for start, suffix in _BINARY.items():
        if content.startswith(start):
            return [_copied(content, Source(folder / f"map{suffix}"))]
    return [_copied_shapefile(files, folder) for files in _zipped_shapefiles(content, path, most)]


def _add_shapes(shapes: Shapes, content: bytes, folder: Path, limits: Limits) -> None:
    path = shapes.account.path
    if sources := _binary_sources(content, path, folder, limits.most_bytes):
        for source in sources:
            gdal.add_layers(shapes, source, limits)
        return
    text = "" if content.startswith(b"PK") else decode(content, path).strip(" \t\n")
    if re.search(r"<osm[\s>]", text[:2000]):
        from rispipe.reading.osm import add_osm_xml

        limits.check(text.count('k="building"'), path)
        add_osm_xml(shapes, text)
    elif content.startswith(b"PK") or text.startswith("<"):
        add_kml(shapes, content)
    elif re.match(r'[^[]*"elements"\s*:', text):
        from rispipe.reading.osm import add_overpass_json

        limits.check(text.count('"building":'), path)
        add_overpass_json(shapes, json.loads(text))
    else:
        _add_geojson(shapes, text, folder, limits)


def read_shapes(path: Path, limits: Limits) -> Shapes:
    """Read all of a file's shapes, in longitude and latitude."""
    content = read_bytes(path, limits.most_bytes)
    for start, advice in _UNREAD.items():
        if content.startswith(start):
            raise InputError(f"{path}: {advice}.")
    shapes = Shapes(account := Account(path, "shapes"))
    with tempfile.TemporaryDirectory() as folder:
        try:
            _add_shapes(shapes, content, Path(folder), limits)
        except (*_BROKEN, *_LIBRARIES, *gdal.ERRORS, zipfile.BadZipFile) as error:
            reason = f"{error} is missing" if isinstance(error, KeyError) else str(error)
            reason = re.sub(rf"(\w+:)?{re.escape(folder)}[\w/.]*", lambda _: path.name, reason)
            fix = "Copy all its files" if content.startswith(_SHAPEFILE) else "Export it again"
            raise InputError(f"{path}: cannot be read as {_FORMATS} ({reason}). {fix}.") from None
    if not (abs(shapely.get_coordinates(shapes.geometries)) <= [180, 90]).all():
        raise InputError(f"{path}: its coordinates are not degrees. Export it in EPSG:4326.")
    shapes.is_osm |= bool(_OSM_IDS & set(account.headings) or _OSM_NAMED.search(content))
    used = (key for each in shapes.attributes for key in each)
    account.headings = list(dict.fromkeys([*used, *account.headings]))
    if LAYER in account.headings and len(set(shapes.column(LAYER)) - {""}) == 1:
        account.headings.remove(LAYER)
    account.total = len(shapes.geometries)
    return shapes
