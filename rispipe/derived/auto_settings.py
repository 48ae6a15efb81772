"""Which of a simulation's settings are `auto`, and the order in which they are searched for."""

from rispipe.derived.pilot_lengths import pilot_owners, searches_needed
from rispipe.settings.operations import OPERATIONS
from rispipe.settings.simulation import Simulation

# The searches behind `subbands: auto` and `realizations: auto`.
SUBBANDS = "subbands"
BLOCKS = "blocks"
# Those behind `gain_db: auto`, each with the operation in which it tries the gains.
GAIN_SEARCHES = {"ris-gain": OPERATIONS["long-term"], "repeater-gain": OPERATIONS["repeater"]}
# What each search that tries a scheme runs. A search for pilots has its operation's name.
TRIED = OPERATIONS | GAIN_SEARCHES
FILES_FOR_DELAYS = 8  # the drop files whose delays decide the sub-bands


def gain_key(search: str) -> str:
    """The setting, under `system`, that one of `GAIN_SEARCHES` chooses."""
    device = GAIN_SEARCHES[search].device
    assert device
    return f"{device.amplifier}.gain_db"


def adapts(simulation: Simulation) -> bool:
    """Whether a scheme, or a search, sets the RISs from each block's training."""
    names = [scheme.operation for scheme in simulation.parsed]
    names += searches_needed(simulation.system, simulation.schemes)
    return simulation.surfaces > 0 and any(OPERATIONS[name].adapts for name in names)


def feels_the_band(simulation: Simulation) -> bool:
    return adapts(simulation) or simulation.system.radio.coherence_samples == "auto"


def trials_of(simulation: Simulation) -> list[str]:
    """The searches that run the engine on tuning drops."""
    used = {OPERATIONS[scheme.operation].device for scheme in simulation.parsed}
    names = []
    for name, row in GAIN_SEARCHES.items():
        amplifier = simulation.system.amplifier_of(row.device)
        if row.device in used and amplifier and amplifier.gain_db == "auto":
            names.append(name)
    names += searches_needed(simulation.system, simulation.schemes)
    if simulation.realizations == "auto":
        names.append(BLOCKS)
    return names


def searches_of(simulation: Simulation) -> list[str]:
    """All its searches, in the order in which they run."""
    if simulation.system.radio.subbands == "auto" and feels_the_band(simulation):
        return [SUBBANDS, *trials_of(simulation)]
    return trials_of(simulation)


def searches_before(simulation: Simulation, search: str) -> list[str]:
    """Those whose results `search` needs."""
    every = searches_of(simulation)
    earlier = every[: every.index(search)]
    if search == BLOCKS or not earlier:
        return earlier
    row = TRIED[search]
    needed = [name for name, own in GAIN_SEARCHES.items() if own.device == row.device]
    needed += pilot_owners(simulation.system, row.name)
    if row.adapts or simulation.system.radio.coherence_samples == "auto":
        needed.append(SUBBANDS)
    return [name for name in earlier if name in needed]


def searches_with_ris(simulation: Simulation) -> bool:
    return any(name in TRIED and TRIED[name].uses_ris for name in searches_of(simulation))
