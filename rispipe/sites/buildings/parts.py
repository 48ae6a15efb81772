"""Fitting buildings to their parts, as OpenStreetMap's Simple 3D Buildings describes.

An outline only encloses its parts, and its height is that of the tallest. So where the parts fill
the outline, they replace it. Where they do not, the outline stands around and below them.
"""

import numpy as np
import shapely

from rispipe.arrays import Array

_SLIVER_M = 1.0  # a strip of an outline that is narrower than this is a mapping error
_MOSTLY = 0.9
_FLUSH_M = 0.5


def _without_slivers(shape: shapely.Geometry) -> shapely.Geometry:
    core = shapely.buffer(shape, -_SLIVER_M / 2, join_style="mitre")
    widened = shapely.buffer(core, _SLIVER_M / 2 + 0.01, join_style="mitre")
    return shapely.intersection(widened, shape)


def fitted_to_parts(
    outlines: Array, bottom_m: Array, top_m: Array, is_part: Array
) -> tuple[Array, Array]:
    """Return what is left of each outline, in metres, and each shape's top.

    A part with no height takes that of its building. `top_m` is NaN where it is unknown.
    """
    outlines, top_m = outlines.copy(), top_m.copy()
    parts, wholes = np.flatnonzero(is_part), np.flatnonzero(~is_part)
    pairs = shapely.STRtree(outlines[wholes]).query(outlines[parts])
    part, whole = parts[pairs[0]], wholes[pairs[1]]
    valid = shapely.make_valid(outlines[[part, whole],], method="structure", keep_collapsed=False)
    is_within = shapely.area(shapely.intersection(*valid)) > _MOSTLY * shapely.area(valid[0])
    for building in np.unique(whole[is_within]):
        is_own = is_within & (whole == building)
        own, outline = part[is_own], valid[1, is_own][0]
        takes_height = np.isnan(top_m[own]) & (bottom_m[own] < top_m[building])
        top_m[own[takes_height]] = top_m[building]
        if top_m[building] <= bottom_m[own].max() + _FLUSH_M:  # it carries an added storey
            continue
        covered = shapely.union_all(valid[0, is_own])
        rest = _without_slivers(outline - covered)
        has_footing = bottom_m[own].min() <= bottom_m[building] + _FLUSH_M
        if shapely.is_empty(rest) and has_footing:
            outlines[building] = shapely.Polygon()
        else:
            outlines[building] = shapely.union(covered & outline, rest)
    return outlines, top_m
