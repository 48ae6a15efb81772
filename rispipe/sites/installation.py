"""What an installer needs to know of each device's place, as facts that a result keeps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.settings.kinds import DeviceKind
from rispipe.settings.system import System
from rispipe.sites.buildings.geometry import are_roofs, triangles_in
from rispipe.sites.source import Mounting
from rispipe.storage.datasets import Variable

_HOST_WITHIN_M = 2.0
_FACTS = {
    "hop_gain_db": ("dB", "median gain of its link to the BS, between isotropic antennas"),
    "clearance": ("1", "of that link, in radii of the first Fresnel zone, from -1 to 1"),
    "ground_m": ("m", "z of the ground under it"),
    "host_height_m": ("m", "height of the building on which it hangs; NaN if none is known"),
    "host_guessed": ("1", "1 if the map gives that building no height"),
}


class Hop(NamedTuple):
    """A device's link to the BS."""

    gain_db: float
    in_sight: bool
    mounting: Mounting


def _host(built: xr.Dataset | None, site: Array) -> tuple[float, float]:
    """Return the height of the roof nearest to a device, and whether it was guessed."""
    import shapely

    if built is None:
        return np.nan, np.nan
    triangles = triangles_in(built)
    flat = triangles[..., :2] - site[:2]
    reaches = (flat.min(axis=1) <= _HOST_WITHIN_M) & (flat.max(axis=1) >= -_HOST_WITHIN_M)
    near = np.flatnonzero(reaches.all(axis=1))
    near = near[are_roofs(triangles[near])]
    gaps_m = np.asarray(shapely.distance(shapely.polygons(flat[near]), shapely.Point(0, 0)))
    if not (gaps_m <= _HOST_WITHIN_M).any():
        return np.nan, np.nan
    roof = near[np.lexsort((-triangles[near, 0, 2], gaps_m.round(2)))[0]]
    return float(triangles[roof, 0, 2]), float(built["face_guessed"][roof])


def installation_facts(
    system: System, hop_of: Callable[[tuple[float, ...]], Hop], built: xr.Dataset | None
) -> dict[str, Variable]:
    """Collect the facts for the installer's sheets. `built` is the `buildings` stage of a map."""
    facts = {}
    for kind in system.device_kinds:
        hops = [(site, hop_of(site)) for site in system.sites_of(kind)]
        rows = [(hop.gain_db, *hop.mounting, *_host(built, np.array(site))) for site, hop in hops]
        for (name, labels), column in zip(_FACTS.items(), np.transpose(rows), strict=False):
            facts[f"trace_{kind.node.name}_{name}"] = Variable(kind.node.name, column, *labels)
    return facts


def installation_in(result: xr.Dataset, kind: DeviceKind, index: int) -> dict[str, float]:
    """Read one device's facts from a result."""
    return {name: float(result[f"trace_{kind.node.name}_{name}"][index]) for name in _FACTS}
