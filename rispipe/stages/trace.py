"""The `trace` stage: one part of a scene's paths, between isotropic antennas."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.propagation.paths import padded
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System
from rispipe.settings.trace_parts import ARRAYS, HOP, POOL, TracePart
from rispipe.storage.datasets import Variable, labelled
from rispipe.tracing.deepmimo import DeepMimo
from rispipe.tracing.scene_files import scene_digest
from rispipe.tracing.sionna import Sionna
from rispipe.tracing.tracer import TRACED, Tracer

COARSE = "coarse_"  # before the names of the same paths from fewer rays

# Each field of a path: its variable, unit and meaning.
_STORED = {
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


def trace(simulation: Simulation, part: TracePart, pool: xr.Dataset | None) -> xr.Dataset:
    """Parts with points need the `pool`."""
    system, scene = simulation.system, simulation.system.scene
    assert scene
    if scene_digest(scene) != simulation.scene_digest:
        raise InputError(
            f"{scene.file or scene.deepmimo}: changed after the study was read. Run it again."
        )
    tracer: Tracer = DeepMimo(Path(scene.deepmimo)) if scene.deepmimo else Sionna()
    sites, labels = np.array([system.bs.site, *system.ris.sites]), {}
    if part.name == ARRAYS:
        tracer.check_arrays(system)
        variables = {}
    elif part.name == POOL:
        found = tracer.pool(system)
        labels = {"map_x": found.map_x, "map_y": found.map_y}
        variables = {
            "point_position_m": Variable("point axis", found.points, "m", "where a UE may stand"),
            "is_sample": Variable("", np.int8(found.is_sample), "1", "1 if drawn from an area"),
            "roof_height_m": Variable(
                "map_y map_x", found.roof_height.astype("f4"), "m", "top surface"
            ),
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
        for field, (name, units, meaning) in _STORED.items()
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


def paths_in(part: xr.Dataset, prefix: str = "") -> list[Array]:
    """Each point's `TRACED` paths, with their padding."""
    paths = np.zeros(part[f"{prefix}path_gain"].shape, TRACED)
    for field, (name, _, _) in _STORED.items():
        paths[field] = part[prefix + name].values
    return list(paths)
