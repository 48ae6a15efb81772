"""What the `trace` stage asks of a source of paths. Coordinates and angles are the scene's own."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.paths import PATH
from rispipe.settings.scene import DEFAULT_SCATTERING
from rispipe.settings.system import System

# A path from a point to an array, between isotropic antennas, with its gain at the default
# scattering. The bounces are those off materials that state no coefficient of their own.
TRACED = np.dtype(
    [
        *PATH.descr,
        *((name, "i1") for name in ("direct", "scattered", "mirror_bounces", "rough_bounces")),
    ]
)


def at_scattering(paths: Array, scattering: float) -> Array:
    """A wall of coefficient S scatters S² of the power that it reflects, and mirrors the rest."""
    rough, usual = scattering**2, DEFAULT_SCATTERING**2
    weighed = paths.copy()
    weighed["gain"] = (
        paths["gain"]
        * ((1 - rough) / (1 - usual)) ** paths["mirror_bounces"].astype(float)
        * (rough / usual) ** paths["rough_bounces"].astype(float)
    )
    return weighed


def in_order(paths: Array) -> Array:
    """Those with any gain: the direct one, the others by strength, and last the scattered ones."""
    paths = paths[paths["gain"] > 0]
    # Tracers repeat their paths but not their order, so the angles break any tie.
    ties = (paths[name] for name in PATH.names or ())
    return paths[np.lexsort((*ties, -paths["gain"], paths["scattered"], -paths["direct"]))]


class Map(NamedTuple):
    """Heights `[y, x]`, which are NaN where nothing is known."""

    x: Array = np.empty(0)
    y: Array = np.empty(0)
    roofs: Array = np.empty((0, 0))
    ground: Array = np.empty((0, 0))


class Pool(NamedTuple):
    points: Array  # [n, 3]
    is_sample: bool  # of a larger population, so that another pool would give other numbers
    map: Map = Map()
    left_out: int = 0  # receivers of the area that no path reaches


class Tracer(Protocol):
    def pool(self, system: System) -> Pool: ...

    def paths(
        self, system: System, points: Array, array: Array, rays: Sequence[int]
    ) -> list[list[Array]]:
        """Each point's `TRACED` paths, for each count of `rays`; or once, if nothing is traced."""
