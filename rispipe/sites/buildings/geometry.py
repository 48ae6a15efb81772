"""A map's buildings on flat ground, as surfaces that need no ray tracer."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import ConvexHull

from rispipe.arrays import Array
from rispipe.settings.scene import Scene
from rispipe.sites.buildings.rays import Triangles
from rispipe.sites.scenery.geometry import UP, Geometry

if TYPE_CHECKING:
    import xarray as xr

# The ground goes on this far beyond the outermost buildings.
GROUND_AROUND_M = 250


def triangles_in(built: "xr.Dataset") -> Array:
    """Return the corners `[n, 3, 3]` of the mesh that the `buildings` stage stored."""
    return np.asarray(built["vertex_m"].values[built["face_vertices"].values])


def are_roofs(triangles: Array) -> Array:
    """Tell which triangles are level and face upward."""
    first, second, third = triangles.swapaxes(0, 1)
    faces_up = np.cross(second - first, third - first)[:, 2] > 0
    return np.asarray(faces_up & (np.ptp(triangles[..., 2], axis=1) == 0))


class MapGeometry(Geometry):
    def __init__(self, settings: Scene, triangles: Array, ground_m: Array) -> None:
        """Store the map.

        `ground_m` `[2, 2]` has the ground's lowest x and y, and then its highest.
        """
        self.settings = settings
        self._triangles = Triangles(triangles)
        self._ground_m = ground_m
        self._corners_m = triangles[..., :2].reshape(-1, 2)

    @classmethod
    def of(cls, settings: Scene, built: "xr.Dataset") -> "MapGeometry":
        return cls(settings, triangles_in(built), built["ground_m"].values)

    @property
    def bounds(self) -> Array:
        return np.column_stack([self._ground_m, [0, self._triangles.top_m]])

    @property
    def hull_m(self) -> Array:
        """The corners `[n, 2]` of the convex hull of its buildings."""
        return np.asarray(self._corners_m[ConvexHull(self._corners_m).vertices])

    def _is_within(self, places: Array, margin_m: float) -> Array:
        low, high = self._ground_m
        flat = places[..., :2]
        return np.asarray(((low + margin_m <= flat) & (flat <= high - margin_m)).all(axis=-1))

    def is_mapped(self, places: Array) -> Array:
        """Tell which places lie in the rectangle around the buildings. Beyond it, none is known."""
        return self._is_within(places, GROUND_AROUND_M)

    def ground(self, places: Array) -> Array:
        return np.where(self._is_within(places, 0) | (not self.settings.outdoor), 0.0, np.nan)

    def cast(self, starts: Array, directions: Array) -> tuple[Array, Array]:
        both = np.broadcast_arrays(np.atleast_2d(starts), directions)
        starts, directions = (np.array(x, float, order="C").reshape(-1, 3) for x in both)
        distances, normals = self._triangles.cast(starts, directions)
        with np.errstate(divide="ignore", invalid="ignore"):
            to_ground = -starts[:, 2] / directions[:, 2]
        is_ground = (to_ground > 0) & (to_ground < distances)
        distances[is_ground], normals[is_ground] = to_ground[is_ground], UP
        return distances.reshape(both[0].shape[:-1]), normals.reshape(both[0].shape)
