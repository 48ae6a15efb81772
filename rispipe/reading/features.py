"""Reading points, or the UE area, from a map file."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from rispipe.errors import InputError
from rispipe.reading.account import Account
from rispipe.reading.gdal import Limits
from rispipe.reading.map_files import read_shapes
from rispipe.reading.selection import Selection
from rispipe.reading.shapes import single_parts
from rispipe.reading.text import MAX_FILE_BYTES

Places = list[list[float]]
_LIMITS = Limits(MAX_FILE_BYTES, 100_000, lambda heading: True)


class Features(NamedTuple):
    places: Places  # [latitude, longitude] of each point, or of each corner of the area
    labels: pd.DataFrame  # the attributes of the shapes that are used
    account: Account


def _outline(polygons: list[Any], path: Path) -> Places:
    """Join all parts and holes into one ring, by bridges that are walked once in each direction."""
    for polygon in polygons:
        if not polygon.is_valid:
            reason = shapely.is_valid_reason(polygon)
            raise InputError(f"{path}: a polygon is not valid ({reason}). Draw it again.")
    whole = polygons[0] if len(polygons) == 1 else shapely.union_all(polygons)
    first, *others = (
        shapely.get_coordinates(x).tolist() for x in shapely.get_rings(shapely.get_parts(whole))
    )
    return [*first, *(place for ring in others for place in (*ring, first[0]))][:-1]


def read_features(path: Path, wants_area: bool, selection: Selection) -> Features:
    if selection.headings:
        raise InputError(
            f"{path}: a map file has its positions in its shapes. Remove "
            f"{selection.section}.headings."
        )
    shapes = read_shapes(path, _LIMITS)
    shapes.select(selection)
    account = shapes.account
    parts, owners = single_parts(shapes.geometries)
    kind, key = ("polygon", "positions_file") if wants_area else ("point", "area_file")
    is_used = shapely.get_dimensions(parts) == 2 * wants_area
    if not is_used.any():
        refusal = f"{path}: has no {kind}. Draw one, or name the file under users.{key}."
        raise InputError(refusal, *account.notes)
    account.warn_of(len(shapes.geometries) - len(np.unique(owners)), "are empty or broken")
    unused = len(np.unique(owners)) - len(np.unique(owners[is_used]))
    account.leave_out(unused, f"are no {kind}s")
    if not is_used.all():
        account.note(f"only its {kind}s are read. Remove its other shapes.")
    every = shapely.get_coordinates(parts[is_used], include_z=True)
    if (abs(every[:, 2]) > 0).any():
        account.note(
            "its altitudes are not read, and the study's height_m above the ground takes their "
            "place. For heights of their own, use a CSV file with z_m."
        )
    places = _outline(list(parts[is_used]), path) if wants_area else every[:, :2].tolist()
    labels = pd.DataFrame([shapes.attributes[x] for x in owners[is_used]], dtype=object).fillna("")
    return Features([place[::-1] for place in places], labels, account)
