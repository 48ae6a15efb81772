"""Directions, in the world and in an array's own frame: x along its normal, y along its rows."""

import math
from functools import lru_cache

import numpy as np

from rispipe.arrays import Array
from rispipe.settings.system import Grid, Mount


def unit_vectors(azimuth: Array, elevation: Array) -> Array:
    """Convert angles in radians to unit vectors `[3, ...]`."""
    flat = np.cos(elevation)
    return np.array(
        np.broadcast_arrays(np.cos(azimuth) * flat, np.sin(azimuth) * flat, np.sin(elevation))
    )


def angles_deg(vectors: Array) -> Array:
    """Convert vectors `[3, ...]` to (azimuth, elevation) `[..., 2]` in degrees."""
    x, y, z = vectors
    radians = np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1)
    return np.asarray(np.degrees(radians))


def bearing_deg(site: Array, far_end: Array) -> tuple[float, float]:
    """Azimuth and elevation of `far_end` in the world, seen from `site`."""
    east, north, up = (far_end - site).tolist()
    return math.degrees(math.atan2(north, east)), math.degrees(
        math.atan2(up, math.hypot(east, north))
    )


def axes_of(mount: Mount) -> Array:
    """Return the array's own x, y and z axes in world coordinates, as rows."""
    return _axes(mount.boresight_deg, mount.tilt_deg)


@lru_cache(maxsize=256)
def _axes(boresight_deg: float, tilt_deg: float) -> Array:
    turn, tilt = np.radians([boresight_deg, tilt_deg])
    normal = unit_vectors(turn, -tilt)
    across = unit_vectors(turn + np.pi / 2, np.zeros(()))
    axes = np.array([normal, across, np.cross(normal, across)])
    axes.flags.writeable = False
    return axes


def tilted(level_deg: Array, tilt_deg: float) -> Array:
    """Angles `[..., 2]` at an array, from those that it would see if it stood upright."""
    if not tilt_deg:
        return level_deg
    vectors = unit_vectors(*np.moveaxis(np.radians(level_deg), -1, 0))
    return angles_deg(np.tensordot(axes_of(Mount((0, 0, 0), 0, tilt_deg)), vectors, 1))


def cosine_to_normal(azimuth_deg: Array, elevation_deg: Array) -> Array:
    """Negative behind the array."""
    return np.asarray(np.cos(np.radians(azimuth_deg)) * np.cos(np.radians(elevation_deg)))


def element_positions(mount: Mount, grid: Grid, wavelength_m: float, most: int) -> Array:
    """Return points `[n, 3]` in metres that divide each side into at most `most` equal parts."""

    def along(count: int) -> Array:
        parts = min(count, most)
        return ((np.arange(parts) + 0.5) / parts - 0.5) * count * grid.spacing_wavelengths

    _, across, upward = wavelength_m * axes_of(mount)
    offsets = along(grid.columns)[:, None, None] * across + along(grid.rows)[:, None] * upward
    return np.asarray(mount.site + offsets.reshape(-1, 3))
