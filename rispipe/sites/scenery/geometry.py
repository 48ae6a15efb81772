"""The surfaces of a scene, whether a ray tracer holds them or they come from a map."""

from abc import ABC, abstractmethod

import numpy as np

from rispipe.arrays import Array
from rispipe.settings.scene import Scene

UP = np.array([0, 0, 1.0])
LEAST_CLEARANCE_M = 1.0  # ahead of a RIS


class Geometry(ABC):
    """The shapes of a site. Its methods take and return the site's coordinates, in metres."""

    settings: Scene

    @property
    @abstractmethod
    def bounds(self) -> Array:
        """The lowest corner and the highest, `[2, 3]`."""

    @abstractmethod
    def cast(self, starts: Array, directions: Array) -> tuple[Array, Array]:
        """Return the distance to the first surface along each ray, or infinity; and its normal."""

    @abstractmethod
    def ground(self, places: Array) -> Array:
        """Return the ground's z, also under a building. Outdoors it is NaN where there is none."""

    def distances(self, starts: Array, directions: Array) -> Array:
        return self.cast(starts, directions)[0]

    def sees(self, starts: Array, ends: Array) -> Array:
        """Tell which straight lines between points `[..., 3]` meet no surface."""
        offsets = np.atleast_2d(ends - starts)
        lengths = np.maximum(np.linalg.norm(offsets, axis=-1), np.finfo(float).tiny)
        return np.asarray(self.distances(starts, offsets / lengths[..., None]) >= lengths)

    def roofs(self, places: Array) -> Array:
        """Return the z of the highest surface, or NaN where there is none."""
        top = self.bounds[1, 2] + 1
        heights = top - self.distances(at_height(places, top), -UP)
        return np.where(np.isinf(heights), np.nan, heights)

    def standing(self, places: Array, height_m: float) -> Array:
        """Return the points that are `height_m` above the ground at `places`."""
        return at_height(places, self.ground(places) + height_m)

    def covered(self, points: Array) -> Array:
        """Tell which points have a roof or the ground over them, unless the scene is a room."""
        return np.asarray(np.isfinite(self.distances(points, UP)) & self.settings.outdoor)


def grid_of(x: Array, y: Array) -> Array:
    """Return every pair of the coordinates, `[y, x, 2]`."""
    return np.stack(np.meshgrid(x, y), axis=-1)


def at_height(places: Array, z: Array | float) -> Array:
    return np.stack(np.broadcast_arrays(places[..., 0], places[..., 1], z), axis=-1)
