"""Reading the buildings in a map file."""

import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.reading import heights
from rispipe.reading.account import Account
from rispipe.reading.gdal import Limits
from rispipe.reading.height_checks import check_unread_heights, checked_heights, resembles_a_height
from rispipe.reading.heights import plain_key, plain_tags
from rispipe.reading.map_files import read_shapes
from rispipe.reading.selection import Selection, number_in
from rispipe.reading.shapes import LAYER, Shapes, single_parts
from rispipe.settings.scene import Scene

MAX_BUILDINGS = 100_000
MAX_MAP_BYTES = 128 * 2**20
OSM_CREDIT = "© OpenStreetMap contributors, under the ODbL"
_SHAPES_TO_A_BUILDING = 2  # at most, in a file that also holds other things
# Each quantity that `headings` can name, with the keys whose place it takes.
_QUANTITIES = {
    "height_m": heights.HEIGHTS,
    "height_ft": heights.HEIGHTS,
    "levels": heights.LEVELS,
    "min_height": heights.LOWEST,
    "min_level": heights.LOWEST_LEVEL,
    "building": ("building",),
}
_NO = ("no", "false", "0", "0.0", "demolished", "destroyed", "razed", "proposed", "planned")
_BUILDING_WORD = re.compile(r"building|geb(ä|ae)ude|b[aâ]timent|edific|footprint|bldg|^pand")
_UNDERGROUND = ("isunderground", "underground")
_STATE_KEYS = (*_UNDERGROUND, "location", "parking", "layer", "level", "buildinglevelsunderground")
_READ_KEYS = {*heights.KEYS, *_STATE_KEYS, "building", "buildingpart"}
_ALL = Selection("system.scene")


class Footprints(NamedTuple):
    outlines: Array  # polygons, in longitude and latitude
    top_m: Array  # NaN where the file does not say
    bottom_m: Array
    from_levels: Array
    is_guessed: Array  # whether the file gives neither its height nor its storeys
    is_open: Array  # whether it is a canopy or a bridge
    is_part: Array  # whether it is a part of a building, whose height it replaces
    credit: str
    account: Account


def _says_yes(tags: Mapping[str, str], key: str) -> bool:
    return tags.get(key, "no") not in _NO


def _is_part(tags: Mapping[str, str]) -> bool:
    """Recognise a building part, as OpenStreetMap and Overture mark it."""
    is_marked = _says_yes(tags, "buildingpart") and not _says_yes(tags, "building")
    return is_marked or tags.get("type") == "building_part"


def _is_underground(tags: Mapping[str, str]) -> bool:
    if tags.get("location") == "underground" or any(_says_yes(tags, x) for x in _UNDERGROUND):
        return True
    has_no_storey = any(number_in(tags.get(key, "")) == 0 for key in heights.LEVELS)
    is_sunk = (
        any(tags.get(key, "").startswith("-") for key in ("layer", "level"))
        or tags.get("parking") == "underground"
        or (has_no_storey and "buildinglevelsunderground" in tags)
    )
    return is_sunk and bool(np.isnan(heights.height_of(tags).top_m))


def _tags_of(shapes: Shapes, selection: Selection) -> list[dict[str, str]]:
    """Return each shape's plain tags, with the columns that the study names under known keys."""
    account = shapes.account
    selection.check_quantities(_QUANTITIES, _QUANTITIES.__contains__)
    every = [plain_tags(each) for each in shapes.attributes]
    account.read |= {x: x for x in account.headings if plain_key(x) in _READ_KEYS}
    for name, given in selection.headings:
        heading = selection.find(given, account.headings, account, "headings")
        replaced = _QUANTITIES[name]
        account.read = {x: y for x, y in account.read.items() if plain_key(x) not in replaced}
        account.read[heading] = name
        key = "height" if name.startswith("height") else plain_key(name)
        for tags, attributes in zip(every, shapes.attributes, strict=True):
            for other in (*replaced, plain_key(heading)):
                tags.pop(other, None)
            tags |= plain_tags({key: attributes.get(heading, "")})
    return every


def _are_buildings(
    shapes: Shapes, tags: list[dict[str, str]], is_area: Array, selection: Selection
) -> Array:
    """Tell buildings from a file's other shapes, or refuse a file that does not show that.

    The evidence is, in order: OpenStreetMap's tags, a layer's name, and a layer's heights.
    """
    layers = shapes.column(LAYER)
    has_tag = np.array([not each.keys().isdisjoint(["building", "buildingpart"]) for each in tags])
    is_tagged = np.array([_says_yes(x, "building") or _says_yes(x, "buildingpart") for x in tags])
    in_tagged_layer = layers.isin(layers[has_tag]).to_numpy()
    if selection.mentions(LAYER):
        return np.asarray(is_tagged | ~in_tagged_layer)
    if has_tag.any():
        return is_tagged
    if layers[is_area].nunique() > 1:
        is_named = np.array([bool(_BUILDING_WORD.search(x.lower())) for x in layers]) & is_area
        if is_named.any():
            return np.asarray(is_named)
        has_height = np.array([not each.keys().isdisjoint(heights.KEYS) for each in tags]) & is_area
        if layers[has_height].nunique() == 1:
            return layers.isin(layers[has_height]).to_numpy()
        raise InputError(
            f"{shapes.account.path}: nothing says which of its layers holds the buildings. "
            + selection.must_choose(LAYER, layers[is_area], "shapes")
        )
    for heading in shapes.account.headings if not selection.where else ():
        values = shapes.column(heading)[is_area]
        named = [bool(_BUILDING_WORD.match(x.lower())) for x in values.unique() if x]
        if any(named) and not all(named) and plain_key(heading) != "name":
            raise InputError(
                f"{shapes.account.path}: its column '{heading}' calls only some of its shapes "
                f"buildings. {selection.must_choose(heading, values, 'shapes')}"
            )
    return np.ones(len(tags), bool)


def _outlines(geometries: list[object]) -> Array:
    """Return the polygons of each shape as one geometry, or None if it has none."""
    parts, owners = single_parts(geometries)
    is_area = shapely.area(shapely.convex_hull(parts)) * (shapely.get_dimensions(parts) == 2) > 0
    outlines = np.full(len(geometries), None, object)
    if is_area.any():
        shapely.multipolygons(parts[is_area], indices=owners[is_area], out=outlines)
    return np.asarray(shapely.force_2d(outlines))


def _standing_buildings(shapes: Shapes, tags: list[dict[str, str]], selection: Selection) -> Array:
    """Return the outline of each shape that is a building above the ground, and None for others."""
    account = shapes.account
    outlines = _outlines(shapes.geometries)
    is_area = ~shapely.is_missing(outlines)
    is_lost = np.array([not each for each in shapes.attributes], bool) & ~is_area
    kept = _are_buildings(shapes, tags, is_area, selection) | is_lost
    # An export from OpenStreetMap is expected to hold roads and parks too.
    count_others = account.leave_out if shapes.is_osm else account.warn_of
    count_others((~kept).sum(), "are not marked as buildings")
    is_point = shapely.get_dimensions(np.array(shapes.geometries, object)) == 0
    account.warn_of((kept & is_point).sum(), "are only points")
    account.warn_of((kept & ~is_area & ~is_point).sum(), "have no whole, closed outline")
    kept = kept & is_area
    is_sunk = kept & np.array(list(map(_is_underground, tags)), bool)
    account.leave_out(is_sunk.sum(), "are underground")
    outlines[~kept | is_sunk] = None
    return outlines


def _describe(own: Footprints) -> str:
    text = f"It has {(~own.is_part).sum()} buildings and {own.is_part.sum()} building parts."
    if len(known_m := own.top_m[~own.is_guessed]):
        text += f" The median height is {np.median(known_m):.3g} m, and the greatest is"
        text += f" {known_m.max():.3g} m."
    return f"{text} Heights from storeys: {own.from_levels.sum()}; guessed: {own.is_guessed.sum()}."


@lru_cache(maxsize=2)
def read_footprints(
    path: Path, digest: str, selection: Selection = _ALL, has_guess: bool = False
) -> Footprints:
    """Read the buildings that stand above the ground. `digest` is that of the file's content."""

    def is_wanted(heading: str) -> bool:
        is_read = plain_key(heading) in (*_READ_KEYS, "type", "tags", "othertags", "alltags")
        return is_read or resembles_a_height(heading) or selection.mentions(heading)

    limits = Limits(MAX_MAP_BYTES, _SHAPES_TO_A_BUILDING * MAX_BUILDINGS, is_wanted)
    shapes = read_shapes(path, limits)
    account = shapes.account
    shapes.select(selection)
    tags = _tags_of(shapes, selection)
    outlines = _standing_buildings(shapes, tags, selection) if tags else np.empty(0, object)
    is_used = ~shapely.is_missing(outlines)
    if not is_used.any():
        refusal = f"{path}: has no buildings. Export them as polygons, with their attributes."
        raise InputError(refusal, *account.notes)
    if is_used.sum() > MAX_BUILDINGS:
        raise InputError(
            f"{path}: has {is_used.sum()} buildings, over the limit of {MAX_BUILDINGS}. Cut it "
            "down to the site and some hundred metres around it."
        )
    shapes.keep(is_used)
    tags = [tags[index] for index in np.flatnonzero(is_used)]
    found = checked_heights(tags, shapes, selection)
    check_unread_heights(found, shapes, selection, has_guess)
    top_m, bottom_m, stated_m, levels, is_open, _ = map(np.array, zip(*found, strict=True))
    own = Footprints(
        outlines=outlines[is_used],
        top_m=top_m,
        bottom_m=bottom_m,
        from_levels=(stated_m == 0) & (levels > 0),
        is_guessed=(stated_m == 0) & (levels == 0),
        is_open=is_open,
        is_part=np.array(list(map(_is_part, tags))),
        credit=OSM_CREDIT if shapes.is_osm else f"from {path.name}",
        account=account,
    )
    if own.is_guessed.all() and shapely.has_z(np.array(shapes.geometries, object)).any():
        account.note("the z of its shapes is not read. Give each building a height above ground.")
    account.facts.append(_describe(own))
    return own


def footprints_of(scene: Scene, digest: str) -> Footprints:
    selection = Selection.of("scene", scene)
    return read_footprints(Path(scene.buildings), digest, selection, bool(scene.guessed_height_m))
