"""Checks that the neighbours are said in one way, and can stand where they are put."""

import itertools
import math
from collections.abc import Iterator

from rispipe.derived.cells import cell_element, other_cells, site_positions, usual_spacing_m
from rispipe.propagation.large_scale import LARGE_SCALE_MODELS, Office38901, Urban38901
from rispipe.reading.findings import Finding, finding
from rispipe.settings.neighbours import PLACE_KEYS, Neighbours
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System


def check_neighbours(simulation: Simulation) -> Iterator[Finding]:
    system = simulation.system
    if not (own := system.neighbours):
        return
    if simulation.drop_sources:
        if own.has_cells:
            yield finding(
                PLACE_KEYS,
                "the links come from drop files, which do not say where anything stands. Put the "
                "neighbours' links in the files, or give neighbours.noise_rise_db.",
            )
    elif own.spacing_m is not None and own.positions_m is not None:
        yield finding(PLACE_KEYS, "a ring and a list both place the sites. Keep one.")
    elif own.has_cells:
        if unfit := list(_check_sites(system, own)):
            yield from unfit
        else:
            yield from _check_sectors(system, own)
            yield from _check_range(system)
    elif "noise_rise_db" not in own.model_fields_set:
        yield finding(
            "neighbours",
            "does not say where they are. Give spacing_m, positions_m, positions_deg or "
            "positions_file; or in their place a noise_rise_db.",
        )


def _check_sites(system: System, own: Neighbours) -> Iterator[Finding]:
    sites = site_positions(system)
    if isinstance(own.boresight_deg, tuple) and len(own.boresight_deg) != len(sites) - 1:
        yield finding(
            f"neighbours.boresight_deg neighbours.compass_deg {PLACE_KEYS}",
            f"there are {len(own.boresight_deg)} angles for {len(sites) - 1} sites. Give one for "
            "all, or one for each.",
        )
    if not other_cells(system):
        message = "lists no site, and ours has one sector. List some, or set sectors to 3."
        yield finding(PLACE_KEYS, message)
    least_m = 2 * system.users.min_distance_m
    for (first, one), (second, other) in itertools.combinations(enumerate(sites), 2):
        if (apart_m := math.dist(one[:2], other[:2])) < least_m:
            whose = f"site {first}" if first else "our BS"
            yield finding(
                PLACE_KEYS,
                f"site {second} is {apart_m:.0f} m from {whose}, which leaves no room for their "
                f"UEs. Keep sites {least_m:g} m apart (twice users.min_distance_m). List each "
                "once, and not ours: neighbours.sectors makes their cells.",
            )
            return


def _check_sectors(system: System, own: Neighbours) -> Iterator[Finding]:
    keys = "neighbours.sectors neighbours.element"
    is_isotropic = cell_element(system) == "isotropic"
    if own.sectors == 3 and is_isotropic:
        message = (
            "isotropic sectors do not point anywhere, so our own site's other two are as loud as "
            "ours. Set bs.element to tr38901, or sectors to 1."
        )
        yield finding(keys, message, is_error=False)
    elif own.sectors == 1 and not is_isotropic:
        message = (
            "each other site is one sector antenna, which serves UEs all around it. Set sectors "
            "to 3, or neighbours.element to isotropic."
        )
        yield finding(keys, message, is_error=False)


def _check_range(system: System) -> Iterator[Finding]:
    name = system.propagation.model
    model = LARGE_SCALE_MODELS.get(name)
    if system.has_paths or not isinstance(model, Urban38901 | Office38901):
        return
    most_m = (model.ground_range_m if isinstance(model, Urban38901) else model.distance_range_m)[1]
    sites = site_positions(system)
    longest_m = max(
        math.dist(sites[cell.site][:2], system.bs.site[:2])
        + max(cell.radius_m, usual_spacing_m(system) / 2)
        for cell in other_cells(system)
    )
    if longest_m > most_m:
        yield finding(
            PLACE_KEYS,
            f"the neighbours' links can be {longest_m:.0f} m long, and {name} holds up to "
            f"{most_m:g} m, so the longest are extrapolated. Leave out the furthest sites.",
            is_error=False,
        )
