"""The `trace` stage: one part of a scene's paths, between isotropic antennas."""

import json
from collections.abc import Sequence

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
from rispipe.settings.kinds import RIS
from rispipe.settings.placement import FACADES
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System
from rispipe.sites.scenery.cell_places import cell_places
from rispipe.sites.scenery.facades import facades
from rispipe.sites.source import Source
from rispipe.sites.sources import source_of
from rispipe.sites.tracing.scene_files import scene_digest
from rispipe.sites.tracing.tracer import COARSE, STORED, TRACED, with_knife_edge
from rispipe.storage.candidates import Places
from rispipe.storage.datasets import Variable, labelled

_MAP = "map_y map_x"


def trace(
    simulation: Simulation,
    part: str,
    traces: Sequence[xr.Dataset],
    array: int = 0,
    rays: Sequence[int] = (),
    settles: bool = False,
    panel_m: Sequence[float] = (),
    rivals_m: Sequence[Sequence[float]] = (),
) -> xr.Dataset:
    """Trace the part of that name.

    `traces` are the parts that it needs, or else a drive test's places, and then any buildings.
    `array`, `rays` and `settles` are those of a part with links, as `TracePart` describes them.
    A search for walls needs room for `panel_m`, and also tries the RISs' given places `rivals_m`.
    """
    scene = simulation.system.scene
    assert scene
    if scene_digest(scene) != simulation.scene_digest:
        changed = scene.file or scene.deepmimo or scene.buildings or scene.name
        raise InputError(f"{changed}: changed after the study was read. Run it again.")
    piece = TracePart(part, array)
    system = simulation.system
    source = source_of(system, traces)
    labels: dict[str, Array] = {}
    attributes = {"part": part}
    if part == FACADES:
        variables = _walls(source, system, traces, panel_m, rivals_m)
    elif not rays:
        variables, labels = _places(source, system, part)
    elif piece.has_neighbours_links:
        variables = _neighbours_links(source, system, piece, traces, rays)
    elif _is_spare(system, piece, traces):
        variables, attributes = {}, {"part": ""}
    else:
        sites = np.array(system.array_sites)
        attributes["array_m"] = json.dumps(sites[array].tolist())
        if part == HOP:
            variables = _hop(source, system, sites[array], rays, settles)
        else:
            points = _points_of(source, system, piece, traces)
            labels = {"point": piece.points.start + np.arange(len(points))}
            variables = _links(source, system, points, sites[array], rays, settles)
    return labelled("trace", simulation, variables, **labels).assign_attrs(attributes)


def _is_spare(system: System, part: TracePart, needed: Sequence[xr.Dataset]) -> bool:
    """Say whether a planned part is empty, because there were fewer walls or measured places."""
    is_past_the_places = part.is_driven and part.points.start >= needed[0].sizes["point"]
    return is_past_the_places or part.array >= len(system.array_sites)


def _points_of(
    source: Source, system: System, part: TracePart, needed: Sequence[xr.Dataset]
) -> Array:
    if not part.has_pools_points:
        every = needed[0]["point_position_m"].values
    elif system.users.positions_m:  # of which the part is given only its own
        return given_positions(system.users)
    else:
        every = source.points(system.with_setting("scene.points", part.points.stop))
    return every[part.points.start : part.points.stop]


def _walls(
    source: Source,
    system: System,
    needed: Sequence[xr.Dataset],
    panel_m: Sequence[float],
    rivals_m: Sequence[Sequence[float]],
) -> dict[str, Variable]:
    """Propose places on walls.

    `needed` holds the pool, and perhaps the walls proposed for the RISs.
    """
    (kind,) = system.placed_kinds
    rivals = next((Places.of(x, RIS) for x in needed if x.attrs["part"] == FACADES), None)
    if rivals_m:
        rivals = Places.listed(np.array(rivals_m), np.zeros(len(rivals_m)))
    pool = needed[0]["point_position_m"].values
    return source.ask(facades, system, pool, np.array(panel_m), rivals).variables(kind)


def _places(
    source: Source, system: System, part: str
) -> tuple[dict[str, Variable], dict[str, Array]]:
    """Return the variables and the labels of a part that only says where things stand."""
    if part == CELLS:
        places = source.ask(cell_places, system)
        return {
            "site_position_m": Variable("site axis", places.sites, "m", "NaN z: outside the scene"),
            "site_lifted": Variable("site", places.lifted.astype("i1"), "1", "1 if put on a roof"),
            "point_position_m": Variable("point axis", places.points, "m", "another cell's UE"),
        }, {}
    found = source.pool(system)
    return {
        "point_position_m": Variable("point axis", found.points, "m", "where a UE may stand"),
        "is_sample": Variable("", np.int8(found.is_sample), "1", "1 if drawn from an area"),
        "left_out": Variable("", found.left_out, "1", "receivers that no path reaches"),
        "roof_height_m": Variable(_MAP, found.map.roofs.astype("f4"), "m", "top surface"),
        "ground_height_m": Variable(_MAP, found.map.ground.astype("f4"), "m", "the terrain"),
    }, {"map_x": found.map.x, "map_y": found.map.y}


def _hop(
    source: Source, system: System, device: Array, rays: Sequence[int], settles: bool
) -> dict[str, Variable]:
    clearance, ground_m = source.mounting(system, device)
    bs = np.array(system.bs.site)
    return _links(source, system, device[None], bs, rays, settles, clearance) | {
        "clearance": Variable("", clearance, "1", "in radii of the first Fresnel zone"),
        "ground_m": Variable("", ground_m, "m", "z of the ground under the device"),
    }


def _links(
    source: Source,
    system: System,
    points: Array,
    array: Array,
    rays: Sequence[int],
    settles: bool,
    clearance: float = np.nan,
) -> dict[str, Variable]:
    effort = {}
    if settles:
        paths, before, sent, settled = zip(*source.settled(system, points, array), strict=True)
        found = [list(paths), list(before)]
        effort = {
            "rays": Variable("point", np.array(sent), "1", "of the last round"),
            "settled": Variable("point", np.array(settled, "i1"), "1", "0 if it was still moving"),
        }
    else:
        found = source.paths(system, points, array[None], rays)
    wavelength_m = system.propagation.wavelength_m
    found = [[with_knife_edge(x, clearance, wavelength_m) for x in links] for links in found]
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
    source: Source, system: System, part: TracePart, needed: Sequence[xr.Dataset]
) -> tuple[Array, Array]:
    """Return the points from which rays leave, and the arrays to which one call traces them."""
    sites = needed[0]["site_position_m"].values
    devices = np.array(system.array_sites[1:])
    if part.kind == DEVICES_TO_SITES:
        return devices, sites[1:]
    if part.kind == OTHERS_TO_DEVICES:
        return needed[0]["point_position_m"].values, devices
    points = _points_of(source, system, part, needed)
    if part.kind == POINTS_TO_SITES:
        return points, sites[1:]
    own = other_cells(system)[part.points.start // cell_points(system)].site
    return points, sites[sorted({OUR_SITE, own})]


def _neighbours_links(
    source: Source,
    system: System,
    part: TracePart,
    needed: Sequence[xr.Dataset],
    rays: Sequence[int],
) -> dict[str, Variable]:
    """Whatever is outside the scene is left out."""
    points, arrays = (
        ends[np.isfinite(ends).all(axis=1)]
        for ends in _neighbours_ends(source, system, part, needed)
    )
    if not (len(points) and len(arrays)):
        return {}
    (links,) = source.paths(system, points, arrays, rays)
    paths = padded(links, max([1, *map(len, links)]), TRACED)
    return {
        "link_point_m": Variable("link axis", points.repeat(len(arrays), 0), "m", "its point"),
        "link_array_m": Variable("link axis", np.tile(arrays, (len(points), 1)), "m", "its array"),
    } | {
        name: Variable("link path", paths[field].copy(), units, meaning)
        for field, (name, units, meaning) in STORED.items()
    }
