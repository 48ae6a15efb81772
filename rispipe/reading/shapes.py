"""What every reader of a map file gives: shapes in longitude and latitude, with their tags."""

from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from rispipe.arrays import Array


class Shapes(NamedTuple):
    geometries: list[Any]
    tags: list[dict[str, Any]]  # of each
    notes: list[str]  # on what was left out, without the file's name
    is_osm: bool = False


def on_the_globe(geometries: list[Any], crs: str) -> list[Any]:
    """From that projection. Any z stays as it is."""
    to_globe = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform

    def moved(places: Array) -> Array:
        return np.column_stack([*to_globe(places[:, 0], places[:, 1]), places[:, 2:]])

    each_with_its_own_z: Any = None
    return list(shapely.transform(geometries, moved, each_with_its_own_z))
