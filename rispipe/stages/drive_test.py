"""The `drive_test` stage: the measured places, and what they add to each direct link's level."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.drive_parts import PLACES
from rispipe.derived.trace_parts import DRIVEN, POINTS
from rispipe.errors import InputError
from rispipe.propagation.frames import tilted, unit_vectors
from rispipe.propagation.level_fit import FOLDS, LevelFit, Levels, held_out, squares_of
from rispipe.propagation.paths import angles_of
from rispipe.propagation.patterns import pattern_of
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System
from rispipe.sites.drive_test.samples import places_of, samples_of, standing
from rispipe.sites.tracing.block_scene import as_built
from rispipe.sites.tracing.sionna_process import in_sionna
from rispipe.sites.tracing.tracer import at_scattering, paths_in
from rispipe.storage.datasets import Variable, labelled, passed_on

_FEWEST_IN_SIGHT = 3
_NEARLY_ALL = 0.9


def drive_test(simulation: Simulation, part: str, traces: Sequence[xr.Dataset]) -> xr.Dataset:
    """`LEVELS` needs the pool, the `PLACES`, and their traces to the BS. Those need buildings."""
    variables = _places(simulation, traces) if part == PLACES else _levels(simulation, *traces)
    return labelled("drive_test", simulation, variables).assign_attrs(part=part)


def _places(simulation: Simulation, inputs: Sequence[xr.Dataset]) -> dict[str, Variable]:
    system = simulation.system
    assert system.measurements
    assert simulation.drive_source
    positions, levels_db = samples_of(system.measurements, simulation.drive_source)
    with as_built(system, inputs) as built:
        points, covered = in_sionna(standing, built, positions)
    places = places_of(system, simulation.drive_source.square_m, points, levels_db, covered)
    unit = "dBm" if simulation.drive_source.is_rsrp else "dB"
    return {
        "point_position_m": Variable("point axis", places.position_m, "m", "a measured place"),
        "level_db": Variable("point", places.level_db, unit, "median of its samples"),
        "samples": Variable("point", places.samples, "1", "samples in its square"),
        "trace_drive_indoors": Variable("", places.indoors, "1", "samples under a roof"),
        "trace_drive_off_scene": Variable("", places.off_scene, "1", "samples off the scene"),
    }


def _traced_db(system: System, shards: Sequence[xr.Dataset], with_antennas: bool) -> Array:
    """Each point's gain, which is −∞ with no path. An RSRP has the antennas' gains in it."""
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
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(gains) + antennas_db)


def _reference_dbm(system: System, excess_db: Array, in_sight: Array) -> float:
    """The cell's own; or else that with which the trace is right at the median place in sight."""
    settings = system.measurements
    assert settings
    if settings.reference_power_dbm is not None:
        return settings.reference_power_dbm
    if in_sight.sum() < _FEWEST_IN_SIGHT:
        raise InputError(
            f"{settings.file}: only {in_sight.sum()} of its places see the BS, too few to tell the "
            "RSRP's reference power. Give system.measurements.reference_power_dbm."
        )
    return float(np.median(excess_db[in_sight]))


def _root_mean_square(errors: Array) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def _levels(
    simulation: Simulation, pool: xr.Dataset, places: xr.Dataset, *traces: xr.Dataset
) -> dict[str, Variable]:
    system = simulation.system
    settings = system.measurements
    source = simulation.drive_source
    assert settings
    assert source
    is_rsrp = source.is_rsrp
    driven, pooled = (
        [x for x in traces if x.attrs["part"].startswith(kind)] for kind in (DRIVEN, POINTS)
    )
    every = Levels(places["point_position_m"].values, _traced_db(system, driven, is_rsrp))
    reached = np.isfinite(every.traced_db)
    if len(set(squares_of(every.position_m[reached], source.block_m))) < FOLDS:
        raise InputError(
            f"{settings.file}: the trace reaches {reached.sum()} of its {len(reached)} places, too "
            "few or too close together to fit. Check the BS's position, or raise "
            "system.scene.depth and rays."
        )
    known = every.at(reached)
    in_sight = np.concatenate([x["los"].values for x in driven]).astype(bool)[reached]
    measured_db = places["level_db"].values[reached]
    reference_dbm = np.nan
    if is_rsrp:
        reference_dbm = _reference_dbm(system, measured_db - known.traced_db, in_sight)
        measured_db = measured_db - reference_dbm
    fit = LevelFit.of(known, measured_db)
    before_db = known.traced_db - measured_db
    after_db, gaps_m = held_out(known, measured_db, source.block_m)
    # The error on those places says nothing of points that are further from a measurement.
    far_m = max(float(np.quantile(gaps_m, _NEARLY_ALL)), source.block_m)

    points = Levels(pool["point_position_m"].values, _traced_db(system, pooled, is_rsrp))
    has_path = np.isfinite(points.traced_db)
    correction_db = np.zeros(len(has_path))
    correction_db[has_path] = fit.correction_db(points.at(has_path))
    is_far = fit.distance_m(points.position_m) > far_m
    facts = {
        "places": (len(measured_db), "1", "places in the fit"),
        "unreached": (np.sum(~reached), "1", "places left out, since no path reaches them"),
        "samples": (places["samples"].values[reached].sum(), "1", "samples in the fit"),
        "error_before_db": (_root_mean_square(before_db), "dB", "rms error of the trace"),
        "error_db": (_root_mean_square(after_db), "dB", "rms error on places left out of the fit"),
        "slope": (fit.slope, "1", "dB measured for each dB traced"),
        "range_m": (fit.range_m, "m", "over which the remaining error is alike"),
        "reference_dbm": (reference_dbm, "dBm", "the RSRP's reference power; NaN for a path gain"),
        "far_m": (far_m, "m", "beyond which a point is far from every place"),
        "far": (is_far.mean(), "1", "share of the pool that is far from every place"),
    }
    return {
        "point_position_m": Variable("point axis", points.position_m, "m", "where a UE may stand"),
        "correction_db": Variable("point", correction_db, "dB", "added to its direct link"),
        "is_far": Variable("point", is_far.astype(np.int8), "1", "1 if far from every place"),
        "place_position_m": Variable("place axis", known.position_m, "m", "a measured place"),
        "in_sight": Variable("place", in_sight.astype(np.int8), "1", "1 if it sees the BS"),
        "measured_db": Variable(
            "place", measured_db, "dB", "path gain; from an RSRP, with antennas"
        ),
        "error_before_db": Variable("place", before_db, "dB", "traced less measured"),
        "error_after_db": Variable("place", after_db, "dB", "fitted without it, less measured"),
        **passed_on(places, "trace_drive_indoors", "trace_drive_off_scene"),
        **{f"trace_drive_{name}": Variable("", *fact) for name, fact in facts.items()},
    }
