"""The cases under which an answer is rerun: what if the site is not as the study says?"""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from rispipe.derived.cells import usual_spacing_m
from rispipe.settings.metrics import MEASURE_NAMES
from rispipe.settings.neighbours import Neighbours
from rispipe.settings.propagation import MICROCELL
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import Hardware

AS_GIVEN = "as-given"
WALLS = "walls"
NEIGHBOURS = "neighbours"
# Traces of two measured sites were this far off, one too strong and one too weak.
DIRECT_LINK_DOUBT_DB = 10.0
ROUGHNESS = {"half_rough": 0.5, "twice_rough": 2.0}
_OWN = "if_"
_LONGEST_ENDING = 24  # MATLAB's names are short
# A variable that ends in a measure's name would pass for a plugin's metric.
_NOT_AN_ENDING = (_OWN, *(f"_{measure}" for measure in MEASURE_NAMES))


class Case(NamedTuple):
    name: str  # in `what_if.csv`
    check: str  # ends the names of its variables in `se.nc`
    text: str  # follows "with"
    simulation: Simulation
    is_own: bool = (
        False  # written by the user, so it may change anything, and runs its own searches
    )


def _with_setting(simulation: Simulation, key: str, value: object) -> Simulation:
    return simulation.model_copy(update={"system": simulation.system.with_setting(key, value)})


def _walls(simulation: Simulation) -> Iterator[Case]:
    scene = simulation.system.scene
    if not scene or not scene.is_traced or not scene.scattering:
        return
    for check, factor in ROUGHNESS.items():
        scattering = min(factor * scene.scattering, 1.0)
        how = check.removesuffix("_rough")
        changed = _with_setting(simulation, "scene.scattering", scattering)
        yield Case(f"walls-{how}-rough", check, f"walls {how} as rough", changed)


def _direct_link(simulation: Simulation) -> Iterator[Case]:
    for how, shift in (("weaker", -1), ("stronger", 1)):
        text = f"direct links {DIRECT_LINK_DOUBT_DB:g} dB {how}"
        if simulation.system.measurements:
            text = f"direct links {how} by the drive test's error"
        changed = simulation.model_copy(update={"direct_link_shift": shift})
        yield Case(f"direct-link-{how}", f"{how}_direct", text, changed)


def _with_hardware(
    simulation: Simulation, name: str, text: str, hardware: Hardware
) -> Iterator[Case]:
    if simulation.uses_ris and simulation.system.ris.hardware.model_dump() != hardware.model_dump():
        changed = _with_setting(simulation, "ris.hardware", hardware)
        yield Case(name, name.replace("-", "_"), text, changed)


def _real_ris(simulation: Simulation) -> Iterator[Case]:
    measured = Hardware()
    text = f"a real RIS (one bit, {measured.loss_db:g} dB of loss)"
    return _with_hardware(simulation, "real-ris", text, measured)


def _ideal_ris(simulation: Simulation) -> Iterator[Case]:
    text = "an ideal RIS (any phase, no loss)"
    return _with_hardware(simulation, "ideal-ris", text, Hardware.ideal())


def _neighbours(simulation: Simulation) -> Iterator[Case]:
    """Yield the cases for interference: a network around a lone cell, or other loads in one."""
    system = simulation.system
    if simulation.drop_sources:
        return
    if not (given := system.neighbours):
        ring = Neighbours(spacing_m=usual_spacing_m(system))
        changed = _with_setting(simulation, "neighbours", ring)
        if system.scene and system.propagation.model == MICROCELL:  # which has no carrier
            model = "umi" if system.scene.outdoor else "inh"
            changed = _with_setting(changed, "propagation.model", model)
        text = f"neighbouring cells ({ring.spacing_m:g} m away, half loaded)"
        yield Case(NEIGHBOURS, "in_network", text, changed)
        return
    alone = _with_setting(simulation, "neighbours", None)
    yield Case(f"{NEIGHBOURS}-silent", "lone_cell", "silent neighbours", alone)
    if given.has_cells and given.load < 1:
        busy = _with_setting(simulation, "neighbours.load", 1.0)
        yield Case(f"{NEIGHBOURS}-busy", "full_load", "fully loaded neighbours", busy)


# What `what_if` can name. Each gives the cases that it has on that site.
BUILT_IN: dict[str, Callable[[Simulation], Iterable[Case]]] = {
    WALLS: _walls,
    "direct-link": _direct_link,
    "real-ris": _real_ris,
    "ideal-ris": _ideal_ris,
    NEIGHBOURS: _neighbours,
}
# Why one of them can have no case.
NEEDS = {
    WALLS: "it needs a scene that rispipe traces, with one scattering that is above 0",
    "real-ris": "it needs a scheme with a RIS whose hardware is not the measured one already",
    "ideal-ris": "it needs a scheme with a RIS whose hardware is not ideal already",
    NEIGHBOURS: "drop files do not say where other cells could stand",
}


def own_cases(simulations: dict[str, Simulation]) -> list[Case]:
    """List the user's own cases.

    A name can be any text, but its variables use only letters and digits.
    """
    cases: list[Case] = []
    for name, simulation in simulations.items():
        check = _OWN + "_".join(re.findall("[A-Za-z0-9]+", name))[:_LONGEST_ENDING]
        while check.endswith(_NOT_AN_ENDING) or check in (case.check for case in cases):
            check += str(len(cases) + 1)
        cases.append(Case(name, check, f"“{name}”", simulation, is_own=True))
    return cases
