"""Checks that a deployment is inside the range of its large-scale model."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from rispipe.propagation.large_scale import LARGE_SCALE_MODELS, Office38901, Urban38901
from rispipe.propagation.ue_positions import (
    corners,
    nearest_users,
    possible_users,
)
from rispipe.reading.findings import Finding, finding
from rispipe.settings.propagation import MICROCELL, MICROCELL_CARRIER_GHZ, Microcell
from rispipe.settings.system import Mount, System, Users, place

Place = tuple[float, float, float]

# A BS that is so many times as high as the model's own gets a note, even on a real site.
_HIGHER = 2


def check_model_range(system: System) -> Iterator[Finding]:
    settings = system.propagation
    model = LARGE_SCALE_MODELS.get(settings.model)
    if settings.model == MICROCELL and settings.carrier_ghz != MICROCELL_CARRIER_GHZ:
        yield finding(
            "propagation.carrier_ghz propagation.model",
            "the microcell model has no carrier frequency, so this would change nothing. "
            "Set propagation.model to umi or uma, or inh for a room, or change "
            "propagation.microcell.",
        )
    if settings.model != MICROCELL and settings.microcell != Microcell():
        message = f"these constants have no effect on the {settings.model} model."
        yield finding("propagation.microcell propagation.model", message, is_error=False)
    if isinstance(model, Urban38901):
        yield from _check_urban(system, model)
    if isinstance(model, Office38901):
        yield from _check_office(system, model)


def _furthest_m(users: Users, site: Place) -> float:
    """Return the greatest ground distance that a UE can have from `site`."""
    places = corners(users) if users.positions_m is None else users.positions_m
    return max(math.dist(place[:2], site[:2]) for place in places)


def _outside(
    name: str, keys: str, what: str, values: list[float], limits: tuple[float, float], fix: str
) -> Iterator[Finding]:
    for value in values:
        if not limits[0] <= value <= limits[1]:
            yield finding(
                f"{keys} propagation.model",
                f"{what} is {value:.4g}, and {name} holds from {limits[0]:g} to "
                f"{limits[1]:g}. {fix}.",
            )
            return


def _check_carrier(system: System, limits: tuple[float, float]) -> Iterator[Finding]:
    name = system.propagation.model
    carrier = system.propagation.carrier_ghz
    fix = "Choose a carrier in that range"
    yield from _outside(
        name, "propagation.carrier_ghz", "the carrier in GHz", [carrier], limits, fix
    )


def _check_office(system: System, model: Office38901) -> Iterator[Finding]:
    yield from _check_carrier(system, model.carrier_range_ghz)
    users = possible_users(system)
    distances = [math.dist(x, system.bs.site) for x in system.array_sites[1:]]
    for mount in (Mount(site, 0, 0) for site in system.array_sites):
        each = np.linalg.norm(np.vstack([users, nearest_users(system, mount)]) - mount.site, axis=1)
        distances += [each.min(), each.max()]
    yield from _outside(
        system.propagation.model,
        "users.positions_m users.x_range_m users.y_range_m ris.positions_m users.min_distance_m",
        "a link's possible length in m",
        distances,
        model.distance_range_m,
        "Place the BS, the RISs and the UEs in one room",
    )


def _check_urban(system: System, model: Urban38901) -> Iterator[Finding]:
    name = system.propagation.model
    users = system.users
    bs = system.bs.site
    surfaces = system.array_sites[1:]

    outside = partial(_outside, name)
    yield from _check_carrier(system, model.carrier_range_ghz)
    heights = [place(position, users.height_m)[2] for position in users.positions_m or [(0, 0)]]
    yield from outside(
        "users.positions_m users.height_m",
        "a UE's height in m",
        heights,
        model.ut_height_range_m,
        "Set users.height_m, usually to 1.5",
    )
    yield from outside(
        "ris.height_m ris.positions_m bs.height_m repeaters.height_m repeaters.positions_m",
        "the height in m of a RIS–BS link's lower end",
        [min(site[2], bs[2]) for site in surfaces],
        model.ut_height_range_m,
        "Change ris.height_m",
    )
    if bs[2] < model.ut_height_range_m[0]:
        yield finding("bs.height_m bs.position_m", f"the BS is too low for {name}. Raise it.")
    yield from outside(
        "users.positions_m users.x_range_m users.y_range_m",
        "a UE's possible ground distance in m from an array",
        [_furthest_m(users, site) for site in (bs, *surfaces)],
        model.ground_range_m,
        "Move the UEs",
    )
    yield from outside(
        "ris.positions_m bs.position_m repeaters.positions_m",
        "a RIS's ground distance in m from the BS",
        [math.dist(site[:2], bs[:2]) for site in surfaces],
        model.ground_range_m,
        "Move the RIS",
    )
    for keys, array, sites in (
        ("bs.height_m", "the BS", [bs]),
        ("ris.height_m", "a RIS", surfaces),
    ):
        unusual = {site[2] for site in sites} - {model.nominal_bs_height_m}
        if system.scene:  # No real mast or wall has the nominal height.
            unusual &= {bs[2]} if bs[2] > _HIGHER * model.nominal_bs_height_m else set()
        advice = " For a mast above the roofs, `uma` fits better." * (
            name == "umi" and bool(system.scene)
        )
        for height in unusual:
            yield finding(
                f"{keys} propagation.model",
                f"{array} is {height:g} m high, and {name} was fitted for "
                f"{model.nominal_bs_height_m:g} m: its links to the UEs are extrapolated.{advice}",
                is_error=False,
            )
