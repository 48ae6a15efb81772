"""Reading the layers of a map file with GDAL."""

import json
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import pyproj
import shapely

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.reading.shapes import LAYER, Shapes

ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)
# An export from OpenStreetMap can have a thousand columns, which are nearly all empty.
_MANY_COLUMNS = 64
_OTHER_TAGS = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')
# GDAL puts a closed way that is only tagged `building:part` among the lines.
_OSM_BUILDINGS = {
    "multipolygons": "building IS NOT NULL OR other_tags LIKE '%building:part%'",
    "lines": "other_tags LIKE '%\"building\"=%' OR other_tags LIKE '%\"building:part\"=%'",
}


class Limits(NamedTuple):
    """How much of a map file is read."""

    most_bytes: int
    most_shapes: int
    is_wanted: Callable[[str], bool]  # by its heading, in a file with very many columns

    def check(self, shapes: int, path: Path) -> None:
        if shapes > self.most_shapes:
            raise InputError(
                f"{path}: has more than the limit of {self.most_shapes} shapes. Cut it down to the "
                "site and some hundred metres around it."
            )


class Source(NamedTuple):
    """A copy of a user's file, under a name that tells GDAL its format."""

    file: Path
    layer_name: str = ""  # if the format has only one layer
    driver: str = ""

    @property
    def address(self) -> str:
        return f"{self.driver}:{self.file}" if self.driver else str(self.file)


def _unpacked(heading: str, value: Any) -> dict[str, Any]:
    """Split the column in which a converter has gathered OpenStreetMap's tags."""
    if heading.lower() in ("other_tags", "all_tags", "tags") and isinstance(value, str):
        if value.startswith("{"):
            return dict(json.loads(value))
        return dict(_OTHER_TAGS.findall(value)) or {heading: value}
    return {heading: value}


def _attributes(headings: Array, columns: list[Array], count: int) -> list[dict[str, str]]:
    attributes: list[dict[str, str]] = [{} for _ in range(count)]
    for heading, column in zip(headings, columns, strict=True):
        for own, value in zip(attributes, column.tolist(), strict=True):
            if value is not None and not (isinstance(value, float) and np.isnan(value)):
                own |= {key: str(x) for key, x in _unpacked(heading, value).items() if str(x)}
    return attributes


def _on_the_globe(geometries: Array, crs: pyproj.CRS) -> Array:
    """Convert x and y to longitude and latitude. Any z stays as it is."""
    to_globe = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
    places = shapely.get_coordinates(geometries, include_z=True)
    places[:, 0], places[:, 1] = to_globe(places[:, 0], places[:, 1])
    return np.asarray(shapely.set_coordinates(geometries, places))


def _layers(source: Source) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the name of each layer that has shapes, with GDAL's options for reading it."""
    if source.layer_name:
        yield source.layer_name, {}
    elif source.file.suffix == ".pbf":
        for name, condition in _OSM_BUILDINGS.items():
            yield name, {"layer": name, "where": condition, "use_custom_indexing": False}
    else:
        listed = pyogrio.list_layers(source.address)
        yield from ((name, {"layer": name}) for name, geometry_type in listed if geometry_type)


def _add_layer(
    shapes: Shapes, source: Source, name: str, options: dict[str, Any], limits: Limits
) -> None:
    account = shapes.account
    fields = list(pyogrio.read_info(source.address, layer=options.get("layer"))["fields"])
    wanted = list(filter(limits.is_wanted, fields)) if len(fields) > _MANY_COLUMNS else None
    room = limits.most_shapes - len(shapes.geometries)
    meta, _, stored, columns = pyogrio.raw.read(
        source.address, columns=wanted, max_features=room + 1, datetime_as_string=True, **options
    )
    limits.check(len(shapes.geometries) + len(stored), account.path)
    if not meta["crs"]:
        raise InputError(f"{account.path}: names no projection. Copy its .prj file beside it.")
    if not fields and source.file.suffix == ".shp":
        account.note("it has no attributes. Copy its .dbf file beside it.")
    crs = pyproj.CRS(meta["crs"])
    shapes.is_in_feet |= any("foot" in axis.unit_name for axis in crs.axis_info)
    shapes.geometries += list(_on_the_globe(shapely.from_wkb(stored, on_invalid="fix"), crs))
    attributes = _attributes(meta["fields"], columns, len(stored))
    shapes.attributes += (each | {LAYER: name} for each in attributes)
    account.headings += fields


def add_layers(shapes: Shapes, source: Source, limits: Limits) -> None:
    """Add the shapes of all of a file's layers. One that GDAL cannot parse has no geometry."""
    with warnings.catch_warnings(action="ignore"):
        for name, options in _layers(source):
            _add_layer(shapes, source, name, options, limits)
