"""Points on a scene's walls that see the BS and the UEs, screened by ray casting alone."""

import numpy as np
from scipy.spatial import KDTree

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.propagation.frames import axes_of, unit_vectors
from rispipe.propagation.patterns import pattern_of
from rispipe.settings.kinds import DeviceKind
from rispipe.settings.placement import Placement
from rispipe.settings.system import System
from rispipe.sites.tracing.sionna_scene import LEAST_CLEARANCE_M, SionnaScene, scene_of
from rispipe.storage.candidates import Places
from rispipe.streams import Streams

_RAYS = 600_000
_MOST_POINTS = 200
_UPRIGHT = 0.2
_OFF_THE_WALL_M = 0.3
# A point that no RIS reaches counts as if it had this much of the best gain.
_UNREACHED = 1e-3


def _on_walls(scene: SionnaScene, points: Array, placement: Placement) -> tuple[Array, Array]:
    """Where rays from the `points` meet walls, one to a cell; and the walls' bearings."""
    rng = Streams(scene.settings.seed, 0)("facades")
    shape = (len(points), _RAYS // len(points))
    angles = rng.uniform(0, 2 * np.pi, shape), np.arcsin(rng.uniform(-0.3, 1, shape))
    directions = np.moveaxis(unit_vectors(*angles), 0, -1)
    distances, normals = scene.cast(points[:, None], directions)
    is_wall = np.isfinite(distances) & (abs(normals[..., 2]) < _UPRIGHT)
    starts = points[is_wall.nonzero()[0]]
    directions = directions[is_wall]
    # A mesh's normals may point either way.
    normals = normals[is_wall] * -np.sign(np.vecdot(normals[is_wall], directions))[:, None]
    hits = (starts + distances[is_wall, None] * directions + _OFF_THE_WALL_M * normals).round(2)
    bearings = np.degrees(np.arctan2(normals[:, 1], normals[:, 0])).round(1)
    low, high = placement.height_range_m
    above = hits[:, 2] - scene.ground(hits)
    hits, bearings = (x[(low <= above) & (above <= high)] for x in (hits, bearings))
    cells = np.column_stack([hits // placement.spacing_m, (bearings / 45).round() % 8])
    first = np.unique(cells, axis=0, return_index=True)[1]
    return hits[first], bearings[first]


def _gains(
    scene: SionnaScene, kind: DeviceKind, places: Array, normals: Array, far_ends: Array
) -> Array:
    """1/d² from each place to each far end, or cos/d² off a face; 0 if something is in the way."""
    offsets = far_ends - places[:, None]
    lengths = np.linalg.norm(offsets, axis=-1)
    directions = offsets / lengths[..., None]
    in_sight = scene.distances(places[:, None], directions) >= lengths
    if not kind.reflects:
        return np.asarray(in_sight / lengths**2)
    return np.asarray(
        in_sight * np.maximum(np.vecdot(directions, normals[:, None]), 0) / lengths**2
    )


def _shortlist(places: Array, gains: Array, placement: Placement) -> Array:
    """Each pick adds most to the points' mean gain in dB, so later ones serve other points."""
    order = np.zeros(len(places), int)
    reached = _UNREACHED * gains.max()
    free = np.ones(len(places), bool)
    while free.any() and order.max() < placement.tried:
        best = np.where(free, np.log(reached + gains).sum(axis=1), -np.inf).argmax()
        order[best] = order.max() + 1
        reached = reached + gains[best]
        free &= np.linalg.norm(places - places[best], axis=1) >= 2 * placement.spacing_m
    return order


def facades(system: System, pool: Array) -> Places:
    """Those that are worth a trace are marked as chosen."""
    scene = scene_of(system)
    (kind,) = system.placed_kinds
    placement = system.placement_of(kind)
    bs = system.bs
    points = pool[:: -(-len(pool) // _MOST_POINTS)]
    places, bearings = _on_walls(scene, points, placement)
    normals = unit_vectors(np.radians(bearings), -np.radians(system.ris.tilt_deg)).T
    onward = _gains(scene, kind, places, normals, np.array([bs.site]))
    if pattern := pattern_of(bs.element):
        onward *= pattern(axes_of(bs.mount) @ (places - bs.site).T)[:, None]
    if not kind.reflects:  # its gain makes up for the hop, until its output is at the limit
        onward = np.sign(onward)
    gains = onward * _gains(scene, kind, places, normals, points)
    # Or a RIS would gain by pushing the UEs near it out of the area.
    nearest = KDTree(np.vstack([pool, bs.site])).query(places)[0]
    usable = gains.any(axis=1) & (nearest >= system.users.min_distance_m) & ~scene.covered(places)
    usable &= scene.distances(places, normals) >= LEAST_CLEARANCE_M
    if not usable.any():
        raise InputError(
            f"system.{kind.section}.placement: no wall sees both the BS and a UE. Widen its "
            "height_range_m, lower users.min_distance_m, raise the BS, or list the candidates."
        )
    places = places[usable]
    bearings = bearings[usable]
    gains = gains[usable]
    budget_db = 10 * np.log10(gains.mean(axis=1) / gains.mean(axis=1).max())
    return Places.untried(places, bearings, budget_db, _shortlist(places, gains, placement))
