"""The `trace` stage: one part of a scene's paths, between isotropic antennas."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.inputs.scene_files import scene_digest
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System
from rispipe.settings.trace_parts import (
    ARRAYS,
    CHECK_RAYS_FACTOR,
    CHECKED_EVERY,
    HOP,
    POOL,
    TracePart,
)
from rispipe.storage.datasets import Variable, labelled
from rispipe.tracing.deepmimo import DeepMimo
from rispipe.tracing.sionna import Sionna
from rispipe.tracing.tracer import Paths, Tracer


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
    count, rays = len(points), part.rays(system)
    checked = np.arange(0, count * isinstance(tracer, Sionna), CHECKED_EVERY)
    counts = np.repeat([rays, CHECK_RAYS_FACTOR * rays], [count, len(checked)])
    both = tracer.paths(system, np.vstack([points, points[checked]]), array, counts)
    paths, with_more = Paths(*(each[:count] for each in both)), np.full(count, np.nan)
    with_more[checked] = both.total_gain[count:]
    angles = {
        f"{end}_{name}_deg": Variable(
            "point path", values[..., index], "degree", f"{name} at the {end}"
        )
        for end, values in (("array", paths.at_array_deg), ("point", paths.at_point_deg))
        for index, name in enumerate(("azimuth", "elevation"))
    }
    return angles | {
        "path_gain": Variable("point path", paths.gain, "1", "power gain; 0 pads"),
        "los": Variable("point", paths.los.astype(np.int8), "1", "1 if the first path is direct"),
        "total_gain": Variable("point", paths.total_gain, "1", "of all paths, stored or not"),
        "checked_gain": Variable(
            "point", with_more, "1", "the same with more rays; NaN if not checked"
        ),
    }
