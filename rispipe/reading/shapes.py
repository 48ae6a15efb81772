"""What every reader of a map file returns: shapes in longitude and latitude, with attributes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rispipe.arrays import Array
from rispipe.reading.account import Account
from rispipe.reading.selection import Selection

LAYER = "layer_name"  # the attribute that says which layer of its file a shape is in
_FEWEST_IN_A_RING = 4


@dataclass
class Shapes:
    account: Account
    geometries: list[Any] = field(default_factory=list)  # None where a shape is broken
    attributes: list[dict[str, str]] = field(default_factory=list)  # of each; none is empty
    is_osm: bool = False  # whether its data are OpenStreetMap's
    is_in_feet: bool = False  # whether its projection is

    def column(self, heading: str) -> pd.Series:
        return pd.Series([each.get(heading, "") for each in self.attributes], dtype=object)

    def keep(self, kept: Array) -> None:
        indices = np.flatnonzero(kept)
        self.geometries = [self.geometries[index] for index in indices]
        self.attributes = [self.attributes[index] for index in indices]

    def select(self, selection: Selection) -> None:
        """Keep the shapes that meet the study's conditions."""
        self.keep(selection.kept(len(self.geometries), self.column, self.account))


def single_parts(geometries: list[Any]) -> tuple[Array, Array]:
    """Split shapes into points, lines and polygons, and give the index of each part's shape.

    A closed line counts as a polygon.
    """
    members, owners = shapely.get_parts(np.array(geometries, object), return_index=True)
    parts, within = shapely.get_parts(members, return_index=True)
    is_line = shapely.get_dimensions(parts) == 1
    is_ring = is_line & shapely.is_closed(parts)
    for index in np.flatnonzero(is_ring & (shapely.get_num_points(parts) >= _FEWEST_IN_A_RING)):
        parts[index] = shapely.Polygon(parts[index].coords)
    is_real = ~shapely.is_empty(parts)
    return parts[is_real], owners[within][is_real]
