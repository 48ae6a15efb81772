"""The pieces in which a scene is traced, each of which is a job."""

from typing import NamedTuple

from rispipe.derived.cells import other_cells
from rispipe.derived.point_groups import cell_points
from rispipe.settings.placement import FACADES
from rispipe.settings.system import System

BUILDINGS = "buildings"  # the stage before a trace, for a scene from a map
POOL = "pool"
HOP = "hop"
# How the names begin of the parts with the pool's points, and with a drive test's places.
POINTS = "points"
DRIVEN = "driven"
# The neighbours' parts: where their sites and UEs stand; and the links from our UEs' points and
# our devices to their sites, and from their UEs to their own site and ours, and to our devices.
CELLS = "cells"
POINTS_TO_SITES = "around"
DEVICES_TO_SITES = "devices-around"
OTHERS_TO_SITES = "others"
OTHERS_TO_DEVICES = "devices-others"
POINTS_IN_A_SHARD = 20
_DRIVEN_SEED = 0
# Every link is also traced with so many times fewer rays, to check convergence.
FEWER_RAYS_FACTOR = 4
# A link's most paths: of each kind in a trace; and in a drop, specular and in the diffuse part.
STORED_PATHS = 1024
SPECULAR_PATHS = 8
WEAK_PATHS = 256
NEIGHBOUR_PATHS = 64
# Interference is mostly that of the strong links, which few rays find.
_FEWER_NEIGHBOUR_RAYS = 8
_USUAL_RAYS = 2_000_000
_FEWEST_RAYS = 100


def scattering_rays(rays: int) -> int:
    """Return the rays for scattered paths that make both kinds of path about equally accurate."""
    return rays // 2


class TracePart(NamedTuple):
    """The pool, the walls' candidates, a RIS–BS link, points' links, or a neighbours' part."""

    name: str
    array: int = 0  # among `System.array_sites`

    @property
    def kind(self) -> str:
        """The part's name, without any range of points."""
        return self.name.rstrip("-0123456789")

    @property
    def points(self) -> range:
        if self.kind == self.name:
            return range(0)
        first, last = map(int, self.name.split("-")[1:])
        return range(first, last + 1)

    @property
    def has_direct_links(self) -> bool:
        return self.kind == POINTS and self.array == 0

    @property
    def has_neighbours_links(self) -> bool:
        return self.kind in (POINTS_TO_SITES, DEVICES_TO_SITES, OTHERS_TO_SITES, OTHERS_TO_DEVICES)

    @property
    def needs(self) -> list["TracePart"]:
        """The parts that say where its links begin and end."""
        if self.kind == FACADES:
            return [TracePart(POOL)]
        return [TracePart(CELLS)] if self.has_neighbours_links else []

    @property
    def has_pools_points(self) -> bool:
        """Whether it draws pool points itself, so that a larger pool reuses a smaller one's
        trace.
        """
        return self.kind in (POINTS, POINTS_TO_SITES)

    @property
    def has_all_devices(self) -> bool:
        return self.kind in (DEVICES_TO_SITES, OTHERS_TO_DEVICES)

    @property
    def is_driven(self) -> bool:
        return self.name.startswith(DRIVEN)

    def seed(self, system: System) -> int:
        """Measured places have one of their own, so that every pool shares their trace."""
        assert system.scene
        return _DRIVEN_SEED if self.is_driven else system.scene.seed

    def settles(self, system: System) -> bool:
        """Say whether each link gets rays until it converges, up to the first of `rays`."""
        assert system.scene
        is_ours = bool(self.points or self.name == HOP) and not self.has_neighbours_links
        return is_ours and system.scene.rays == "auto" and not system.scene.deepmimo

    def rays(self, system: System) -> tuple[int, ...]:
        """Return the rays for each link, followed by those of any convergence check."""
        scene = system.scene
        assert scene
        if self.settles(system):
            return (scene.max_rays,)
        if self.kind == OTHERS_TO_DEVICES:
            return (scene.ris_rays,)
        rays = min(_USUAL_RAYS, scene.max_rays) if scene.rays == "auto" else scene.rays
        if self.has_neighbours_links:
            assert system.neighbours
            return (system.neighbours.rays or max(rays // _FEWER_NEIGHBOUR_RAYS, _FEWEST_RAYS),)
        rays = scene.ris_rays if self.points and self.array else rays
        return (rays,) if self.is_driven else (rays, rays // FEWER_RAYS_FACTOR)


def shard_names(kind: str, points: int) -> list[str]:
    return [
        f"{kind}-{start:05}-{min(start + POINTS_IN_A_SHARD, points) - 1:05}"
        for start in range(0, points, POINTS_IN_A_SHARD)
    ]


def _pool_size(system: System) -> int:
    assert system.scene
    return len(system.users.positions_m or ()) or system.scene.points


def trace_parts(system: System) -> list[TracePart]:
    """List the parts of a trace. The pool is first, and is all that an untraced map needs."""
    if not system.scene:
        return []
    if not system.has_paths:
        return [TracePart(POOL)]
    arrays = range(len(system.array_sites))
    shards = shard_names(POINTS, _pool_size(system))
    hops = [TracePart(HOP, array) for array in arrays[1:]]
    return [
        TracePart(POOL),
        *hops,
        *(TracePart(x, array) for array in arrays for x in shards),
    ]


def neighbour_parts(system: System) -> list[TracePart]:
    """List the neighbours' parts, or none if their links are drawn, as with DeepMIMO."""
    cells = other_cells(system)
    if not cells or not system.scene or not system.scene.is_traced:
        return []
    names = [CELLS, *shard_names(POINTS_TO_SITES, _pool_size(system))]
    each = cell_points(system)
    for site in dict.fromkeys(cell.site for cell in cells):  # which are the arrays of one call
        own = [index for index, cell in enumerate(cells) if cell.site == site]
        names.append(f"{OTHERS_TO_SITES}-{own[0] * each:05}-{(own[-1] + 1) * each - 1:05}")
    if system.array_sites[1:]:
        names += [DEVICES_TO_SITES, OTHERS_TO_DEVICES]
    return [TracePart(name) for name in names]
