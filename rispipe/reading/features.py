"""The UEs' points or their area, from a map file."""

from pathlib import Path
from typing import Any

import shapely

from rispipe.errors import InputError
from rispipe.reading.map_files import read_shapes
from rispipe.reading.text import MAX_FILE_BYTES

Places = list[list[float]]
_FEWEST_IN_A_RING = 4


def _single_parts(geometries: list[Any]) -> list[Any]:
    """A closed line counts as a polygon."""
    parts = [x for x in shapely.get_parts(shapely.get_parts(geometries)) if not x.is_empty]
    return [
        shapely.Polygon(x.coords)
        if x.geom_type == "LineString" and x.is_closed and len(x.coords) >= _FEWEST_IN_A_RING
        else x
        for x in parts
    ]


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
    shapes = read_shapes(path, MAX_FILE_BYTES)
    found = _single_parts(shapes.geometries)
    kind, key = ("polygon", "positions_file") if wants_area else ("point", "area_file")
    used = [x for x in found if x.geom_type.lower() == kind]
    if not used:
        refusal = f"{path}: has no {kind}. Draw one, or name the file under users.{key}."
        raise InputError(refusal, *shapes.notes)
    every = shapely.get_coordinates(used, include_z=True)
    notes = list(shapes.notes)
    if used != found:
        notes.append(f"{path}: only its {kind}s are read. Remove its other shapes.")
    if (abs(every[:, 2]) > 0).any():
        notes.append(
            f"{path}: its altitudes are not read, and the UEs stand users.height_m above the "
            "ground. For heights of their own, use a CSV file with z_m."
        )
    places = _outline(used, path) if wants_area else every[:, :2].tolist()
    return [place[::-1] for place in places], notes
