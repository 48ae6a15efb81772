"""Latitudes and longitudes, as metres to the east and north."""

from typing import Any

import numpy as np

from rispipe.reading.findings import Finding, finding
from rispipe.settings.system import System

# Each key in degrees, by its section. Its twin ends in `_m`.
IN_DEGREES = (
    ("bs", "position_deg"),
    ("ris", "positions_deg"),
    ("repeaters", "positions_deg"),
    ("users", "positions_deg"),
    ("users", "area_deg"),
)


def in_metres(system: System) -> tuple[System, list[Finding]]:
    """Projected by `crs`; or else about the BS, which keeps distances and bearings from it true."""
    given = {
        (section, key): [value] if section == "bs" else list(value)
        for section, key in IN_DEGREES
        if (value := getattr(getattr(system, section), key, None)) is not None
    }
    places = [place[:2] for each in given.values() for place in each]
    if not places:
        return system, []
    import pyproj

    findings, keys = [], " ".join(".".join(pair) for pair in given)
    latitude, longitude = (system.bs.position_deg or np.mean(places, axis=0))[:2]
    if not (system.crs or system.bs.position_deg):
        message = (
            "nothing ties these latitudes to x and y, so their centre is taken as x = y = 0. "
            "Give bs.position_deg, or the projection of x and y as system.crs."
        )
        findings.append(finding(f"users.positions_file {keys}", message, is_error=False))
    try:
        local = f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84"
        target = pyproj.CRS(system.crs or local)
        if target.axis_info[0].unit_name != "metre":
            raise pyproj.exceptions.CRSError("it is not in metres")
        project = pyproj.Transformer.from_crs("EPSG:4326", target, always_xy=True).transform
    except pyproj.exceptions.ProjError as error:
        return system, [finding("crs", f"cannot be used ({error}). Name one such as EPSG:32632.")]
    for (section, key), each in given.items():
        metres: Any = tuple((*project(place[1], place[0]), *place[2:]) for place in each)
        if not all(np.isfinite(place).all() for place in metres):
            return system, [
                finding(f"crs {keys}", "a place is outside this projection. Check both.")
            ]
        twin, value = (
            f"{section}.{key.replace('_deg', '_m')}",
            metres[0] if section == "bs" else metres,
        )
        system = system.with_setting(f"{section}.{key}", None).with_setting(twin, value)
    return system, findings
