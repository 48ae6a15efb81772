"""The level that a site's model gives a direct link, before any drive test has corrected it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.trace_parts import BUILDINGS
from rispipe.propagation.frames import tilted, unit_vectors
from rispipe.propagation.paths import angles_of
from rispipe.propagation.patterns import pattern_of
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System
from rispipe.sites.buildings.geometry import MapGeometry
from rispipe.sites.sight.levels import DirectLevels
from rispipe.sites.tracing.tracer import at_scattering, paths_in


class Predicted(NamedTuple):
    level_db: Array  # −∞ where a trace found no path
    in_sight: Array


def _traced(system: System, shards: Sequence[xr.Dataset], with_antennas: bool) -> Predicted:
    assert system.scene
    pattern = pattern_of(system.bs.element) if with_antennas else None
    gains = []
    for stored in (paths for shard in shards for paths in paths_in(shard)):
        paths = at_scattering(stored, system.scene.scattering)
        weights: Array | float = 1.0
        if pattern:
            angles = tilted(angles_of(paths) - [system.bs.boresight_deg, 0], system.bs.tilt_deg)
            weights = pattern(unit_vectors(*np.radians(angles).T))
        gains.append(np.sum(paths["gain"].astype(float) * weights))
    antennas_db = system.bs.gain_dbi + system.users.gain_dbi if with_antennas else 0
    in_sight = np.concatenate([shard["los"].values for shard in shards]).astype(bool)
    with np.errstate(divide="ignore"):
        return Predicted(10 * np.log10(gains) + antennas_db, in_sight)


def predicted(
    simulation: Simulation, points: Array, kind: str, inputs: Sequence[xr.Dataset]
) -> Predicted:
    """Predict the level at `points`, with the antennas' gains if the log holds an RSRP.

    `inputs` has their traces, in the parts of that `kind`, or else a map's buildings.
    """
    system = simulation.system
    assert system.scene
    assert simulation.drive_source
    is_rsrp = simulation.drive_source.is_rsrp
    if system.scene.has_paths:
        return _traced(system, [x for x in inputs if x.attrs["part"].startswith(kind)], is_rsrp)
    built = next(x for x in inputs if x.attrs["part"] == BUILDINGS)
    in_sight = MapGeometry.of(system.scene, built).sees(points, np.array(system.bs.site))
    return Predicted(DirectLevels(simulation).direct_db(points, in_sight, is_rsrp), in_sight)
