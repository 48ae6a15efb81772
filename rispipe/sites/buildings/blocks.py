"""Footprints as welded blocks: a skin with no wall inside it, and no seam.

Where footprints touch or overlap, they are cut into cells that share their corners. Each cell is
solid over one span of heights, and a wall stands wherever only one of two neighbours is solid.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from rispipe.arrays import Array

_GRID_M = 0.01  # corners closer than this are one

Corner = tuple[float, float]
Span = tuple[float, float]  # from the bottom to the top
Vertex = tuple[float, float, float]


class Blocks(NamedTuple):
    outlines: Array  # in metres
    bottom_m: Array
    top_m: Array
    rank: Array  # where they overlap, only those of the highest rank set the top


class Mesh(NamedTuple):
    vertices: Array  # [n, 3]
    faces: Array  # [m, 3], counter-clockwise from outside


def _polygons(blocks: Blocks) -> Blocks:
    """Valid, single, and on the grid."""
    valid = shapely.make_valid(blocks.outlines, method="structure", keep_collapsed=False)
    parts, owners = shapely.get_parts(shapely.set_precision(valid, _GRID_M), return_index=True)
    kept = shapely.area(parts) > 0
    return Blocks(parts[kept], *(each[owners[kept]] for each in blocks[1:]))


def _cut(polygons: Array, tree: shapely.STRtree) -> Array:
    """Group by group, so that the time grows with the town's size and no faster."""
    first, second = tree.query(polygons, predicate="dwithin", distance=_GRID_M)
    groups = connected_components(coo_array((np.ones(len(first)), (first, second))))[1]
    order = np.argsort(groups, kind="stable")
    cells = []
    for members in np.split(polygons[order], np.flatnonzero(np.diff(groups[order])) + 1):
        if len(members) > 1:
            lines = shapely.union_all(shapely.boundary(members), grid_size=_GRID_M)
            members = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
        cells.append(members)
    return np.concatenate(cells)


def _cells(blocks: Blocks) -> tuple[Array, Array]:
    """Return the cells that are built on, and their lowest and highest z, `[n, 2]`."""
    tree = shapely.STRtree(blocks.outlines)
    cells = _cut(blocks.outlines, tree)
    cell, block = tree.query(shapely.point_on_surface(cells), predicate="intersects")
    ranks = np.full(len(cells), -1)
    np.maximum.at(ranks, cell, blocks.rank[block])
    spans = np.tile([np.inf, 0], (len(cells), 1))
    np.minimum.at(spans[:, 0], cell, blocks.bottom_m[block])
    leads = blocks.rank[block] == ranks[cell]
    np.maximum.at(spans[:, 1], cell[leads], blocks.top_m[block[leads]])
    spans = spans.round(2)
    is_built = spans[:, 0] < spans[:, 1]
    return shapely.orient_polygons(cells[is_built]), spans[is_built]


def _edges(cells: Array, spans: Array) -> dict[tuple[Corner, Corner], Span]:
    """Map each edge to the height span of the cell on its left."""
    rings, owners = shapely.get_rings(cells, return_index=True)
    places, ring = shapely.get_coordinates(rings, return_index=True)
    corners = [(x, y) for x, y in places.round(3).tolist()]
    own = spans[owners[ring]].tolist()
    starts = np.flatnonzero(ring[:-1] == ring[1:]).tolist()
    return {(corners[n], corners[n + 1]): (own[n][0], own[n][1]) for n in starts}


def _exposed(own: Span, beside: Span | None) -> list[Span]:
    if beside is None:
        return [own]
    pieces = (own[0], min(own[1], beside[0])), (max(own[0], beside[1]), own[1])
    return [(bottom, top) for bottom, top in pieces if bottom < top]


def _walls(edges: dict[tuple[Corner, Corner], Span]) -> Iterator[tuple[Vertex, ...]]:
    """Yield the walls.

    A side has a vertex at every height of its corner, so that all edges meet.
    """
    heights: dict[Corner, set[float]] = {}
    for (start, _), span in edges.items():
        heights.setdefault(start, set()).update(span)
    for (start, end), span in edges.items():
        for bottom, top in _exposed(span, edges.get((end, start))):
            near, far = (
                [(*corner, z) for z in sorted(heights[corner]) if bottom <= z <= top]
                for corner in (start, end)
            )
            yield from ((near[0], low, high) for low, high in pairwise(far))
            yield from ((low, far[-1], high) for low, high in pairwise(near))


def _roofs_and_ceilings(cells: Array, spans: Array) -> Array:
    """Return the triangles of the roofs and ceilings, `[n, 3, 3]`."""
    pieces = shapely.constrained_delaunay_triangles(cells)
    triangles, owners = shapely.get_parts(pieces, return_index=True)
    flat = shapely.get_coordinates(shapely.orient_polygons(triangles)).reshape(-1, 4, 2)[:, :3]
    bottom, top = spans[owners].T
    roofs = np.dstack([flat, top[:, None].repeat(3, axis=1)])
    ceilings = np.dstack([flat[:, ::-1], bottom[:, None].repeat(3, axis=1)])
    return np.concatenate([roofs, ceilings[bottom > 0]]).round(3)


def welded(blocks: Blocks) -> Mesh:
    blocks = _polygons(blocks)
    if not len(blocks.outlines):
        return Mesh(np.zeros((0, 3)), np.zeros((0, 3), np.int32))
    cells, spans = _cells(blocks)
    walls = np.array(list(_walls(_edges(cells, spans))))
    corners = np.concatenate([walls, _roofs_and_ceilings(cells, spans)]).reshape(-1, 3)
    vertices, faces = np.unique(corners + 0.0, axis=0, return_inverse=True)
    return Mesh(vertices, faces.reshape(-1, 3).astype(np.int32))
