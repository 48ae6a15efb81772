"""The simulations around a search for the RISs' places.

Until the search has run, the RISs stand in placeholders, so that the jobs can be planned.
"""

import math
from collections.abc import Sequence
from typing import Any

from rispipe.derived.band import with_subbands
from rispipe.derived.pilot_lengths import searches_needed, usual_repeats, with_pilot_settings
from rispipe.derived.reruns import for_the_answer
from rispipe.settings.amplifiers import Amplifier
from rispipe.settings.operations import OPERATIONS, SUBSURFACE
from rispipe.settings.placement import FACADES, Candidate
from rispipe.settings.presentation import Answer
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import Surfaces, System
from rispipe.streams import Streams

SEARCH = "placement"
FIRST = "first"
_REPLACED = {"positions_m", "positions_deg", "boresight_deg", "compass_deg"}
_USUAL_SUBSURFACE = 4

Place = tuple[tuple[float, ...], float]  # a position and a boresight


def with_places(simulation: Simulation, places: Sequence[Place]) -> Simulation:
    system = simulation.system.with_setting("ris.positions_m", tuple(x for x, _ in places))
    system = system.with_setting("ris.boresight_deg", tuple(x for _, x in places) or 0.0)
    return simulation.model_copy(update={"system": system})


def places_of(ris: Surfaces) -> list[Place]:
    return [(x, mount.boresight_deg) for x, mount in zip(ris.positions_m, ris.mounts, strict=False)]


def _placeholders(count: int) -> list[Place]:
    return [((float(index), 0.0, -1.0), 0.0) for index in range(count)]


def candidates_as_ris(system: System) -> System:
    """So that listed candidates are projected, grounded and checked as RISs are."""
    ris = system.ris
    if not ris.placement:
        return system
    keys: dict[str, Any] = {x: getattr(ris, x) for x in ris.model_fields_set - _REPLACED}
    keys["positions_m"] = ()
    if isinstance(listed := ris.placement.candidates, tuple):
        for key in listed[0].model_dump(exclude_none=True):
            keys[key.replace("position", "positions")] = tuple(getattr(x, key) for x in listed)
    return system.with_setting("ris", Surfaces(**keys))


def awaiting_places(simulation: Simulation) -> Simulation:
    """The reverse of `candidates_as_ris`."""
    if not (placement := simulation.system.ris.placement):
        return simulation
    if placement.candidates == FACADES:
        return with_places(simulation, _placeholders(placement.count))
    places = places_of(simulation.system.ris)
    listed = tuple(Candidate(position_m=x, boresight_deg=bearing) for x, bearing in places)
    system = simulation.system.with_setting("ris.placement.candidates", listed)
    return with_places(simulation.model_copy(update={"system": system}), places[: placement.count])


def judging_scheme(simulation: Simulation) -> str:
    """The first that holds its phases, since it costs least; or else the first with a RIS."""
    with_ris = [scheme for scheme in simulation.parsed if scheme.phases]
    return str(min(with_ris, key=lambda scheme: OPERATIONS[scheme.operation].adapts))


def _without_auto(system: System, scheme: str) -> System:
    """The other searches need the places first, so their settings get values that suit most."""
    system = with_subbands(system)
    usual: dict[str, Any] = {}
    for name in searches_needed(system, [scheme]):
        patch = tuple(math.gcd(side, _USUAL_SUBSURFACE) for side in system.ris.largest_patch)
        usual[name] = patch if OPERATIONS[name].pilot_key == SUBSURFACE else usual_repeats(system)
    if (amplifier := system.ris.amplifier) and amplifier.gain_db == "auto":
        gain_db = min(float(Amplifier().gain_db), amplifier.max_gain_db)
        system = system.with_setting("ris.amplifier.gain_db", gain_db)
    return with_pilot_settings(system, usual)


def search_of(simulation: Simulation, answer: Answer) -> Simulation:
    """With a RIS at every candidate, on drops and points that are never reported."""
    scheme = judging_scheme(simulation)
    tuning = simulation.tuning
    system = _without_auto(simulation.system.with_setting("repeaters", None), scheme)
    placement = system.ris.placement
    scene = system.scene
    users = system.users
    assert placement
    if scene and users.positions_m is None:
        points = placement.points or max(scene.points // 4, 3 * users.count)
        system = system.with_setting("scene.points", points)
        system = system.with_setting("scene.seed", _apart(scene.seed))
    own = {"drops": tuning.drops, "realizations": tuning.realizations, "aim": None}
    own |= {"seed": _apart(simulation.seed)}
    search = for_the_answer(simulation, answer, [scheme]).model_copy(
        update=own | {"system": system}
    )
    if placement.candidates == FACADES:
        return with_places(search, _placeholders(placement.tried))
    listed = [(x.position_m or (), x.boresight_deg or 0.0) for x in placement.candidates]
    return with_places(search, listed)


def _apart(seed: int) -> int:
    return int(Streams(seed, 0).apart(SEARCH)("seed").integers(2**31))


def fewer_surfaces(simulation: Simulation, answer: Answer) -> dict[str, Simulation]:
    """The reruns with only the first RISs that were placed, which show what each one adds."""
    if not (placement := simulation.system.ris.placement):
        return {}
    rerun = for_the_answer(simulation, answer, [judging_scheme(simulation)])
    rerun = rerun.model_copy(update={"system": rerun.system.with_setting("repeaters", None)})
    places = places_of(simulation.system.ris)
    return {f"{FIRST}_{n}": with_places(rerun, places[:n]) for n in range(1, placement.count)}
