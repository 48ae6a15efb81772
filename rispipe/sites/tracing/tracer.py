"""A source of paths, and how its paths are stored. Coordinates and angles are the scene's own."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.paths import PATH
from rispipe.settings.system import System

if TYPE_CHECKING:
    import xarray as xr

STORED_SCATTERING = 0.2
# A path from a point to an array, between isotropic antennas, with its gain at that scattering.
# The bounces are those off materials that state no coefficient of their own.
TRACED = np.dtype(
    [
        *PATH.descr,
        *((name, "i1") for name in ("direct", "scattered", "mirror_bounces", "rough_bounces")),
    ]
)


def at_scattering(paths: Array, scattering: float) -> Array:
    """A wall of coefficient S scatters S² of the power that it reflects, and mirrors the rest."""
    rough = scattering**2
    usual = STORED_SCATTERING**2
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

    def points(self, system: System) -> Array:
        """The pool's. Those of a smaller pool are the first of a larger one."""

    def paths(
        self, system: System, points: Array, arrays: Array, rays: Sequence[int]
    ) -> list[list[Array]]:
        """The `TRACED` paths from each point to each array, which runs fastest.

        They are listed for each count of `rays`; or once, if nothing is traced.
        """


COARSE = "coarse_"  # before the names of the same paths from fewer rays

# Each field of a path: its variable, unit and meaning.
STORED = {
    "gain": ("path_gain", "1", "power gain at the default scattering; 0 pads"),
    "delay_ns": ("path_delay_ns", "ns", "delay"),
    "azimuth_deg": ("array_azimuth_deg", "degree", "azimuth at the array"),
    "elevation_deg": ("array_elevation_deg", "degree", "elevation at the array"),
    "far_azimuth_deg": ("point_azimuth_deg", "degree", "azimuth at the point"),
    "far_elevation_deg": ("point_elevation_deg", "degree", "elevation at the point"),
    "direct": ("path_direct", "1", "1 for the line of sight"),
    "scattered": ("path_scattered", "1", "1 for a sample of a rough surface's scattering"),
    "mirror_bounces": ("path_mirror_bounces", "1", "bounces that go with 1 - scattering^2"),
    "rough_bounces": ("path_rough_bounces", "1", "bounces that go with scattering^2"),
}


def paths_in(part: "xr.Dataset", prefix: str = "") -> list[Array]:
    """Each point's `TRACED` paths, with their padding."""
    paths = np.zeros(part[f"{prefix}path_gain"].shape, TRACED)
    for field, (name, _, _) in STORED.items():
        paths[field] = part[prefix + name].values
    return list(paths)
