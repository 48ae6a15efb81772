"""Placing the UEs."""

import math

import numpy as np

from rispipe.arrays import Array
from rispipe.settings.system import System, place
from rispipe.streams import Streams

_CANDIDATES = 64


def clear_of_arrays(positions: Array, system: System) -> Array:
    """Which positions `[..., 3]` keep the minimum distance from the BS and every RIS."""
    sites = np.array([system.bs.site, *system.ris.sites])
    distances = np.linalg.norm(positions[..., None, :] - sites, axis=-1)
    return np.asarray(distances.min(axis=-1) >= system.users.min_distance_m)


def usable_share(system: System, points_per_side: int = 64) -> float:
    """The share of the UE area that keeps the minimum distance, on a grid of midpoints."""
    users = system.users
    steps = (np.arange(points_per_side) + 0.5) / points_per_side
    x, y = (low + (high - low) * steps for low, high in (users.x_range_m, users.y_range_m))
    points = np.stack(np.broadcast_arrays(x[:, None], y, users.height_m), axis=-1)
    return float(clear_of_arrays(points, system).mean())


def place_users(system: System, streams: Streams) -> Array:
    """UE positions `[K, 3]`: from the given ones, or uniform over the usable area."""
    users = system.users
    if users.positions_m is None:
        return np.array([_draw_one(system, streams("position", ue)) for ue in range(users.count)])
    chosen = np.sort(streams("position").permutation(len(users.positions_m))[: users.count])
    return np.array([place(users.positions_m[index], users.height_m) for index in chosen])


def _draw_one(system: System, rng: np.random.Generator) -> Array:
    users = system.users
    low, high = zip(users.x_range_m, users.y_range_m, [users.height_m] * 2, strict=True)
    while True:
        candidates = rng.uniform(low, high, (_CANDIDATES, 3))
        usable = candidates[clear_of_arrays(candidates, system)]
        if len(usable):
            return np.asarray(usable[0])


def direction_deg(site: Array, boresight_deg: float, far_end: Array) -> tuple[float, float]:
    """Azimuth and elevation of `far_end`, seen from an array at `site`."""
    east, north, up = far_end - site
    return (
        math.degrees(math.atan2(north, east)) - boresight_deg,
        math.degrees(math.atan2(up, math.hypot(east, north))),
    )
