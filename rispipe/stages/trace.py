"""The `trace` stage: one part of a scene's paths, between isotropic antennas."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.trace_parts import HOP, POOL, TracePart
from rispipe.errors import InputError
from rispipe.propagation.paths import padded
from rispipe.settings.placement import FACADES
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System
from rispipe.sites.tracing.deepmimo import DeepMimo
from rispipe.sites.tracing.facades import facades
from rispipe.sites.tracing.scene_files import scene_digest
from rispipe.sites.tracing.sionna import Sionna
from rispipe.sites.tracing.sionna_process import in_sionna
from rispipe.sites.tracing.tracer import COARSE, STORED, TRACED, Tracer
from rispipe.storage.datasets import Variable, labelled

_MAP = "map_y map_x"


def trace(simulation: Simulation, part: TracePart, pool: xr.Dataset | None) -> xr.Dataset:
    """Parts with points, and the facades, need the `pool`, or else a drive test's places."""
    system = simulation.system.with_setting("scene.seed", part.seed(simulation.system))
    scene = simulation.system.scene
    assert scene
    if scene_digest(scene.file, scene.deepmimo) != simulation.scene_digest:
        changed = scene.file or scene.deepmimo or "Sionna RT"
        raise InputError(f"{changed}: changed after the study was read. Run it again.")
    tracer: Tracer = DeepMimo(Path(scene.deepmimo)) if scene.deepmimo else Sionna()
    sites = np.array(system.array_sites)
    labels = {}
    # The walls can have fewer candidates than were planned for, and a drive test fewer places.
    is_spare = part.is_driven and pool is not None and part.points.start >= pool.sizes["point"]
    if is_spare or part.array >= len(sites):
        return labelled("trace", simulation, {}).assign_attrs(part="", settings="{}")
    if part.name == FACADES:
        assert pool is not None
        variables = in_sionna(facades, system, pool["point_position_m"].values).variables()
    elif part.name == POOL:
        found = tracer.pool(system)
        labels = {"map_x": found.map.x, "map_y": found.map.y}
        variables = {
            "point_position_m": Variable("point axis", found.points, "m", "where a UE may stand"),
            "is_sample": Variable("", np.int8(found.is_sample), "1", "1 if drawn from an area"),
            "left_out": Variable("", found.left_out, "1", "receivers that no path reaches"),
            "roof_height_m": Variable(_MAP, found.map.roofs.astype("f4"), "m", "top surface"),
            "ground_height_m": Variable(_MAP, found.map.ground.astype("f4"), "m", "the terrain"),
        }
    elif part.name == HOP:
        variables = _links(tracer, system, sites[part.array][None], sites[0], part)
    else:
        assert pool is not None
        points = pool["point_position_m"].values[part.points.start : part.points.stop]
        labels = {"point": part.points.start + np.arange(len(points))}
        variables = _links(tracer, system, points, sites[part.array], part)
    dataset = labelled("trace", simulation, variables, **labels)
    return dataset.assign_attrs(part=part.name, settings=json.dumps(part.settings(system)))


def _links(
    tracer: Tracer, system: System, points: Array, array: Array, part: TracePart
) -> dict[str, Variable]:
    traces = [
        padded(links, max([1, *map(len, links)]), TRACED)
        for links in tracer.paths(system, points, array, part.rays(system))
    ]
    total, *checked = (paths["gain"].sum(axis=1, dtype=float) for paths in traces)
    return {
        prefix + name: Variable(f"point {prefix}path", paths[field].copy(), units, meaning)
        for prefix, paths in zip(("", COARSE), traces, strict=False)
        for field, (name, units, meaning) in STORED.items()
    } | {
        "los": Variable("point", traces[0]["direct"][:, 0], "1", "1 if the first path is direct"),
        "total_gain": Variable("point", total, "1", "of all paths"),
        "checked_gain": Variable(
            "point",
            checked[0] if checked else np.full(len(points), np.nan),
            "1",
            "the same with fewer rays; NaN if not checked",
        ),
    }
