"""Where the neighbouring cells stand, which way they face, and what area each one serves."""

import math
from typing import NamedTuple

from rispipe.settings.gain_grid import Rows
from rispipe.settings.system import System

OUR_SITE = 0
_RING = 6
# A disc of this radius has the area of a hexagonal cell, whose sites are 1 apart.
_RADIUS = math.sqrt(math.sqrt(3) / (2 * math.pi))
_LEAST_SPACING = 10  # times the UEs' least distance from an array
_SPACING_STEP_M = 10


class Cell(NamedTuple):
    site: int  # among `site_positions`
    sector: int
    boresight_deg: float
    width_deg: float  # of the wedge that it serves
    radius_m: float


def cell_element(system: System) -> str | Rows:
    assert system.neighbours
    return system.neighbours.element or system.bs.element


def sectors_of(system: System) -> int:
    """Return the sectors of each site."""
    assert system.neighbours
    return system.neighbours.sectors or (1 if cell_element(system) == "isotropic" else 3)


def usual_spacing_m(system: System) -> float:
    """Return the site spacing that puts the furthest UE at the edge of the studied cell."""
    users = system.users
    box = [(x, y) for x in users.x_range_m for y in users.y_range_m]
    places = users.positions_m or users.area_m or box
    furthest_m = max(math.dist(place[:2], system.bs.site[:2]) for place in places)
    spacing_m = max(2 * furthest_m, _LEAST_SPACING * users.min_distance_m)
    return float(math.ceil(spacing_m / _SPACING_STEP_M) * _SPACING_STEP_M)


def site_positions(system: System) -> list[tuple[float, ...]]:
    """Ours first. Another has a z only if it was given one."""
    own = system.neighbours
    assert own
    if own.spacing_m is None:
        return [system.bs.site, *(own.positions_m or ())]
    x, y, _ = system.bs.site
    angles = (math.radians(system.bs.boresight_deg + 360 * n / _RING) for n in range(_RING))
    ring = [(x + own.spacing_m * math.cos(a), y + own.spacing_m * math.sin(a)) for a in angles]
    return [system.bs.site, *ring]


def other_cells(system: System) -> list[Cell]:
    """List every sector of every site, except the studied cell."""
    own = system.neighbours
    if not own or not own.has_cells:
        return []
    sites = [position[:2] for position in site_positions(system)]
    sectors = sectors_of(system)
    width_deg = 360 / sectors
    given = system.bs.boresight_deg if own.boresight_deg is None else own.boresight_deg
    bearings = given if isinstance(given, tuple) else (given,) * len(sites)
    cells = []
    for index, (site, bearing) in enumerate(
        zip(sites, (system.bs.boresight_deg, *bearings), strict=False)
    ):
        apart_m = [math.dist(site, other) for n, other in enumerate(sites) if n != index]
        radius_m = _RADIUS * min(apart_m, default=usual_spacing_m(system))
        cells += [
            Cell(index, sector, bearing + sector * width_deg, width_deg, radius_m)
            for sector in range(sectors)
        ]
    return cells[1:]
