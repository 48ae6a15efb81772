"""Tying a study to its map file, or saying where to get one."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rispipe.reading.account import Account
from rispipe.reading.findings import Finding, finding
from rispipe.settings.system import System
from rispipe.sites.coordinates import given_places

_EXPORT = "https://overpass-api.de/api/map?bbox="
_AROUND_M = 300
_DEGREE_M = 111_320


def _how_to_export(system: System) -> str:
    """Explain how to export a map, since rispipe downloads nothing itself."""
    places = given_places(system)
    if system.scene and system.scene.origin_deg:
        places.append(system.scene.origin_deg)
    if not places:
        return "With the site in degrees, this message has an address from which to download one."
    middle = np.radians(np.mean(places, axis=0)[0])
    around = _AROUND_M / _DEGREE_M / np.array([1, np.cos(middle)])
    south, west = np.min(places, axis=0) - around
    north, east = np.max(places, axis=0) + around
    box = ",".join(f"{edge:.4f}" for edge in (west, south, east, north))
    return f"OpenStreetMap has this site's: save {_EXPORT}{box} as a file, and name that."


def check_source(system: System) -> Iterator[Finding]:
    if not (scene := system.scene):
        return
    if scene.buildings and not Path(scene.buildings).is_file():
        missing = f"there is no file {scene.buildings}. Give a path from the study's folder."
        yield finding("scene.buildings", f"{missing} {_how_to_export(system)}")
    elif (count := sum(map(bool, (scene.buildings, scene.name, scene.file, scene.deepmimo)))) != 1:
        advice = "" if count else f" `buildings` takes a map. {_how_to_export(system)}"
        message = "needs exactly one of buildings, name, file and deepmimo. Give one."
        yield finding("scene", message + advice)


def with_map(system: System, digest: str) -> tuple[System, list[Finding], Account]:
    """Read the map, and give the system its credit and an origin unless the study states them."""
    import shapely

    from rispipe.reading.footprints import footprints_of  # which is slow to load

    scene = system.scene
    assert scene
    footprints = footprints_of(scene, digest)
    system = system.with_setting("scene.credit", scene.credit or footprints.credit)
    account = footprints.account
    if scene.origin_deg or system.crs:
        return system, [], account
    if system.bs.position_deg:
        return system.with_setting("scene.origin_deg", system.bs.position_deg[:2]), [], account
    west, south, east, north = shapely.total_bounds(footprints.outlines).tolist()
    middle = round((south + north) / 2, 6), round((west + east) / 2, 6)
    message = (
        f"x = y = 0 is taken to be the middle of this map, at {list(middle)}. Give "
        "system.scene.origin_deg, or the BS's position_deg."
    )
    doubts = [finding("scene.buildings", message, is_error=False)]
    return system.with_setting("scene.origin_deg", middle), doubts, account
