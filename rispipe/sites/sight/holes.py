"""Finding a cell's coverage holes, and taking the worst as the UE area of a study that has none."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from rispipe.arrays import Array
from rispipe.settings.placement import Placement
from rispipe.settings.simulation import Simulation
from rispipe.sites.buildings.geometry import MapGeometry
from rispipe.sites.scenery.facades import usable_walls
from rispipe.sites.sight.cell import Coverage, cell_coverage

# One device serves about this far, so a larger weak region is cut into several holes.
_RADIUS_M = 50.0
_MOST_HOLES = 8
_LEAST_AREA_M2 = 200.0
# Where too little is below the threshold, this share of the cell stands in for the holes.
_WEAKEST_SHARE = 0.1
_WALL_M = np.array([2.0, 2.0])
_WALL_RAYS = 50_000
_TOUCHING = np.ones((3, 3))


class Hole(NamedTuple):
    members: Array  # which squares of the `Coverage`
    is_below_threshold: bool


def _below(coverage: Coverage, level_dbm: float) -> Iterator[Array]:
    """Yield connected sets of the cell's squares below a level, largest total deficit first."""
    flat = coverage.position_m[:, :2]
    where = tuple(np.rint((flat - flat.min(axis=0)) / coverage.square_m).astype(int).T)
    shortfall_db = np.zeros(np.max(where, axis=1) + 1)
    shortfall_db[where] = coverage.is_ours * np.maximum(level_dbm - coverage.rsrp_dbm, 0)
    reach = max(round(_RADIUS_M / coverage.square_m), 1)
    disc = np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1]) <= reach
    found = 0
    while found < _MOST_HOLES and shortfall_db.any():
        around = ndimage.convolve(shortfall_db, disc, mode="constant") * (shortfall_db > 0)
        middle = np.unravel_index(around.argmax(), around.shape)
        offsets = np.indices(around.shape) - np.reshape(middle, (2, 1, 1))
        is_near = np.hypot(*offsets) <= reach
        parts, count = ndimage.label(is_near & (shortfall_db > 0), _TOUCHING)
        worst = parts == 1 + ndimage.sum_labels(shortfall_db, parts, 1 + np.arange(count)).argmax()
        shortfall_db[is_near] = 0
        if worst.sum() * coverage.square_m**2 >= _LEAST_AREA_M2:
            found += 1
            yield np.flatnonzero(worst[where])


def holes_in(coverage: Coverage, threshold_dbm: float) -> list[Hole]:
    """List the holes, worst first. With none, list the weakest parts of the cell."""
    if not coverage.is_ours.any():
        return []
    if below := list(_below(coverage, threshold_dbm)):
        return [Hole(members, True) for members in below]
    weak_dbm = float(np.quantile(coverage.rsrp_dbm[coverage.is_ours], _WEAKEST_SHARE))
    return [Hole(members, False) for members in _below(coverage, weak_dbm)]


def outline_of(coverage: Coverage, hole: Hole) -> shapely.Geometry:
    """Return the outer edge of a hole's squares. Two that meet in a corner are joined."""
    middles = shapely.points(coverage.position_m[hole.members, :2])
    squares = shapely.buffer(middles, 0.51 * coverage.square_m, cap_style="square")
    rings = shapely.get_exterior_ring(shapely.get_parts(shapely.union_all(squares)))
    return max(map(shapely.Polygon, rings), key=lambda part: part.area).simplify(0)


class FoundArea(NamedTuple):
    corners_m: tuple[tuple[float, float], ...]
    text: str  # says what it is, as the end of "The UEs are in …"


def _described(coverage: Coverage, holes: list[Hole], rank: int, threshold_dbm: float) -> str:
    hole = holes[rank]
    x, y, _ = coverage.position_m[hole.members].mean(axis=0)
    size = f"{len(hole.members) * coverage.square_m**2:.0f} m² around ({x:.0f}, {y:.0f}) m"
    level = f"a median RSRP of {np.median(coverage.rsrp_dbm[hole.members]):.0f} dBm"
    which = "worst coverage hole" if hole.is_below_threshold else "weakest part"
    text = f"the cell's {which}{' that a device can reach' * bool(rank)}: {size}, with {level}"
    if rank:
        text += f". It is number {rank + 1}: no wall sees both the BS and any worse one"
    if not hole.is_below_threshold:
        text += f". The cell has no hole below {threshold_dbm:g} dBm"
    return text


def worst_hole(
    scene: MapGeometry, simulation: Simulation, threshold_dbm: float
) -> FoundArea | None:
    """Take the worst hole that a device on a wall can serve, or failing that the very worst."""
    coverage = cell_coverage(scene, simulation)
    if not (holes := holes_in(coverage, threshold_dbm)):
        return None
    system = simulation.system

    def is_reachable(hole: Hole) -> bool:
        points = coverage.position_m[hole.members]
        placements = [system.placement_of(kind) for kind in system.placed_kinds] or [Placement()]
        return bool(
            usable_walls(scene, system, points, placements[0], _WALL_M, _WALL_RAYS)[2].any()
        )

    ranks = (rank for rank, hole in enumerate(holes) if is_reachable(hole))
    rank = next(ranks, 0) if system.placed_kinds else 0
    corners = shapely.get_coordinates(outline_of(coverage, holes[rank]))[:-1].round(2).tolist()
    return FoundArea(tuple(map(tuple, corners)), _described(coverage, holes, rank, threshold_dbm))
