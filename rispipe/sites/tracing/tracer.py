"""Traced paths, and how they are stored. Coordinates and angles are the scene's own."""

from typing import TYPE_CHECKING

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.paths import PATH
from rispipe.settings.propagation import NS_PER_M
from rispipe.sites.scenery.clearance import ENOUGH_CLEARANCE, knife_edge_loss_db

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
    """Rescale paths for a scattering coefficient S.

    A wall scatters S² of its reflected power, and mirrors the rest.
    """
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
    """Sort the paths: the direct one, the specular ones by strength, and then the scattered."""
    paths = paths[paths["gain"] > 0]
    # Tracers repeat their paths but not their order, so the angles break any tie.
    ties = (paths[name] for name in PATH.names or ())
    return paths[np.lexsort((*ties, -paths["gain"], paths["scattered"], -paths["direct"]))]


_SAME_BEARING_DEG = 0.5


def with_knife_edge(paths: Array, clearance: float, wavelength_m: float) -> Array:
    """Give a line of sight that grazes an edge the loss of ITU-R P.526.

    The paths that are diffracted there are coherent with it, and a sum of powers would count them
    as a gain. They are left out, since that loss includes them. A path that leaves the BS on the
    same bearing, such as a reflection off the ground, passes the same edge and takes the same loss.
    """
    if not (paths["direct"].any() and clearance < ENOUGH_CLEARANCE):
        return paths
    is_direct = paths["direct"] > 0
    excess_m = (paths["delay_ns"] - paths["delay_ns"][is_direct].min()) / NS_PER_M
    is_inside = (excess_m < ENOUGH_CLEARANCE**2 * wavelength_m / 2) & (paths["scattered"] == 0)
    weighed = paths.copy()
    off_deg = (paths["azimuth_deg"] - paths["azimuth_deg"][is_direct][0] + 180) % 360 - 180
    weighed["gain"][abs(off_deg) <= _SAME_BEARING_DEG] *= 10 ** (
        -knife_edge_loss_db(clearance) / 10
    )
    return np.asarray(weighed[is_direct | ~is_inside])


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
    """Return each point's `TRACED` paths, with their padding."""
    paths = np.zeros(part[f"{prefix}path_gain"].shape, TRACED)
    for field, (name, _, _) in STORED.items():
        paths[field] = part[prefix + name].values
    return list(paths)
