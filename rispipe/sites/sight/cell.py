"""The predicted RSRP all over a cell, from a map's lines of sight and any drive test."""

from typing import NamedTuple

import numpy as np
import shapely

from rispipe.arrays import Array
from rispipe.derived.cells import cell_element, other_cells, site_positions
from rispipe.derived.reference_power import reference_power_dbm
from rispipe.engine.channels.interference import cell_power_mw
from rispipe.propagation.level_fit import LevelFit, Levels
from rispipe.propagation.neighbours.network import cell_gain_dbi, cell_mount
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System
from rispipe.sites.buildings.geometry import MapGeometry
from rispipe.sites.drive_test.correction import typical_errors_db
from rispipe.sites.drive_test.samples import nearest_first, places_of, samples_of, standing
from rispipe.sites.scenery.cell_places import site_places
from rispipe.sites.scenery.geometry import grid_of
from rispipe.sites.sight.levels import DirectLevels

# A cell with no neighbours is taken to end here, or where the map does.
_LONE_REACH_M = 1000.0
_SECTOR_DEG = 120
_LEAST_SQUARE_M = 4.0
_MOST_SQUARES_ACROSS = 200
_MARGIN_M = 15.0  # beyond the outermost buildings, which is about a street
_MOST_SHOWN_PLACES = 3000


class Coverage(NamedTuple):
    """The outdoor squares of a grid."""

    position_m: Array  # [n, 3]
    square_m: float
    rsrp_dbm: Array  # ours: the median over the shadowing
    other_rsrp_dbm: Array  # that of the best other cell; −∞ with none
    in_sight: Array
    is_ours: Array  # whether it lies in our sector, and hears our cell best
    logged_m: Array  # [places, 3], of a drive test
    logged_dbm: Array


def reach_of(system: System) -> shapely.Polygon:
    """Return the disc around the BS that reaches the nearest other site."""
    bs = shapely.Point(system.bs.site[:2])
    others = site_positions(system)[1:] if system.has_other_cells else []
    apart_m = [bs.distance(shapely.Point(site[:2])) for site in others]
    return bs.buffer(min(filter(None, apart_m), default=_LONE_REACH_M))


def _grid(scene: MapGeometry, system: System) -> tuple[Array, float]:
    """Lay squares over the part of the map that is within reach. Return their middles and width."""
    known = shapely.MultiPoint([*scene.hull_m, system.bs.site[:2]]).convex_hull.buffer(_MARGIN_M)
    region = known.intersection(reach_of(system))
    low, high = np.reshape(region.bounds, (2, 2))
    square_m = float(max(np.ceil((high - low).max() / _MOST_SQUARES_ACROSS), _LEAST_SQUARE_M))
    x, y = (np.arange(first, last, square_m).round() for first, last in zip(low, high, strict=True))
    places = grid_of(x, y).reshape(-1, 2)
    points = scene.standing(places[shapely.contains_xy(region, places)], system.users.height_m)
    return points[np.isfinite(points[:, 2]) & ~scene.covered(points)], square_m


def _in_sector(system: System, points: Array) -> Array:
    east, north, _ = (points - system.bs.site).T
    off_deg = (np.degrees(np.arctan2(north, east)) - system.bs.boresight_deg + 180) % 360 - 180
    return np.asarray((abs(off_deg) <= _SECTOR_DEG / 2) | (system.bs.element == "isotropic"))


class _Log(NamedTuple):
    """A drive test, fitted over the whole cell."""

    position_m: Array
    rsrp_dbm: Array
    fit: LevelFit
    typical_db: tuple[float, float]  # the model's error in sight, and out of it


def _log(scene: MapGeometry, simulation: Simulation, levels: DirectLevels) -> _Log | None:
    system, source = simulation.system, simulation.drive_source
    if not (source and system.measurements):
        return None
    positions, levels_db = samples_of(system.measurements, source)
    points, covered = standing(scene, system, positions)
    many = system.measurements.model_copy(update={"places": _MOST_SHOWN_PLACES})
    shown_m, logged_db, *_ = places_of(many, source.square_m, points, levels_db, covered, None)
    in_sight = scene.sees(shown_m, np.array(system.bs.site))
    measured_db = logged_db - (source.reference_dbm or 0)
    model = Levels(shown_m, levels.direct_db(shown_m, in_sight, source.is_rsrp))
    fitted = nearest_first(shown_m, None)[: system.measurements.places]
    if not source.is_rsrp:
        logged_db = logged_db + reference_power_dbm(system) + levels.antennas_db(shown_m, in_sight)
    fit = LevelFit.of(model.at(fitted), measured_db[fitted])
    return _Log(shown_m, logged_db, fit, typical_errors_db(measured_db - model.traced_db, in_sight))


def _best_other_db(
    scene: MapGeometry, system: System, levels: DirectLevels, points: Array, log: _Log | None
) -> Array:
    """Return the level of the strongest other cell, over our reference power.

    A site beyond the map counts as out of sight. The other sectors of our own site are left out.
    """
    best_db = np.full(len(points), -np.inf)
    if not system.has_other_cells:
        return best_db
    for number, site in list(enumerate(site_places(scene, system)[0]))[1:]:
        in_sight = scene.sees(points, site) & scene.is_mapped(site)
        gain_db = levels.gain_db(points, site, in_sight)
        gain_db += np.where(in_sight, *log.typical_db) if log else 0
        for cell in (x for x in other_cells(system) if x.site == number):
            mount = cell_mount(cell, system)._replace(site=tuple(site))
            pattern_db = levels.antenna_db(points, mount, cell_element(system), in_sight)
            best_db = np.maximum(best_db, gain_db + pattern_db)
    power_db = 10 * np.log10(cell_power_mw(system) / system.radio.bs_power_mw)
    return np.asarray(best_db + power_db + cell_gain_dbi(system) + system.users.gain_dbi)


def cell_coverage(scene: MapGeometry, simulation: Simulation) -> Coverage:
    system = simulation.system
    levels = DirectLevels(simulation)
    points, square_m = _grid(scene, system)
    in_sight = scene.sees(points, np.array(system.bs.site))
    isotropic_db = levels.direct_db(points, in_sight, with_antennas=False)
    level_db = isotropic_db + levels.antennas_db(points, in_sight)
    if log := _log(scene, simulation, levels):
        is_rsrp = simulation.drive_source and simulation.drive_source.is_rsrp
        level_db = level_db + log.fit.correction_db(
            Levels(points, level_db if is_rsrp else isotropic_db)
        )
    other_db = _best_other_db(scene, system, levels, points, log)
    sent_dbm = reference_power_dbm(system) - system.propagation.ue_bs.extra_loss_db
    return Coverage(
        position_m=points,
        square_m=square_m,
        rsrp_dbm=sent_dbm + level_db,
        other_rsrp_dbm=sent_dbm + other_db,
        in_sight=in_sight,
        is_ours=_in_sector(system, points) & (level_db >= other_db),
        logged_m=log.position_m if log else np.empty((0, 3)),
        logged_dbm=log.rsrp_dbm if log else np.empty(0),
    )
