"""The points of a scene at which our UEs may stand, and the heights for its maps."""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.propagation.ue_positions import corners, given_positions, points_in_area
from rispipe.settings.system import System
from rispipe.sites.scenery.geometry import Geometry, grid_of
from rispipe.streams import Streams

TRIES_PER_POINT = 200
HARDLY_OUTDOORS = (
    "hardly any of the UE area is outdoors. Move it, or set system.scene.outdoor to false for a "
    "room."
)
_MAP_CELLS = 1000
_MAP_MARGIN_M = 1000.0


class Map(NamedTuple):
    """Heights `[y, x]`, which are NaN where nothing is known."""

    x: Array = np.empty(0)
    y: Array = np.empty(0)
    roofs: Array = np.empty((0, 0))
    ground: Array = np.empty((0, 0))


class Pool(NamedTuple):
    points: Array  # [n, 3]
    is_sample: bool  # of a larger population, so that another pool would give other numbers
    map: Map = Map()
    left_out: int = 0  # receivers of the area that no path reaches


def pool_points(scene: Geometry, system: System) -> Array:
    """Return the given positions, or else `scene.points` outdoor points of the UE area."""
    users = system.users
    if users.positions_m is not None:
        return given_positions(users)
    wanted = scene.settings.points
    rng = Streams(scene.settings.seed, 0)("pool")
    found = np.zeros((0, 3))
    tried = 0
    while len(found) < wanted:  # a thin area takes several rounds
        if tried >= TRIES_PER_POINT * wanted:
            raise InputError(f"system.users: {HARDLY_OUTDOORS}")
        points = points_in_area(users, TRIES_PER_POINT * wanted, rng)
        tried += len(points)
        points = scene.standing(points, users.height_m)
        points = points[np.isfinite(points[:, 2])]
        found = np.vstack([found, points[~scene.covered(points)]])
    return found[:wanted]


def pool_of(scene: Geometry, system: System) -> Pool:
    """Return the points with the heights around them. A map of buildings is drawn from its mesh."""
    users = system.users
    points = pool_points(scene, system)
    is_sample = users.positions_m is None
    if scene.settings.buildings:
        return Pool(points, is_sample)
    outline = corners(users) if is_sample else points[:, :2]
    around = outline.min(axis=0) - _MAP_MARGIN_M, outline.max(axis=0) + _MAP_MARGIN_M
    low, high = np.clip(around, *scene.bounds[:, :2])
    x, y = np.linspace(low, high, _MAP_CELLS).T
    cells = grid_of(x, y)
    return Pool(points, is_sample, Map(x, y, scene.roofs(cells), scene.ground(cells)))
