"""Where the UEs may stand, and drawing their positions."""

from typing import TYPE_CHECKING

import numpy as np

from rispipe.arrays import Array
from rispipe.derived.cells import Cell
from rispipe.propagation.frames import axes_of
from rispipe.propagation.ground import OPEN_GROUND, Ground
from rispipe.settings.system import Mount, System, Users, place
from rispipe.streams import Streams

if TYPE_CHECKING:
    import shapely

# Points tried for each UE at first, and in each later round. Neither changes any position.
_CANDIDATES = 4
_MANY_CANDIDATES = 64
_POINTS_PER_SIDE = 64
_NEAREST = 8
_LEAST_AREA_M2 = 1e-6


def corners(users: Users) -> Array:
    """Return the corners of the UE area, `[n, 2]`."""
    (west, east) = users.x_range_m
    (south, north) = users.y_range_m
    return np.array(users.area_m or [(west, south), (east, south), (east, north), (west, north)])


def inside_area(points: Array, users: Users) -> Array:
    """Mark the `points` `[..., 2 or 3]` of the bounding box that are inside the UE area."""
    if users.area_m is None:
        return np.ones(points.shape[:-1], bool)
    first = corners(users) - points[..., None, :2]
    second = np.roll(first, 1, axis=-2)
    straddles = (first[..., 1] > 0) != (second[..., 1] > 0)
    turn = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
    return np.asarray((straddles & ((turn > 0) == (second[..., 1] > 0))).sum(axis=-1) % 2 == 1)


def clear_of_arrays(positions: Array, system: System) -> Array:
    """Mark the positions `[..., 3]` that keep the minimum distance from the BS and every device."""
    clear = np.ones(positions.shape[:-1], bool)
    for site in system.array_sites:
        offsets = positions - site
        clear &= np.sqrt(np.vecdot(offsets, offsets)) >= system.users.min_distance_m
    return clear


def given_positions(users: Users) -> Array:
    return np.array([place(position, users.height_m) for position in users.positions_m or ()])


def middle_of(users: Users) -> Array:
    """Return the mean [x, y] of the given positions, or of the area's corners."""
    points = given_positions(users) if users.positions_m else corners(users)
    return np.asarray(points.mean(axis=0)[:2])


def possible_users(system: System) -> Array:
    """Return the given positions, or points all over the area where a UE may stand, `[n, 3]`."""
    users = system.users
    if users.positions_m is not None:
        return given_positions(users)
    points = probes_of_area(users)
    return np.asarray(points[clear_of_arrays(points, system)])


def outline(users: Users) -> "shapely.Geometry":
    """Return the UE area as a shape, by the even-odd rule."""
    import shapely

    return shapely.make_valid(shapely.Polygon(corners(users)))


def probes_of_area(users: Users) -> Array:
    """Points `[n, 3]` that cover the area evenly, however thin it is. None, if it has no inside."""
    steps = (np.arange(_POINTS_PER_SIDE) + 0.5) / _POINTS_PER_SIDE
    across, upward = (each.ravel() for each in np.meshgrid(steps, steps, indexing="ij"))
    if users.area_m is None:
        low = corners(users).min(axis=0)
        high = corners(users).max(axis=0)
        points = low + (high - low) * np.column_stack([across, upward])
    else:
        points = _in_triangles(users, across, upward)
    return np.column_stack([points, np.full(len(points), users.height_m)])


def _in_triangles(users: Users, across: Array, upward: Array) -> Array:
    """Points of the unit square, shared out between the polygon's triangles by their areas."""
    import shapely

    parts = shapely.get_parts(shapely.get_parts(outline(users)))
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(parts))
    ends = np.cumsum(shapely.area(triangles))
    if not len(ends) or ends[-1] <= _LEAST_AREA_M2:
        return np.zeros((0, 2))
    # The order is shuffled, so that each triangle gets points from all over the square.
    shares = (Streams(0, 0)("probes").permutation(len(across)) + 0.5) / len(across)
    vertices = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
    first, second, third, _ = vertices[np.searchsorted(ends, shares * ends[-1])].swapaxes(0, 1)
    opposite = second + upward[:, None] * (third - second)
    return np.asarray(first + np.sqrt(across)[:, None] * (opposite - first))


def ground_to_area_m(users: Users, site: tuple[float, ...]) -> float:
    """Return the shortest ground distance from `site` to the UE area."""
    first = corners(users) - site[:2]
    along = np.roll(first, 1, axis=0) - first
    share = np.clip(-np.vecdot(first, along) / np.maximum(np.vecdot(along, along), 1e-30), 0, 1)
    boxed = (first.min(axis=0) <= 0).all() and (first.max(axis=0) >= 0).all()
    within = boxed and inside_area(np.array(site), users)
    return 0.0 if within else float(np.linalg.norm(first + share[:, None] * along, axis=1).min())


def nearest_users(system: System, mount: Mount) -> Array:
    """Return UE positions `[n, 3]`, nearest first.

    For an area, this is one point straight ahead, at the area's shortest distance.
    """
    users = system.users
    if users.positions_m is not None:
        points = given_positions(users)
        return np.asarray(
            points[np.argsort(np.linalg.norm(points - mount.site, axis=1))[:_NEAREST]]
        )
    distance = np.hypot(ground_to_area_m(users, mount.site), mount.site[2] - users.height_m)
    return np.array([mount.site + max(distance, users.min_distance_m) * axes_of(mount)[0]])


def pick(count: int, among: int, streams: Streams) -> Array:
    """Choose the indices of a drop's UEs among fixed points."""
    return np.sort(streams("position").permutation(among)[:count])


def place_users(system: System, streams: Streams, ground: Ground = OPEN_GROUND) -> Array:
    """UE positions `[K, 3]`: from the given ones, or uniform over the usable area."""
    users = system.users
    if users.positions_m is None:
        return _draw_users(system, [streams("position", ue) for ue in range(users.count)], ground)
    chosen = pick(users.count, len(users.positions_m), streams)
    return np.array([place(users.positions_m[index], users.height_m) for index in chosen])


def _in_box(users: Users, uniforms: Array) -> Array:
    """Spread uniform numbers `[..., 3]` over the area's bounding box."""
    ground = corners(users)
    low, high = (np.append(end, users.height_m) for end in (ground.min(axis=0), ground.max(axis=0)))
    return np.asarray(low + (high - low) * uniforms)


def points_in_area(users: Users, count: int, rng: np.random.Generator) -> Array:
    """Draw `count` uniform points in the bounding box, and return those in the area, `[n, 3]`."""
    candidates = _in_box(users, rng.random((count, 3)))
    return np.asarray(candidates[inside_area(candidates, users)])


def _draw_users(system: System, rngs: list[np.random.Generator], ground: Ground) -> Array:
    """Give each UE the first usable point of its own stream."""
    positions = np.empty((len(rngs), 3))
    waiting = np.arange(len(rngs))
    count = _CANDIDATES
    while len(waiting):
        points = _in_box(system.users, np.array([rngs[ue].random((count, 3)) for ue in waiting]))
        usable = inside_area(points, system.users) & clear_of_arrays(points, system)
        usable &= ground.is_outdoors(points)
        positions[waiting] = points[np.arange(len(waiting)), usable.argmax(axis=1)]
        waiting = waiting[~usable.any(axis=1)]
        count = _MANY_CANDIDATES
    return positions


def points_in_cell(
    cell: Cell, site: Array, users: Users, count: int, rng: np.random.Generator
) -> Array:
    """Draw points `[count, 2]` uniformly over a sector, beyond the UEs' minimum distance."""
    nearest_m = min(users.min_distance_m, cell.radius_m)
    radii = np.sqrt(rng.uniform(nearest_m**2, cell.radius_m**2, count))
    angles = np.radians(cell.boresight_deg + cell.width_deg * rng.uniform(-0.5, 0.5, count))
    return np.asarray(site[:2] + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
