"""The simulations around a search for the places of one kind of device.

Until the search has run, the devices stand in placeholders, so that the jobs can be planned.
"""

import math
from collections.abc import Sequence
from typing import Any

from rispipe.derived.band import with_subbands
from rispipe.derived.pilot_lengths import (
    searches_needed,
    usual_codebook,
    usual_repeats,
    with_pilot_settings,
)
from rispipe.derived.reruns import for_the_answer
from rispipe.derived.seeds import seed_apart
from rispipe.settings.amplifiers import REPEATER_SPACING, Amplifier
from rispipe.settings.kinds import DEVICE_KINDS, RIS, DeviceKind
from rispipe.settings.operations import OPERATIONS, SUBSURFACE, Scheme
from rispipe.settings.placement import FACADES, Candidate
from rispipe.settings.presentation import Answer
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import NO_SURFACES, Surfaces, System, place

SEARCH = "placement"
_POSITIONS = {"positions_m", "positions_deg"}
_REPLACED = {*_POSITIONS, "boresight_deg", "compass_deg"}
_USUAL_SUBSURFACE = 4

Place = tuple[tuple[float, ...], float]  # a position and a boresight


def with_places(simulation: Simulation, kind: DeviceKind, places: Sequence[Place]) -> Simulation:
    """Put devices at those places. On a wall, a repeater's antennas keep their own aim."""
    system = simulation.system
    system = system.with_setting(f"{kind.section}.positions_m", tuple(x for x, _ in places))
    if kind.reflects or system.placement_of(kind).candidates != FACADES:
        bearings = tuple(x for _, x in places) or 0.0
        system = system.with_setting(f"{kind.section}.boresight_deg", bearings)
    return simulation.model_copy(update={"system": system})


def places_of(system: System, kind: DeviceKind) -> list[Place]:
    own = system.section_of(kind)
    positions = own.positions_m or ()
    bearings = own.boresight_deg
    assert bearings != "auto"
    if not isinstance(bearings, tuple):
        bearings = (bearings or 0.0,) * len(positions)
    return list(zip(positions, bearings, strict=False))


def _placeholders(kind: DeviceKind, count: int) -> list[Place]:
    row = float(DEVICE_KINDS.index(kind))
    return [((float(index), row, -1.0), 0.0) for index in range(count)]


def candidates_as_devices(system: System) -> System:
    """Treat listed candidates as devices, so that they are converted and checked alike."""
    for kind in system.placed_kinds:
        own = system.section_of(kind)
        listed = system.placement_of(kind).candidates
        replaced = _REPLACED if kind.reflects or listed != FACADES else _POSITIONS
        keys: dict[str, Any] = {x: getattr(own, x) for x in own.model_fields_set - replaced}
        keys["positions_m"] = ()
        if isinstance(listed, tuple):
            for key in listed[0].model_dump(exclude_none=True):
                keys[key.replace("position", "positions")] = tuple(getattr(x, key) for x in listed)
        system = system.with_setting(kind.section, type(own)(**keys))
    return system


def awaiting_places(simulation: Simulation) -> Simulation:
    """Undo `candidates_as_devices`."""
    for kind in simulation.system.placed_kinds:
        placement = simulation.system.placement_of(kind)
        places = _placeholders(kind, placement.count)
        if placement.candidates != FACADES:
            places = places_of(simulation.system, kind)
            listed = tuple(Candidate(position_m=x, boresight_deg=bearing) for x, bearing in places)
            system = simulation.system.with_setting(f"{kind.section}.placement.candidates", listed)
            simulation = simulation.model_copy(update={"system": system})
        simulation = with_places(simulation, kind, places[: placement.count])
    return simulation


def judging_scheme(simulation: Simulation, kind: DeviceKind) -> str:
    """Pick the scheme that judges a device's places, preferring long-term to short-term."""

    def rank(scheme: Scheme) -> tuple[bool, bool]:
        operation = OPERATIONS[scheme.operation]
        return operation.adapts, bool(operation.own_rule)

    own = [x for x in simulation.parsed if OPERATIONS[x.operation].device == kind]
    return str(min(own, key=rank))


def _without_auto(system: System, kind: DeviceKind, scheme: str) -> System:
    """Give the `auto` settings typical values, since their searches need the places first.

    A repeater's gain and a fixed RIS's design depend too much on the place, and stay `auto`.
    """
    system = with_subbands(system)
    usual: dict[str, Any] = {}
    for name in searches_needed(system, [scheme]):
        patch = tuple(math.gcd(side, _USUAL_SUBSURFACE) for side in system.ris.largest_patch)
        usual[name] = patch if OPERATIONS[name].pilot_key == SUBSURFACE else usual_repeats(system)
    if (amplifier := system.ris.amplifier) and amplifier.gain_db == "auto":
        gain_db = min(float(Amplifier().gain_db), amplifier.max_gain_db)
        system = system.with_setting("ris.amplifier.gain_db", gain_db)
    system = system.with_setting(kind.codebook, usual_codebook(system, kind))
    return with_pilot_settings(system, usual)


def _alone(system: System, kind: DeviceKind) -> System:
    """Remove every other kind of device."""
    if kind == RIS:
        return system.with_setting("repeaters", None)
    return system.with_setting("ris", NO_SURFACES)


def rival_sites(system: System, kind: DeviceKind) -> list[tuple[float, ...]]:
    """List the RISs' given places or candidates, which a repeater's search also tries."""
    placement = system.ris.placement
    if kind == RIS or (placement and placement.candidates == FACADES):
        return []
    if placement and placement.candidates != FACADES:
        return [place(x.position_m or (), system.ris.height_m) for x in placement.candidates]
    return list(system.ris.sites)


def rival_count(system: System, kind: DeviceKind) -> int:
    """Count those, or else the walls that the RISs' own search tries."""
    placement = system.ris.placement
    return placement.tried if placement and kind != RIS else len(rival_sites(system, kind))


def panel_m(system: System, kind: DeviceKind) -> tuple[float, float]:
    """Return the width and the height of a device's array."""
    own = system.section_of(kind)
    if isinstance(own, Surfaces):
        rows, columns, spacing = own.envelope
    else:
        rows, columns, spacing = own.rows, own.columns, REPEATER_SPACING
    step_m = spacing * system.propagation.wavelength_m
    return columns * step_m, rows * step_m


def search_of(simulation: Simulation, answer: Answer, kind: DeviceKind) -> Simulation:
    """Build the search's simulation: a device at every candidate, with drops of its own."""
    scheme = judging_scheme(simulation, kind)
    tuning = simulation.tuning
    system = _without_auto(_alone(simulation.system, kind), kind, scheme)
    placement = system.placement_of(kind)
    scene = system.scene
    users = system.users
    if scene and users.positions_m is None:
        points = placement.points or max(scene.points // 4, 3 * users.count)
        system = system.with_setting("scene.points", points)
        system = system.with_setting("scene.seed", seed_apart(scene.seed, SEARCH))
    own = {"drops": tuning.drops, "realizations": tuning.realizations, "aim": None}
    own |= {"seed": seed_apart(simulation.seed, SEARCH)}
    search = for_the_answer(simulation, answer, [scheme]).model_copy(
        update=own | {"system": system}
    )
    if placement.candidates == FACADES:
        count = placement.tried + rival_count(simulation.system, kind)
        return with_places(search, kind, _placeholders(kind, count))
    listed = [(x.position_m or (), x.boresight_deg or 0.0) for x in placement.candidates]
    return with_places(search, kind, listed)


def first_devices(kind: DeviceKind, count: int) -> str:
    """Name the rerun that has only the first `count` devices."""
    return f"first_{count}" if kind == RIS else f"first_{count}_{kind.section}"


def fewer_devices(simulation: Simulation, answer: Answer) -> dict[str, Simulation]:
    """Return the reruns with only the first devices placed, which show what each one adds."""
    reruns = {}
    for kind in simulation.system.placed_kinds:
        rerun = for_the_answer(simulation, answer, [judging_scheme(simulation, kind)])
        rerun = rerun.model_copy(update={"system": _alone(rerun.system, kind)})
        places = places_of(simulation.system, kind)
        for count in range(1, len(places)):
            reruns[first_devices(kind, count)] = with_places(rerun, kind, places[:count])
    return reruns
