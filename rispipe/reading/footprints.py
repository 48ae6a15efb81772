"""The buildings in a map file."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.reading.heights import height_of, plain_tags
from rispipe.reading.map_files import read_shapes

MAX_BUILDINGS = 100_000
MAX_MAP_BYTES = 128 * 2**20
OSM_CREDIT = "© OpenStreetMap contributors, under the ODbL"
_OSM_KEYS = {"osmid", "osmwayid", "building", "buildinglevels"}


class Footprints(NamedTuple):
    outlines: Array  # polygons, in longitude and latitude
    top_m: Array  # NaN where the file does not say
    bottom_m: Array
    from_levels: Array
    is_part: Array  # of a building, whose height it replaces
    credit: str
    notes: tuple[str, ...]


def _says_yes(tags: dict[str, str], key: str) -> bool:
    return tags.get(key, "no") != "no"


def _is_underground(tags: dict[str, str]) -> bool:
    is_sunk = tags.get("layer", "").startswith("-") and np.isnan(height_of(tags).top_m)
    return is_sunk or tags.get("location") == "underground"


@lru_cache(maxsize=2)
def read_footprints(path: Path, digest: str) -> Footprints:
    """`digest` is of its content. If any area is tagged as a building, only those count."""
    shapes = read_shapes(path, MAX_MAP_BYTES)
    every = [plain_tags(tags) for tags in shapes.tags]
    is_area = shapely.get_dimensions(np.array(shapes.geometries, object)) == 2
    is_part = np.array([_says_yes(tags, "buildingpart") for tags in every], bool)
    is_whole = np.array([_says_yes(tags, "building") for tags in every], bool)
    is_tagged = any("building" in tags or "buildingpart" in tags for tags in every)
    is_building = is_area & (is_whole | is_part if is_tagged else True)
    is_sunk = is_building & np.array([_is_underground(tags) for tags in every], bool)
    used = np.flatnonzero(is_building & ~is_sunk)
    if not len(used):
        refusal = f"{path}: has no buildings. Export them as polygons, with their tags."
        raise InputError(refusal, *shapes.notes)
    if len(used) > MAX_BUILDINGS:
        raise InputError(
            f"{path}: has {len(used)} buildings, over the limit of {MAX_BUILDINGS}. Cut it down to "
            "the site and some hundred metres around."
        )
    top_m, bottom_m, from_levels, unread = zip(*(height_of(every[x]) for x in used), strict=True)
    notes = list(shapes.notes)
    if not shapes.is_osm and (others := np.count_nonzero(is_area & ~is_building)):
        notes.append(
            f"{path}: {others} of its areas are not tagged as buildings, and are left out."
        )
    if wrong := list(filter(None, unread)):
        notes.append(
            f"{path}: {len(wrong)} heights cannot be read, such as '{wrong[0]}'. Write them as in "
            "12.5, `12.5 m` or `40 ft`."
        )
    is_osm = shapes.is_osm or any(_OSM_KEYS & tags.keys() for tags in every)
    return Footprints(
        outlines=shapely.force_2d(np.array(shapes.geometries, object)[used]),
        top_m=np.array(top_m),
        bottom_m=np.array(bottom_m),
        from_levels=np.array(from_levels),
        is_part=(is_part & ~is_whole)[used],
        credit=OSM_CREDIT if is_osm else f"from {path.name}",
        notes=tuple(notes),
    )
