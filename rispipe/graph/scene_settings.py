"""The settings that the jobs on a scene are given: its buildings, its trace and a drive test.

A trace takes long, so these lists name what is kept. Array sizes, patterns, roughness, power,
schemes and the other arrays are not among them, and changing those traces nothing again.
"""

import math
from typing import Any

from rispipe.derived.cells import sectors_of
from rispipe.derived.drive_parts import PLACES
from rispipe.derived.point_groups import cell_points
from rispipe.derived.search_for_places import panel_m
from rispipe.derived.trace_parts import CELLS, HOP, POOL, TracePart
from rispipe.settings.kinds import DEVICE_KINDS, RIS, DeviceKind
from rispipe.settings.placement import FACADES
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import NO_SURFACES, System
from rispipe.settings.views import only, with_values


def _keys(section: str, names: str) -> list[str]:
    return [f"system.{section}.{name}" for name in names.split()]


# Sionna needs the carrier and the materials to load a scene at all.
_SCENE = [
    "scene_digest",
    "system.propagation.carrier_ghz",
    *_keys("scene", "name buildings headings where file deepmimo materials outdoor"),
]
# The ground's level is found under the UEs.
_UE_AREA = _keys("users", "positions_m area_m x_range_m y_range_m height_m")
_BS_SITE = _keys("bs", "position_m height_m")
_BS_ANTENNA = _keys("bs", "element boresight_deg tilt_deg")
_CELLS = [
    *_BS_SITE,
    *_UE_AREA,
    "system.bs.boresight_deg",
    "system.users.min_distance_m",
    *_keys("neighbours", "spacing_m positions_m boresight_deg height_m sectors points"),
]
_DEVICE_SITES = [
    "drop_sources",  # of which a scene has none
    *(x for kind in DEVICE_KINDS for x in _keys(kind.section, "positions_m height_m")),
    *(f"system.{kind.section}.placement.candidates" for kind in DEVICE_KINDS),
]
_FACADES = [
    *_BS_SITE,
    *_BS_ANTENNA,
    *_UE_AREA,
    "system.ris.tilt_deg",
    "system.users.min_distance_m",
    *(
        key
        for kind in DEVICE_KINDS
        for key in _keys(f"{kind.section}.placement", "height_range_m spacing_m candidates traced")
    ),
]
_WALL_MARGIN_M = 0.5
_ANYWHERE = (0.0, 0.0, 0.0)


def building_settings(simulation: Simulation) -> Simulation:
    keys = _keys("scene", "buildings headings where file deepmimo guessed_height_m")
    return only(simulation, ["scene_digest", "globe", *keys])


def moved_kinds(system: System, part: TracePart) -> list[DeviceKind]:
    """List the kinds of device whose searches for places would move the part's links."""
    if part.has_all_devices:
        return system.placed_kinds
    own = [system.device_arrays[part.array - 1][0]] if part.array else []
    return [kind for kind in own if kind in system.placed_kinds]


def _with_one_array(system: System, array: int, awaits_places: bool) -> tuple[System, int]:
    """Remove the other devices, and return the array's number among those that are left.

    A device whose place is searched for keeps those before it, since it takes the nth chosen place.
    """
    bare = with_values(system, {"ris": NO_SURFACES, "repeaters": None})
    if not array:
        return bare, 0
    kind, index = system.device_arrays[array - 1]
    if not awaits_places:
        return bare.with_setting(f"{RIS.section}.positions_m", (system.array_sites[array],)), 1
    own = with_values(system.section_of(kind), {"positions_m": (_ANYWHERE,) * (index + 1)})
    return bare.with_setting(kind.section, own), index + 1


def _links_settings(system: System, part: TracePart, keys: list[str]) -> System:
    """Add to `keys` what a part with links reads, and return the system that it reads them from."""
    keys += [*_BS_SITE, *_DEVICE_SITES, *_keys("scene", "depth diffraction refraction")]
    if part.settles(system):
        keys.append("system.scene.max_rays")
    if part.has_pools_points:
        keys += _UE_AREA
        if listed := system.users.positions_m:
            own = listed[part.points.start : part.points.stop]
            unused = {"area_m": None, "x_range_m": None, "y_range_m": None}
            users = with_values(system.users, {"positions_m": own} | unused)
            system = system.with_setting("users", users)
    if part.array and part.name != HOP:  # these links do not reach the BS
        return with_values(system, {"bs.position_m": _ANYWHERE, "bs.height_m": 0.0})
    return system


def trace_settings(simulation: Simulation, part: TracePart, awaits_places: bool) -> dict[str, Any]:
    """Return the arguments of the job that traces one part."""
    system = simulation.system.with_setting("scene.seed", part.seed(simulation.system))
    keys = [*_SCENE, "system.scene.seed"]
    arguments: dict[str, Any] = {}
    if part.name == CELLS or part.has_neighbours_links:
        resolved = {"points": cell_points(system), "sectors": sectors_of(system)}
        system = with_values(system, {f"neighbours.{key}": x for key, x in resolved.items()})
        keys += _CELLS
    if part.name == POOL:
        keys += [*_UE_AREA, "system.scene.points"]
    elif part.name == FACADES:
        (kind,) = system.placed_kinds
        tried = system.placement_of(kind).tried
        system = system.with_setting(f"{kind.section}.placement.traced", tried)
        keys += _FACADES
        # Whole metres leave a margin, and let similar sizes share one search and its traces.
        arguments = {"panel_m": [math.ceil(x + _WALL_MARGIN_M) for x in panel_m(system, kind)]}
    elif part.name != CELLS:
        arguments = {"rays": part.rays(system), "settles": part.settles(system)}
        system = _links_settings(system, part, keys)
        if not part.has_all_devices:
            system, arguments["array"] = _with_one_array(system, part.array, awaits_places)
    return {"simulation": only(with_values(simulation, {"system": system}), keys), **arguments}


def drive_settings(simulation: Simulation, part: str) -> Simulation:
    """Return what one part of a drive test reads, besides its inputs."""
    assert simulation.drive_source
    keys = ["drive_source", "system.measurements.file"]
    if part == PLACES:
        keys += [*_SCENE, *_UE_AREA, *_keys("measurements", "cell headings where height_m places")]
        return only(simulation, keys)
    keys += _keys("scene", "links buildings")
    if simulation.system.has_paths:
        keys.append("system.scene.scattering")
    else:
        keys += ["path_loss_plugins", "system.propagation", *_BS_SITE]
    if simulation.drive_source.is_rsrp:
        keys.append("system.users.gain_dbi")
        is_pointed = simulation.system.bs.element != "isotropic"
        keys += [*_keys("bs", "element gain_dbi"), *(_BS_ANTENNA if is_pointed else ())]
    return only(simulation, keys)
