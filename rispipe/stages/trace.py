"""The `trace` stage: one part of a scene's paths, between isotropic antennas."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.cells import OUR_SITE, other_cells
from rispipe.derived.point_groups import cell_points
from rispipe.derived.trace_parts import (
    CELLS,
    DEVICES_TO_SITES,
    HOP,
    OTHERS_TO_DEVICES,
    POINTS_TO_SITES,
    TracePart,
)
from rispipe.errors import InputError
from rispipe.propagation.paths import padded
from rispipe.propagation.ue_positions import given_positions
from rispipe.settings.placement import FACADES
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System
from rispipe.sites.tracing.block_scene import as_built
from rispipe.sites.tracing.deepmimo import DeepMimo
from rispipe.sites.tracing.facades import facades
from rispipe.sites.tracing.scene_files import scene_digest
from rispipe.sites.tracing.sionna import Sionna
from rispipe.sites.tracing.sionna_process import in_sionna
from rispipe.sites.tracing.tracer import COARSE, STORED, TRACED, Tracer
from rispipe.storage.datasets import Variable, labelled

_MAP = "map_y map_x"


def trace(
    simulation: Simulation,
    part: str,
    traces: Sequence[xr.Dataset],
    array: int = 0,
    rays: Sequence[int] = (),
    settles: bool = False,
) -> xr.Dataset:
    """Trace the part of that name.

    `traces` are the parts that it needs, or else a drive test's places, and then any buildings.
    The other arguments are those of a part with links, as `TracePart` describes them.
    """
    scene = simulation.system.scene
    assert scene
    if scene_digest(scene) != simulation.scene_digest:
        changed = scene.file or scene.deepmimo or scene.buildings or "Sionna RT"
        raise InputError(f"{changed}: changed after the study was read. Run it again.")
    piece = TracePart(part, array)
    tracer: Tracer = DeepMimo(Path(scene.deepmimo)) if scene.deepmimo else Sionna()
    labels: dict[str, Array] = {}
    attributes = {"part": part}
    with as_built(simulation.system, traces) as system:
        if not rays:
            variables, labels = _places(tracer, system, part, traces)
        elif piece.has_neighbours_links:
            variables = _neighbours_links(tracer, system, piece, traces, rays)
        elif _is_spare(system, piece, traces):
            variables, attributes = {}, {"part": ""}
        else:
            sites = np.array(system.array_sites)
            attributes["array_m"] = json.dumps(sites[array].tolist())
            if part == HOP:
                points, end = sites[array][None], sites[0]
            else:
                points, end = _points_of(tracer, system, piece, traces), sites[array]
                labels = {"point": piece.points.start + np.arange(len(points))}
            variables = _links(tracer, system, points, end, rays, settles)
    return labelled("trace", simulation, variables, **labels).assign_attrs(attributes)


def _is_spare(system: System, part: TracePart, needed: Sequence[xr.Dataset]) -> bool:
    """The walls can have fewer candidates than were planned for, and a drive test fewer places."""
    is_past_the_places = part.is_driven and part.points.start >= needed[0].sizes["point"]
    return is_past_the_places or part.array >= len(system.array_sites)


def _points_of(
    tracer: Tracer, system: System, part: TracePart, needed: Sequence[xr.Dataset]
) -> Array:
    if not part.has_pools_points:
        every = needed[0]["point_position_m"].values
    elif system.users.positions_m:  # of which the part is given only its own
        return given_positions(system.users)
    else:
        every = tracer.points(system.with_setting("scene.points", part.points.stop))
    return every[part.points.start : part.points.stop]


def _places(
    tracer: Tracer, system: System, part: str, needed: Sequence[xr.Dataset]
) -> tuple[dict[str, Variable], dict[str, Array]]:
    """Return the variables and the labels of a part that only says where things stand."""
    if part == FACADES:
        (kind,) = system.placed_kinds
        return in_sionna(facades, system, needed[0]["point_position_m"].values).variables(kind), {}
    if part == CELLS:
        places = Sionna().cell_places(system)
        return {
            "site_position_m": Variable("site axis", places.sites, "m", "NaN z: outside the scene"),
            "site_lifted": Variable("site", places.lifted.astype("i1"), "1", "1 if put on a roof"),
            "point_position_m": Variable("point axis", places.points, "m", "another cell's UE"),
        }, {}
    found = tracer.pool(system)
    return {
        "point_position_m": Variable("point axis", found.points, "m", "where a UE may stand"),
        "is_sample": Variable("", np.int8(found.is_sample), "1", "1 if drawn from an area"),
        "left_out": Variable("", found.left_out, "1", "receivers that no path reaches"),
        "roof_height_m": Variable(_MAP, found.map.roofs.astype("f4"), "m", "top surface"),
        "ground_height_m": Variable(_MAP, found.map.ground.astype("f4"), "m", "the terrain"),
    }, {"map_x": found.map.x, "map_y": found.map.y}


def _links(
    tracer: Tracer, system: System, points: Array, array: Array, rays: Sequence[int], settles: bool
) -> dict[str, Variable]:
    effort = {}
    if settles:
        paths, before, sent, settled = zip(*Sionna().settled(system, points, array), strict=True)
        found = [list(paths), list(before)]
        effort = {
            "rays": Variable("point", np.array(sent), "1", "of the last round"),
            "settled": Variable("point", np.array(settled, "i1"), "1", "0 if it was still moving"),
        }
    else:
        found = tracer.paths(system, points, array[None], rays)
    traces = [padded(links, max([1, *map(len, links)]), TRACED) for links in found]
    total, *checked = (paths["gain"].sum(axis=1, dtype=float) for paths in traces)
    return {
        prefix + name: Variable(f"point {prefix}path", paths[field].copy(), units, meaning)
        for prefix, paths in zip(("", COARSE), traces, strict=False)
        for field, (name, units, meaning) in STORED.items()
    } | {
        **effort,
        "los": Variable("point", traces[0]["direct"][:, 0], "1", "1 if the first path is direct"),
        "total_gain": Variable("point", total, "1", "of all paths"),
        "checked_gain": Variable(
            "point",
            checked[0] if checked else np.full(len(points), np.nan),
            "1",
            "the same with fewer rays; NaN if not checked",
        ),
    }


def _neighbours_ends(
    tracer: Tracer, system: System, part: TracePart, needed: Sequence[xr.Dataset]
) -> tuple[Array, Array]:
    """The points from which rays leave, and the arrays that one call traces them to."""
    sites = needed[0]["site_position_m"].values
    devices = np.array(system.array_sites[1:])
    if part.kind == DEVICES_TO_SITES:
        return devices, sites[1:]
    if part.kind == OTHERS_TO_DEVICES:
        return needed[0]["point_position_m"].values, devices
    points = _points_of(tracer, system, part, needed)
    if part.kind == POINTS_TO_SITES:
        return points, sites[1:]
    own = other_cells(system)[part.points.start // cell_points(system)].site
    return points, sites[sorted({OUR_SITE, own})]


def _neighbours_links(
    tracer: Tracer,
    system: System,
    part: TracePart,
    needed: Sequence[xr.Dataset],
    rays: Sequence[int],
) -> dict[str, Variable]:
    """Whatever is outside the scene is left out."""
    points, arrays = (
        ends[np.isfinite(ends).all(axis=1)]
        for ends in _neighbours_ends(tracer, system, part, needed)
    )
    if not (len(points) and len(arrays)):
        return {}
    (links,) = tracer.paths(system, points, arrays, rays)
    paths = padded(links, max([1, *map(len, links)]), TRACED)
    return {
        "link_point_m": Variable("link axis", points.repeat(len(arrays), 0), "m", "its point"),
        "link_array_m": Variable("link axis", np.tile(arrays, (len(points), 1)), "m", "its array"),
    } | {
        name: Variable("link path", paths[field].copy(), units, meaning)
        for field, (name, units, meaning) in STORED.items()
    }
