"""A drive test's samples in the scene's metres, and the places that stand for them."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rispipe.arrays import Array
from rispipe.derived.reference_power import reference_power_dbm
from rispipe.errors import InputError
from rispipe.propagation.level_fit import FOLDS, squares_of
from rispipe.propagation.ue_positions import given_positions, ground_to_area_m
from rispipe.reading.account import Account
from rispipe.reading.drive_log import DriveLog, read_drive_log
from rispipe.reading.selection import Selection
from rispipe.reading.text import MAX_LOG_BYTES, read_bytes
from rispipe.settings.measurements import FEWEST_PLACES, DriveSource, Measurements
from rispipe.settings.system import System, Users
from rispipe.sites.coordinates import Projection, projection_of
from rispipe.sites.scenery.geometry import Geometry
from rispipe.streams import Streams

_SQUARES_M = (2.0, 5.0, 10.0)


class Places(NamedTuple):
    position_m: Array  # [n, 3]: of each square's most central sample
    level_db: Array  # its median
    samples: Array  # how many it has
    indoors: int  # samples that are left out, under a roof
    off_scene: int  # or with no ground under them


def _digest(file: str) -> str:
    return hashlib.sha256(read_bytes(Path(file), MAX_LOG_BYTES)).hexdigest()


@lru_cache(maxsize=4)
def _read_once(file: str, sha256: str, cells: Sequence[str] | None, chosen: Selection) -> DriveLog:
    return read_drive_log(Path(file), cells, chosen)


def _log(settings: Measurements, sha256: str) -> DriveLog:
    """Read the log, or take it from the cache, since each point of a sweep names the same file."""
    return _read_once(settings.file, sha256, settings.cell, Selection.of("measurements", settings))


def _in_metres(log: DriveLog, projection: Projection | None) -> Array:
    if not projection:
        return log.positions
    return np.column_stack([projection.of_many(log.positions), log.positions[:, 2:]])


def _square_m(positions: Array, settings: Measurements) -> float:
    if settings.square_m != "auto":
        return settings.square_m
    fitting = (x for x in _SQUARES_M if len(set(squares_of(positions, x))) <= settings.places)
    return next(fitting, _SQUARES_M[-1])


def drive_source(system: System) -> tuple[DriveSource, Account]:
    """Read a system's drive log, and describe it. The `system` must still have its latitudes."""
    settings = system.measurements
    assert settings
    sha256 = _digest(settings.file)
    log = _log(settings, sha256)
    projection = projection_of(system) if log.in_degrees else None
    if log.in_degrees and not projection:
        raise InputError(
            f"{settings.file}: nothing ties its latitudes to the scene. Give the [latitude, "
            "longitude] of the scene's x = y = 0 as system.scene.origin_deg."
        )
    positions = _in_metres(log, projection)
    square_m = _square_m(positions, settings)
    squares = len(set(squares_of(positions, square_m)))
    frame = {"crs": projection.crs, "origin_deg": projection.origin} if projection else {}
    keys = {"sha256": sha256, "square_m": square_m, "squares": squares}
    keys["reference_dbm"] = reference_power_dbm(system) if log.is_rsrp else None
    source = DriveSource.model_validate(keys | frame)
    if (blocks := len(set(squares_of(positions, source.block_m)))) < FOLDS:
        raise InputError(
            f"{settings.file}: its samples lie in {blocks} squares of {source.block_m:g} m, and a "
            f"fit needs {FOLDS}. Measure a longer route."
        )
    return source, log.account


def standing(scene: Geometry, system: System, positions: Array) -> tuple[Array, Array]:
    """Give each sample its z, which is NaN off the scene, and tell which have a roof over them."""
    assert system.measurements
    points = scene.standing(positions, system.measurements.height_m)
    if positions.shape[1] == 3:
        points[:, 2] = np.where(np.isnan(points[:, 2]), np.nan, positions[:, 2])
    return points, scene.covered(np.nan_to_num(points))


def samples_of(settings: Measurements, source: DriveSource) -> tuple[Array, Array]:
    """Return the samples' positions in metres, and their levels."""
    if _digest(settings.file) != source.sha256:
        raise InputError(f"{settings.file}: changed after the study was read. Run it again.")
    log = _log(settings, source.sha256)
    projection = Projection(source.crs, source.origin_deg) if source.crs else None
    return _in_metres(log, projection), log.levels_db


def nearest_first(positions: Array, users: Users | None) -> Array:
    """Sort places by their distance from the UEs.

    Those inside the UE area, or all with no `users`, come in a random order, so that any few of
    them spread all over it.
    """
    if users is None:
        distances = np.zeros(len(positions))
    elif users.positions_m is None:
        distances = np.array([ground_to_area_m(users, tuple(x)) for x in positions])
    else:
        listed = KDTree(given_positions(users)[:, :2])
        distances = np.asarray(listed.query(positions[:, :2])[0])
    return np.lexsort((Streams(0, 0)("drive test").random(len(positions)), distances))


def places_of(
    settings: Measurements,
    square_m: float,
    points: Array,
    levels_db: Array,
    covered: Array,
    users: Users | None,
) -> Places:
    """Pool the samples, as `standing` gives them, and keep the places nearest to `users`."""
    off_scene = np.isnan(points[:, 2])
    indoors = covered & ~off_scene
    outdoors = ~(indoors | off_scene)
    squares = squares_of(points[outdoors], square_m)
    order = np.argsort(squares, kind="stable")
    members = np.split(np.flatnonzero(outdoors)[order], np.flatnonzero(np.diff(squares[order])) + 1)
    if len(members) < FEWEST_PLACES:
        raise InputError(
            f"{settings.file}: of its {len(points)} samples, {off_scene.sum()} are off the scene "
            f"and {indoors.sum()} under a roof. That leaves under {FEWEST_PLACES} places. Check "
            "system.scene.origin_deg and system.crs, or the file's x and y."
        )

    def central(own: Array) -> Array:
        return np.asarray(own[np.linalg.norm(own - np.median(own, axis=0), axis=1).argmin()])

    positions = np.array([central(points[x]) for x in members])
    kept = np.sort(nearest_first(positions, users)[: settings.places])
    return Places(
        position_m=positions[kept],
        level_db=np.array([np.median(levels_db[members[x]]) for x in kept]),
        samples=np.array([len(members[x]) for x in kept]),
        indoors=int(indoors.sum()),
        off_scene=int(off_scene.sum()),
    )
