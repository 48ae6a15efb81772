"""Where the neighbours' sites and UEs stand in a scene."""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.derived.cells import Cell, other_cells, site_positions
from rispipe.derived.point_groups import cell_points
from rispipe.propagation.ue_positions import points_in_cell
from rispipe.settings.system import System
from rispipe.sites.scenery.geometry import Geometry
from rispipe.streams import Streams

MAST_M = 3.0  # over a roof
_TRIES_PER_POINT = 200


class CellPlaces(NamedTuple):
    sites: Array  # [sites, 3], ours first; z is NaN for one outside the scene
    lifted: Array  # [sites]: whether it was put on a mast, to clear a building
    points: Array  # [cells · points, 3]; NaN where a cell has too little open ground


def ground_inside(scene: Geometry, places: Array) -> Array:
    """Return the ground's z, or NaN outside the scene. In a room, only the bounds decide."""
    low, high = scene.bounds[:, :2]
    is_inside = ((low <= places[:, :2]) & (places[:, :2] <= high)).all(axis=1)
    return np.where(is_inside, scene.ground(places), np.nan)


def _points(scene: Geometry, system: System, cell: Cell, site: Array) -> Array:
    wanted = cell_points(system)
    found = np.full((wanted, 3), np.nan)
    if np.isfinite(site[2]):
        rng = Streams(scene.settings.seed, 0)("cell pool", cell.site, cell.sector)
        places = points_in_cell(cell, site, system.users, _TRIES_PER_POINT * wanted, rng)
        points = np.column_stack([places, ground_inside(scene, places) + system.users.height_m])
        points = points[np.isfinite(points[:, 2])]
        points = points[~scene.covered(points)][:wanted]
        found[: len(points)] = points
    return found


def site_places(scene: Geometry, system: System) -> tuple[Array, Array]:
    """Return each site's position, ours first, and whether it was put on a mast over a roof."""
    assert system.neighbours
    given = site_positions(system)
    places = np.array([position[:2] for position in given])
    ground = ground_inside(scene, places)
    height_m = system.neighbours.height_m
    if height_m is None:
        height_m = system.bs.site[2] - np.nan_to_num(ground[0])
    z = np.array([position[2] if len(position) == 3 else np.nan for position in given])
    is_free = np.isnan(z)
    z[is_free] = np.nan_to_num(ground[is_free]) + height_m
    roofs = scene.roofs(places)
    lifted = is_free & (z < roofs + MAST_M) & (roofs > ground + MAST_M) & scene.settings.outdoor
    z[lifted] = roofs[lifted] + MAST_M
    return np.column_stack([places, z]), lifted


def cell_places(scene: Geometry, system: System) -> CellPlaces:
    sites, lifted = site_places(scene, system)
    sites[1:, 2][np.isnan(ground_inside(scene, sites[1:]))] = np.nan
    points = [_points(scene, system, cell, sites[cell.site]) for cell in other_cells(system)]
    return CellPlaces(sites, lifted, np.vstack(points))
