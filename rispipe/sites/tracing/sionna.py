"""Sionna RT as a tracer."""

from collections.abc import Sequence

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.propagation.ue_positions import corners, given_positions, points_in_area
from rispipe.settings.system import System, Users
from rispipe.sites.tracing.cell_places import CellPlaces, cell_places
from rispipe.sites.tracing.settling import Rounds
from rispipe.sites.tracing.sionna_links import LinkTracer
from rispipe.sites.tracing.sionna_process import in_sionna
from rispipe.sites.tracing.sionna_scene import SionnaScene, grid_of, loaded_scene, scene_of
from rispipe.sites.tracing.tracer import Map, Pool
from rispipe.streams import Streams

TRIES_PER_POINT = 200
HARDLY_OUTDOORS = (
    "hardly any of the UE area is outdoors. Move it, or set system.scene.outdoor to false for a "
    "room."
)
_MAP_CELLS = 600
_MAP_MARGIN_M = 200.0


def _outdoor_points(scene: SionnaScene, users: Users) -> Array:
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


def _points(system: System) -> Array:
    if system.users.positions_m is not None:
        return given_positions(system.users)
    return _outdoor_points(scene_of(system, welded=True), system.users)


def _pool(system: System) -> Pool:
    scene = scene_of(system, welded=True)
    users = system.users
    points = _points(system)
    outline = corners(users) if users.positions_m is None else points
    x, y = (
        np.linspace(ends.min() - _MAP_MARGIN_M, ends.max() + _MAP_MARGIN_M, _MAP_CELLS)
        for ends in outline.T[:2]
    )
    cells = grid_of(x, y)
    return Pool(
        points, users.positions_m is None, Map(x, y, scene.roofs(cells), scene.ground(cells))
    )


def _paths(system: System, points: Array, arrays: Array, rays: Sequence[int]) -> list[list[Array]]:
    """Each point is traced alone, so that none depends on its company."""
    scene = loaded_scene(system, welded=True)
    trace = LinkTracer(scene.traced, scene.settings, scene.stated_scattering, arrays - scene.origin)
    return [
        [link for point in points - scene.origin for link in trace(point, count)] for count in rays
    ]


def _settled(system: System, points: Array, array: Array) -> list[Rounds]:
    scene = loaded_scene(system, welded=True)
    ends = array[None] - scene.origin
    tracer = LinkTracer(scene.traced, scene.settings, scene.stated_scattering, ends)
    return [tracer.settled(point) for point in points - scene.origin]


class Sionna:
    def pool(self, system: System) -> Pool:
        return in_sionna(_pool, system)

    def points(self, system: System) -> Array:
        return in_sionna(_points, system)

    def paths(
        self, system: System, points: Array, arrays: Array, rays: Sequence[int]
    ) -> list[list[Array]]:
        return in_sionna(_paths, system, points, arrays, rays)

    def settled(self, system: System, points: Array, array: Array) -> list[Rounds]:
        return in_sionna(_settled, system, points, array)

    def cell_places(self, system: System) -> CellPlaces:
        return in_sionna(cell_places, system)
