"""Where a codebook's beams point: at the UE area, as it is seen on a map from each device."""

from functools import lru_cache

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.devices import as_ris
from rispipe.propagation.frames import axes_of
from rispipe.propagation.ue_positions import possible_users
from rispipe.settings.kinds import DeviceKind
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import Grid

_STEPS_ACROSS = 72


def beam_directions(simulation: Simulation, device: DeviceKind) -> tuple[Array, ...]:
    """Return each device's beams `[beams, 2]`, as horizontal and vertical direction cosines.

    Drop files have no UE area, so their beams cover everything in front of the device.
    """
    system = simulation.system
    own = as_ris(system, device).ris
    count = own.codebook.beams
    assert count != "auto"
    grids = own.grids(simulation.count_of(device))
    if simulation.drop_sources:
        return tuple(_covering(_all_in_front(), grid, count) for grid in grids)
    level_m = system.users.height_m + simulation.area_ground_m
    users = possible_users(system.with_setting("users.height_m", level_m))
    directions = []
    for mount, grid in zip(own.mounts, grids, strict=True):
        seen = (users - mount.site) @ axes_of(mount).T
        seen /= np.linalg.norm(seen, axis=1, keepdims=True)
        if own.element != "isotropic" and (seen[:, 0] > 0).any():
            seen = seen[seen[:, 0] > 0]
        directions.append(_covering(seen[:, 1:], grid, count))
    return tuple(directions)


def _all_in_front() -> Array:
    steps = np.linspace(-1, 1, _STEPS_ACROSS)
    square = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    return np.asarray(square[np.linalg.norm(square, axis=1) <= 1])


def _covering(cosines: Array, grid: Grid, count: int) -> Array:
    """Cluster directions into `count` beams, measuring distance in beamwidths along each axis."""
    sides = np.array([grid.columns, grid.rows])
    return np.asarray(_centres((cosines * sides).tobytes(), count) / sides)


@lru_cache(maxsize=32)
def _centres(coordinates: bytes, count: int) -> Array:
    """Find cluster centres by Lloyd's method, starting from points that are far apart.

    If there are fewer points than clusters, each point gets several beams.
    """
    from scipy.cluster.vq import kmeans

    points = np.frombuffer(coordinates).reshape(-1, 2)
    starts = [int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmin())]
    nearest = np.linalg.norm(points - points[starts[0]], axis=1)
    while len(starts) < count and nearest.any():
        starts.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, np.linalg.norm(points - points[starts[-1]], axis=1))
    return np.resize(kmeans(points.copy(), points[starts], thresh=1e-4)[0], (count, 2))
