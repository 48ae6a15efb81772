"""How a trace's paths are stored."""

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.sites.tracing.tracer import TRACED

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


def paths_in(part: xr.Dataset, prefix: str = "") -> list[Array]:
    """Each point's `TRACED` paths, with their padding."""
    paths = np.zeros(part[f"{prefix}path_gain"].shape, TRACED)
    for field, (name, _, _) in STORED.items():
        paths[field] = part[prefix + name].values
    return list(paths)
