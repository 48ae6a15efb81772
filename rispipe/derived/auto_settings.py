"""Which of a simulation's settings are `auto`, and the order in which they are searched for."""

import math

from rispipe.derived.pilot_lengths import codebook_of, pilot_owners, searches_needed
from rispipe.derived.seeds import seed_apart
from rispipe.settings.operations import CODEBOOK, FIXED, OPERATIONS, Operation, Scheme
from rispipe.settings.simulation import Simulation

# The searches behind `subbands: auto` and `realizations: auto`.
SUBBANDS = "subbands"
BLOCKS = "blocks"
# Those behind `gain_db: auto`, each with the operation in which it tries the gains.
GAIN_SEARCHES = {"ris-gain": OPERATIONS["long-term"], "repeater-gain": OPERATIONS["repeater"]}
# Likewise behind a codebook's `auto`.
CODEBOOK_SEARCHES = {
    "ris-codebook": OPERATIONS[CODEBOOK],
    "repeater-codebook": OPERATIONS["repeater"],
}
DESIGN = "fixed-design"
# What each search that tries a scheme runs. A search for pilots has its operation's name.
TRIED = OPERATIONS | GAIN_SEARCHES | CODEBOOK_SEARCHES | {DESIGN: OPERATIONS[FIXED]}
FILES_FOR_DELAYS = 8  # the drop files whose delays decide the sub-bands


def gain_key(search: str) -> str:
    """Return the key, under `system`, of the gain that one of `GAIN_SEARCHES` chooses."""
    device = GAIN_SEARCHES[search].device
    assert device
    return f"{device.amplifier}.gain_db"


def tried_scheme(simulation: Simulation, operation: str) -> Scheme:
    """Return the scheme with which searches try an operation."""
    return Scheme.parse(simulation.goal.schemes[operation])


def adapts(simulation: Simulation) -> bool:
    """Say whether a scheme or a search sets the RISs from each block's training."""
    names = [scheme.operation for scheme in simulation.parsed]
    names += searches_needed(simulation.system, simulation.schemes)
    return simulation.surfaces > 0 and any(OPERATIONS[name].adapts for name in names)


def feels_the_band(simulation: Simulation) -> bool:
    return adapts(simulation) or simulation.system.radio.coherence_samples == "auto"


def _runs(simulation: Simulation, operation: Operation) -> bool:
    """Say whether the simulation runs an operation with at least one device."""
    is_listed = any(scheme.operation == operation.name for scheme in simulation.parsed)
    return is_listed and bool(operation.device and simulation.count_of(operation.device))


def trials_of(simulation: Simulation) -> list[str]:
    """List the searches that run the engine on tuning drops."""
    used = {OPERATIONS[scheme.operation].device for scheme in simulation.parsed}
    names = []
    for name, row in GAIN_SEARCHES.items():
        amplifier = simulation.system.amplifier_of(row.device)
        if row.device in used and amplifier and amplifier.gain_db == "auto":
            names.append(name)
    for name, row in CODEBOOK_SEARCHES.items():
        codebook = codebook_of(simulation.system, row.name)
        if _runs(simulation, row) and codebook and codebook.is_searched:
            names.append(name)
    if _runs(simulation, TRIED[DESIGN]):
        names.append(DESIGN)
    names += searches_needed(simulation.system, simulation.schemes)
    if simulation.realizations == "auto":
        names.append(BLOCKS)
    return names


def searches_of(simulation: Simulation) -> list[str]:
    """List all searches of a simulation, in the order in which they run."""
    if simulation.system.radio.subbands == "auto" and feels_the_band(simulation):
        return [SUBBANDS, *trials_of(simulation)]
    return trials_of(simulation)


def searches_before(simulation: Simulation, search: str) -> list[str]:
    """List the searches whose results `search` needs."""
    every = searches_of(simulation)
    earlier = every[: every.index(search)]
    if search == BLOCKS or not earlier:
        return earlier
    row = TRIED[search]
    needed = [name for name, own in GAIN_SEARCHES.items() if own.device == row.device]
    needed += [name for name, own in CODEBOOK_SEARCHES.items() if own == row]
    needed += pilot_owners(simulation.system, row.name)
    if row.adapts or simulation.system.radio.coherence_samples == "auto":
        needed.append(SUBBANDS)
    return [name for name in earlier if name in needed]


def searches_with_ris(simulation: Simulation) -> bool:
    """Say whether any search uses the phase rule of `tuning`."""
    tried = (TRIED[name] for name in searches_of(simulation) if name in TRIED)
    return any(row.uses_ris and not row.own_rule for row in tried)


def has_sampled_users(simulation: Simulation) -> bool:
    """Say whether the UEs are a sample of an area, and not a complete list."""
    return not simulation.drop_sources and simulation.system.users.positions_m is None


def design_drops(simulation: Simulation) -> int:
    wanted = math.ceil(simulation.tuning.design_ues / simulation.system.users.count)
    return min(wanted, len(simulation.drop_sources) or wanted)


def searching_on(simulation: Simulation, search: str) -> Simulation:
    """Return the simulation on which a search runs.

    A fixed design gets a pool of its own. It could otherwise aim at the very points on which it is
    then judged.
    """
    scene = simulation.system.scene
    if search != DESIGN or not (scene and scene.has_paths) or not has_sampled_users(simulation):
        return simulation
    system = simulation.system.with_setting("scene.seed", seed_apart(scene.seed, DESIGN))
    return simulation.model_copy(update={"system": system})
