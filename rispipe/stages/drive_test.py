"""The `drive_test` stage: the measured places, and what they add to each direct link's level."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.drive_parts import PLACES
from rispipe.derived.trace_parts import DRIVEN, POINTS
from rispipe.errors import InputError
from rispipe.propagation.level_fit import FOLDS, LevelFit, Levels, held_out, squares_of
from rispipe.settings.simulation import Simulation
from rispipe.sites.drive_test.correction import fit_variables, typical_errors_db
from rispipe.sites.drive_test.predictions import predicted
from rispipe.sites.drive_test.samples import places_of, samples_of, standing
from rispipe.sites.sources import source_of
from rispipe.storage.datasets import Variable, labelled, passed_on

_NEARLY_ALL = 0.9


def drive_test(simulation: Simulation, part: str, traces: Sequence[xr.Dataset]) -> xr.Dataset:
    """Make one part. `PLACES` needs any buildings of a map.

    `LEVELS` needs the pool and the `PLACES`, and then their traces to the BS or those buildings.
    """
    variables = _places(simulation, traces) if part == PLACES else _levels(simulation, *traces)
    return labelled("drive_test", simulation, variables).assign_attrs(part=part)


def _places(simulation: Simulation, inputs: Sequence[xr.Dataset]) -> dict[str, Variable]:
    system = simulation.system
    assert system.measurements
    assert simulation.drive_source
    positions, levels_db = samples_of(system.measurements, simulation.drive_source)
    points, covered = source_of(system, inputs).ask(standing, system, positions)
    square_m = simulation.drive_source.square_m
    places = places_of(system.measurements, square_m, points, levels_db, covered, system.users)
    unit = "dBm" if simulation.drive_source.is_rsrp else "dB"
    return {
        "point_position_m": Variable("point axis", places.position_m, "m", "a measured place"),
        "level_db": Variable("point", places.level_db, unit, "median of its samples"),
        "samples": Variable("point", places.samples, "1", "samples in its square"),
        "trace_drive_indoors": Variable("", places.indoors, "1", "samples under a roof"),
        "trace_drive_off_scene": Variable("", places.off_scene, "1", "samples off the scene"),
    }


def _root_mean_square(errors: Array) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def _levels(
    simulation: Simulation, pool: xr.Dataset, places: xr.Dataset, *traces: xr.Dataset
) -> dict[str, Variable]:
    settings = simulation.system.measurements
    source = simulation.drive_source
    assert settings
    assert source
    positions = places["point_position_m"].values
    level_db, in_sight = predicted(simulation, positions, DRIVEN, traces)
    every = Levels(positions, level_db)
    reached = np.isfinite(every.traced_db)
    if len(set(squares_of(every.position_m[reached], source.block_m))) < FOLDS:
        fix = "Check the BS's position, or raise system.scene.depth and rays."
        raise InputError(
            f"{settings.file}: {reached.sum()} of its {len(reached)} places have a link to the BS, "
            "and those are too few or too close together to fit. "
            + ("Measure over a larger area." if reached.all() else fix)
        )
    known = every.at(reached)
    in_sight = in_sight[reached]
    measured_db = places["level_db"].values[reached] - (source.reference_dbm or 0)
    reference_dbm = np.nan if source.reference_dbm is None else source.reference_dbm
    fit = LevelFit.of(known, measured_db)
    before_db = known.traced_db - measured_db
    after_db, gaps_m = held_out(known, measured_db, source.block_m)
    # The error on those places says nothing of points that are further from a measurement.
    far_m = max(float(np.quantile(gaps_m, _NEARLY_ALL)), source.block_m)

    in_sight_db, blocked_db = typical_errors_db(-before_db, in_sight)

    pooled = pool["point_position_m"].values
    points = Levels(pooled, predicted(simulation, pooled, POINTS, traces).level_db)
    has_path = np.isfinite(points.traced_db)
    correction_db = np.zeros(len(has_path))
    correction_db[has_path] = fit.correction_db(points.at(has_path))
    is_far = fit.distance_m(points.position_m) > far_m
    facts = {
        "places": (len(measured_db), "1", "places in the fit"),
        "unreached": (np.sum(~reached), "1", "places left out, since no path reaches them"),
        "samples": (places["samples"].values[reached].sum(), "1", "samples in the fit"),
        "error_before_db": (_root_mean_square(before_db), "dB", "rms error of the model"),
        "error_db": (_root_mean_square(after_db), "dB", "rms error on places left out of the fit"),
        "slope": (fit.slope, "1", "dB measured for each dB predicted"),
        "in_sight": (in_sight.sum(), "1", "places in the fit that see the BS"),
        "in_sight_db": (in_sight_db, "dB", "added to every route to a UE"),
        "blocked_db": (blocked_db, "dB", "added to the neighbours' links that are out of sight"),
        "reference_dbm": (reference_dbm, "dBm", "the RSRP's reference power; NaN for a path gain"),
        "far_m": (far_m, "m", "beyond which a point is far from every place"),
        "far": (is_far.mean(), "1", "share of the pool that is far from every place"),
    }
    return {
        "point_position_m": Variable("point axis", points.position_m, "m", "where a UE may stand"),
        "correction_db": Variable("point", correction_db, "dB", "added to its direct link"),
        "is_far": Variable("point", is_far.astype(np.int8), "1", "1 if far from every place"),
        **fit_variables(fit),
        "in_sight": Variable("place", in_sight.astype(np.int8), "1", "1 if it sees the BS"),
        "measured_db": Variable(
            "place", measured_db, "dB", "path gain; from an RSRP, with antennas"
        ),
        "error_before_db": Variable("place", before_db, "dB", "predicted less measured"),
        "error_after_db": Variable("place", after_db, "dB", "fitted without it, less measured"),
        **passed_on(places, "trace_drive_indoors", "trace_drive_off_scene"),
        **{f"trace_drive_{name}": Variable("", *fact) for name, fact in facts.items()},
    }
