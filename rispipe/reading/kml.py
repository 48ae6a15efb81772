"""Reading KML and KMZ, as Google Earth and GDAL save them.

A link is followed only inside an archive. GDAL is not used, since it misses bare rings, and takes
the first file in an archive for its main document.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import shapely

from rispipe.errors import InputError
from rispipe.reading.shapes import Shapes
from rispipe.reading.text import MAX_FILE_BYTES, decode

_AGAIN = "Save it again, as KML or as a plain KMZ."
_UNREAD = {"PhotoOverlay": "photos", "GroundOverlay": "pictures", "Model": "models"}


def _kind(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _places(element: Element) -> list[list[float]]:
    tuples = re.sub(r"\s*,\s*", ",", element.findtext("{*}coordinates", "")).split()
    return [[*map(float, each.split(",")), 0][:3] for each in tuples]


def _line(places: list[list[float]]) -> Any:
    """Build a line. One with a single place has no length."""
    return shapely.LineString(places * 2 if len(places) == 1 else places)


def _geometry(element: Element) -> Any:
    """Return the shape that an element is, or None if it is of another kind."""
    kind = _kind(element)
    if kind == "Polygon":
        outer, *holes = (
            _places(ring)
            for side in ("outer", "inner")
            for ring in element.iterfind(f"{{*}}{side}BoundaryIs/{{*}}LinearRing")
        )
        return shapely.Polygon(outer, holes)
    if kind == "Track":
        steps = element.iterfind("{*}coord")
        return _line([[*map(float, x.text.split()), 0][:3] for x in steps if x.text])
    makers: dict[str, Any] = {
        "LinearRing": shapely.Polygon,
        "Point": shapely.Point,
        "LineString": _line,
    }
    return makers[kind](_places(element)) if kind in makers else None


def _attributes(placemark: Element) -> dict[str, str]:
    found = {"name": placemark.findtext("{*}name")}
    found |= {x.get("name", ""): x.findtext("{*}value") for x in placemark.iterfind(".//{*}Data")}
    found |= {x.get("name", ""): x.text for x in placemark.iterfind(".//{*}SimpleData")}
    return {key: text.strip() for key, text in found.items() if text and text.strip()}


def _geometries(
    element: Element, attributes: dict[str, str]
) -> Iterator[tuple[Any, dict[str, str]]]:
    """Yield each shape within an element, with the attributes of its placemark."""
    if (geometry := _geometry(element)) is not None:
        yield geometry, attributes
    elif _kind(element) not in _UNREAD:
        own = _attributes(element) if _kind(element) == "Placemark" else attributes
        for child in element:
            yield from _geometries(child, own)


class _Archive:
    """A KMZ. All that is unpacked from it counts toward one limit."""

    def __init__(self, content: bytes, path: Path) -> None:
        self._path = path
        self._left = MAX_FILE_BYTES
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        except zipfile.BadZipFile as error:
            raise InputError(f"{path}: its archive is damaged ({error}). {_AGAIN}") from None
        names = (x for x in self._zip.namelist() if not x.startswith("__MACOSX/"))
        self.documents = [name for name in names if name.lower().endswith(".kml")]
        if not self.documents:
            raise InputError(f"{path}: its archive holds no KML file. {_AGAIN}")

    @property
    def main(self) -> str:
        return min(self.documents, key=lambda name: (name.lower() != "doc.kml", name.count("/")))

    def read(self, name: str) -> bytes:
        if self._zip.getinfo(name).flag_bits & 1:
            raise InputError(f"{self._path}: its archive needs a password. {_AGAIN}")
        try:
            content = self._zip.open(name).read(self._left + 1)
        except NotImplementedError:
            reason = "uses a compression, such as Deflate64, that cannot be unpacked"
            raise InputError(f"{self._path}: its archive {reason}. {_AGAIN}") from None
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
            raise InputError(f"{self._path}: its archive is damaged ({error}). {_AGAIN}") from None
        self._left -= len(content)
        if self._left < 0:
            limit = MAX_FILE_BYTES >> 20
            raise InputError(f"{self._path}: unpacks past the limit of {limit} MiB. Split it.")
        return content


def add_kml(shapes: Shapes, content: bytes) -> None:
    path = shapes.account.path
    archive = _Archive(content, path) if content.startswith(b"PK") else None
    documents = [archive.main if archive else ""]
    notes = []
    for name in documents:  # which grows
        root = ElementTree.fromstring(
            decode(archive.read(name) if archive else content, path).strip()
        )
        for geometry, attributes in _geometries(root, {}):
            shapes.geometries.append(geometry)
            shapes.attributes.append(attributes)
        for what in {_UNREAD[kind] for kind in map(_kind, root.iter()) if kind in _UNREAD}:
            notes.append(f"its {what} are left out. Remove them.")
        for link in root.iterfind(".//{*}NetworkLink"):
            address = link.findtext(".//{*}href", "").strip()
            inside = posixpath.normpath(posixpath.join(posixpath.dirname(name), unquote(address)))
            if not archive or inside not in archive.documents:
                notes.append(f"its link to '{address}' is not followed. Copy those shapes into it.")
            elif inside not in documents:
                documents.append(inside)
    for name in archive.documents if archive else ():
        if name not in documents:
            notes.append(f"its {name} is left out, since {documents[0]} does not link to it.")
    for note in sorted(set(notes)):
        shapes.account.note(note)
