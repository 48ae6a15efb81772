"""Tying a site to its scene: the ground under each device, and whether it can stand there."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.derived.cells import site_positions
from rispipe.errors import InputError
from rispipe.propagation.frames import axes_of
from rispipe.propagation.ue_positions import probes_of_area
from rispipe.reading.findings import Finding, finding
from rispipe.settings.neighbours import PLACE_KEYS
from rispipe.settings.system import System
from rispipe.sites.coordinates import projection_of
from rispipe.sites.scenery.cell_places import ground_inside
from rispipe.sites.scenery.geometry import LEAST_CLEARANCE_M, Geometry
from rispipe.sites.scenery.pool import HARDLY_OUTDOORS, TRIES_PER_POINT
from rispipe.sites.tracing.sionna_process import in_sionna, is_installed
from rispipe.sites.tracing.sionna_scene import scene_of

_CRACKS = 0.01
_MOST_NAMED = 5
_DEVICES = {"bs": "the BS", "ris": "the RIS", "repeaters": "the repeater", "users": "the UE"}
_PLACES = {"position_m", "positions_m", "height_m"}
_SURVEYED: dict[str, Any] = {
    "neighbours": {"spacing_m", "positions_m"},
    "propagation": {"model"},
    **{
        "bs": _PLACES | {"boresight_deg"},
        "repeaters": _PLACES,
        "ris": _PLACES | {"boresight_deg", "tilt_deg"},
    },
    "users": _PLACES | {"area_m", "x_range_m", "y_range_m"},
}
_LOADED: dict[str, Any] = {
    "scene": {
        "links",
        "name",
        "materials",
        "outdoor",
        "origin_deg",
        "projection",
        "guessed_height_m",
    },
    "crs": True,
    "propagation": {"carrier_ghz"},
}


class Survey(NamedTuple):
    positions: tuple[tuple[str, Any], ...] = ()  # the keys whose positions have gained a z
    area_ground_m: float = 0.0  # the median z of the ground in the UE area
    findings: tuple[Finding, ...] = ()

    def grounded(self, system: System) -> System:
        for key, value in self.positions:
            system = system.with_setting(key, value)
        return system


def _no_ground(scene: Geometry) -> str:
    (west, south, _), (east, north, _) = scene.bounds.round() + 0.0
    return (
        f"has no ground under it. The scene spans x = {west:.0f} to {east:.0f} m and y = "
        f"{south:.0f} to {north:.0f} m. Use its coordinates, and export all of the site, with z "
        "up. If it is meant to have no ground, set system.scene.outdoor to false."
    )


def misplaced(scene: Geometry, section: str, points: Array, ground: Array) -> Iterator[Finding]:
    key = "bs.position" if section == "bs" else f"{section}.positions"
    keys = f"{section}.placement.candidates {key}_m {key}_deg {key}_file {section}.height_m scene"
    is_wrong = np.isnan(ground) | scene.covered(np.nan_to_num(points))
    for point, z in list(zip(points[is_wrong], ground[is_wrong], strict=True))[:_MOST_NAMED]:
        if np.isnan(z):
            wrong = _no_ground(scene)
        elif point[2] <= z:
            wrong = f"is not above the ground, at z = {z:.1f} m. Leave z out, and set height_m."
        else:
            wrong = (
                "has a roof over it. Move it outdoors, or set system.scene.outdoor to false for a "
                "room."
            )
            settings = scene.settings
            if settings.file and settings.origin_deg and settings.projection == "ellipsoid":
                wrong += (
                    " If Blender-OSM made the scene, set system.scene.projection to blender-osm."
                )
        place = point[np.isfinite(point)].round(2).tolist()
        yield finding(keys, f"{_DEVICES[section]} at {place} {wrong}")


def _area(scene: Geometry, system: System) -> tuple[float, list[Finding]]:
    users = system.users
    keys = "users.area_m users.area_deg users.x_range_m users.y_range_m scene"
    points = scene.standing(probes_of_area(users), users.height_m)
    if not len(points):  # which the checks of the placement name
        return 0, []
    if (bare := np.isnan(points[:, 2])).mean() > _CRACKS:
        return 0, [finding(keys, f"{bare.mean():.0%} of the UE area {_no_ground(scene)}")]
    outdoors = points[~bare][~scene.covered(points[~bare])]
    if len(outdoors) < len(points) / TRIES_PER_POINT:
        return 0, [finding(keys, HARDLY_OUTDOORS)]
    return float(np.median(outdoors[:, 2]) - users.height_m), []


def _drawn_sites(what: str, system: System) -> Finding:
    model = system.propagation.model
    message = f"{what}, so their links are drawn from the {model} model."
    if model == "microcell":
        message += " That is for 1.9 GHz: set propagation.model to umi, uma or inh."
    return finding(PLACE_KEYS, message, is_error=False)


def _neighbours(scene: Geometry, system: System) -> Iterator[Finding]:
    others = site_positions(system)[1:] if system.has_other_cells else []
    if not others:
        return
    is_outside = np.isnan(ground_inside(scene, np.array([site[:2] for site in others])))
    if is_outside.any() and system.has_paths:
        yield _drawn_sites(
            f"{is_outside.sum()} of {len(others)} sites are outside the scene", system
        )
    for site in itertools.compress(others, ~is_outside):
        if len(site) == 3 and scene.covered(np.array([site]))[0]:
            yield finding(
                PLACE_KEYS,
                f"the site at {np.round(site, 2).tolist()} is under a roof or the ground. Raise "
                "it, or leave z out, which puts it over any roof.",
            )


def _survey(scene: Geometry, system: System) -> Survey:
    area_ground_m, findings = (0, []) if system.users.positions_m else _area(scene, system)
    positions = list[tuple[str, Any]]()
    for section in _DEVICES:
        own = getattr(system, section)
        if given := [own.position_m] if section == "bs" else own and own.positions_m:
            ground = scene.ground(np.array([x[:2] for x in given]))
            heights = (ground + own.height_m).round(9).tolist()
            whole = tuple((*x, z)[:3] for x, z in zip(given, heights, strict=True))
            findings += misplaced(scene, section, np.array(whole), ground)
            if np.isfinite(ground).all():
                if section == "bs":
                    positions.append(("bs.position_m", whole[0]))
                else:
                    positions.append((f"{section}.positions_m", whole))
    mounts = [] if findings else Survey(tuple(positions)).grounded(system).ris.mounts
    keys = "ris.boresight_deg ris.compass_deg ris.positions_m"
    for mount in mounts:
        if (
            ahead := scene.distances(np.array(mount.site), axes_of(mount)[0])[0]
        ) < LEAST_CLEARANCE_M:
            message = f"the RIS at {list(mount.site)} faces a wall {ahead:.2f} m away. Turn it."
            findings.append(finding(f"ris.placement.candidates {keys}", message))
    findings += _neighbours(scene, system)
    return Survey(tuple(positions), area_ground_m, tuple(findings))


def _refused(error: InputError, keys: str) -> Survey:
    return Survey(findings=tuple(finding(keys, problem) for problem in error.problems))


def _in_one_scene(systems: Sequence[System]) -> list[Survey]:
    try:
        return [_survey(scene_of(system), system) for system in systems]
    except InputError as error:
        return [_refused(error, "scene.materials scene.file scene.name scene.buildings")] * len(
            systems
        )


def _imported(system: System, folder: str) -> Survey:
    from rispipe.sites.tracing.deepmimo import DeepMimo  # which is slow to load

    try:
        notes = DeepMimo(Path(folder)).check(system)
    except InputError as error:
        return _refused(error, "scene.deepmimo")
    findings = [finding("scene.deepmimo", note, is_error=False) for note in notes]
    if system.has_other_cells:
        findings.append(_drawn_sites("the scenario has no paths for other cells", system))
    return Survey(findings=tuple(findings))


def _surveyed(systems: Sequence[System], digest: str) -> list[Survey]:
    """Survey systems that share a scene. Of a map, only the buildings near the site are built."""
    assert systems[0].scene
    if not systems[0].scene.buildings:
        return in_sionna(_in_one_scene, systems)
    from rispipe.sites.buildings.town import Town  # which is slow to load

    scene, projection = systems[0].scene, projection_of(systems[0])
    assert scene
    assert projection
    geometry = Town.of(scene, projection, digest).around(scene, systems)
    return [_survey(geometry, system) for system in systems]


# A scene's digest and how it is loaded; and what is surveyed in it.
_Key = tuple[tuple[str, str], str]
_done: dict[_Key, Survey] = {}


def surveys(sites: Sequence[tuple[System, str]]) -> list[Survey]:
    """Survey each system, given with its scene's digest. Each scene is opened at most once."""
    keys = [
        ((digest, x.model_dump_json(include=_LOADED)), x.model_dump_json(include=_SURVEYED))
        for x, digest in sites
    ]
    waiting: dict[tuple[str, str], dict[_Key, System]] = {}
    for key, (system, _) in zip(keys, sites, strict=True):
        scene = system.scene
        if scene and key not in _done and (scene.buildings or (scene.is_traced and is_installed())):
            waiting.setdefault(key[0], {})[key] = system
    for (digest, _), group in waiting.items():
        _done.update(zip(group, _surveyed(list(group.values()), digest), strict=True))
    return [
        _imported(x, x.scene.deepmimo) if x.scene and x.scene.deepmimo else _done.get(key, Survey())
        for key, (x, _) in zip(keys, sites, strict=True)
    ]
