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
from rispipe.sites.scenery.clearance import have_clearance
from rispipe.sites.scenery.geometry import LEAST_CLEARANCE_M, UP, Geometry
from rispipe.storage.candidates import Places
from rispipe.streams import Streams

_RAYS = 600_000
_MOST_POINTS = 200
_UPRIGHT = 0.2
_OFF_THE_WALL_M = 0.3
# A point that no RIS reaches counts as if it had this much of the best gain.
_UNREACHED = 1e-3
# The candidates that are tried lie so many spacings apart: anywhere, and along one wall.
_APART = 2
_APART_ON_A_WALL = 5
_SAME_WALL_COSINE = 0.94


def _normals(bearings_deg: Array, tilt_deg: Array | float = 0.0) -> Array:
    return unit_vectors(np.radians(bearings_deg), -np.radians(tilt_deg)).T


def _on_walls(
    scene: Geometry, points: Array, placement: Placement, rays: int
) -> tuple[Array, Array]:
    """Return where rays from the `points` meet walls, one to a cell; and the walls' bearings."""
    rng = Streams(scene.settings.seed, 0)("facades")
    shape = (len(points), rays // len(points))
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


def _fits(scene: Geometry, places: Array, bearings_deg: Array, size_m: Array) -> Array:
    """Tell where each corner of a panel of that (width, height) has the wall close behind it."""
    normals = _normals(bearings_deg)
    axes = np.stack([np.cross(UP, normals), np.broadcast_to(UP, normals.shape)], axis=1)
    corners = places[:, None] + np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) * size_m / 2 @ axes
    behind_m = scene.distances(corners, -normals[:, None])
    return np.asarray((behind_m <= 2 * _OFF_THE_WALL_M).all(axis=1))


def usable_walls(
    scene: Geometry,
    system: System,
    points: Array,
    placement: Placement,
    size_m: Array,
    rays: int = _RAYS,
) -> tuple[Array, Array, Array]:
    """Find the places on walls that `points` see, and that have room for a panel.

    Returns their positions, their bearings, and whether each has a clear view of the BS.
    """
    places, bearings = _on_walls(scene, points, placement, rays)
    usable = ~scene.covered(places) & _fits(scene, places, bearings, size_m)
    usable &= scene.distances(places, _normals(bearings)) >= LEAST_CLEARANCE_M
    places, bearings = places[usable], bearings[usable]
    bs = np.array(system.bs.site)
    return places, bearings, have_clearance(scene, places, bs, system.propagation.wavelength_m)


def _gains(kind: DeviceKind, places: Array, normals: Array, far_ends: Array) -> Array:
    """Return 1/d² from each place to each far end in free space, or cos/d² off a RIS's face."""
    offsets = far_ends - places[:, None]
    lengths = np.linalg.norm(offsets, axis=-1)
    gains = 1 / lengths**2
    if kind.reflects:
        gains *= np.maximum(np.vecdot(offsets, normals[:, None]) / lengths, 0)
    return np.asarray(gains)


def _shortlist(
    places: Array, bearings_deg: Array, scores: list[Array], placement: Placement
) -> Array:
    """Number the places to try. Each adds most to the points' mean gain in dB, by one score.

    Later picks therefore serve other points. The `scores` `[places, points]` take turns.
    """
    order = np.zeros(len(places), int)
    normals = _normals(bearings_deg)
    reached = [np.full(gains.shape[1], _UNREACHED * gains.max()) for gains in scores]
    free = np.ones(len(places), bool)
    while free.any() and (count := order.max()) < placement.tried:
        worth = np.log(reached[count % len(scores)] + scores[count % len(scores)]).sum(axis=1)
        best = np.where(free, worth, -np.inf).argmax()
        order[best] = count + 1
        reached = [before + gains[best] for before, gains in zip(reached, scores, strict=True)]
        offsets = (places - places[best]) / placement.spacing_m
        on_its_wall = (normals @ normals[best] > _SAME_WALL_COSINE) & (
            abs(offsets @ normals[best]) < 1
        )
        free &= np.linalg.norm(offsets, axis=1) >= _APART
        free &= ~on_its_wall | (np.linalg.norm(offsets[:, :2], axis=1) >= _APART_ON_A_WALL)
    return order


def facades(
    scene: Geometry, system: System, pool: Array, size_m: Array, rivals: Places | None
) -> Places:
    """Propose places, and mark those that are worth a trial as chosen.

    `size_m` is the (width, height) of wall that a device needs. Its `rivals` are tried too.
    Walls with no clear view of the BS are proposed only if there are no others.
    """
    (kind,) = system.placed_kinds
    placement = system.placement_of(kind)
    bs = system.bs
    points = pool[:: -(-len(pool) // _MOST_POINTS)]
    places, bearings, is_fed = usable_walls(scene, system, points, placement, size_m)
    normals = _normals(bearings, np.asarray(system.ris.tilt_deg))
    onward = _gains(kind, places, normals, np.array([bs.site]))
    if pattern := pattern_of(bs.element):
        toward = places - bs.site
        onward *= pattern(axes_of(bs.mount) @ toward.T / np.linalg.norm(toward, axis=1))[:, None]
    incident = _gains(kind, places, normals, points) * scene.sees(places[:, None], points)
    # Or a RIS would gain by pushing the UEs near it out of the area.
    nearest = KDTree(np.vstack([pool, bs.site])).query(places)[0]
    usable = (onward * incident).any(axis=1) & (nearest >= system.users.min_distance_m)
    if (usable & is_fed).any():
        usable &= is_fed
    if not usable.any():
        raise InputError(
            f"system.{kind.section}.placement: no wall that a UE sees has room for the "
            f"{kind.node.label}{' and faces the BS' * kind.reflects}. Widen its height_range_m, "
            "lower users.min_distance_m, or list the candidates."
        )
    places, bearings, onward, incident = (x[usable] for x in (places, bearings, onward, incident))
    gains = onward * incident
    budget_db = 10 * np.log10(gains.mean(axis=1) / gains.mean(axis=1).max())
    # An amplifier at its output limit has made up for the hop, so every other pick ignores that.
    scores = [gains] if kind.reflects else [gains, incident]
    own = Places.untried(
        places, bearings, budget_db, _shortlist(places, bearings, scores, placement)
    )
    return own.followed_by(rivals) if rivals else own
