"""Single stages of one simulation, in memory."""

from rispipe.graph.memory import SimulationRun
from rispipe.stages.spectral_efficiency import spectral_efficiency


def site_here(simulation):
    return SimulationRun(simulation).site()


def levels_here(simulation):
    run = SimulationRun(simulation)
    return run.memory.get(run.jobs.levels)


def buildings_here(simulation):
    run = SimulationRun(simulation)
    return run.memory.get(run.jobs.buildings[0])


def part_here(simulation, part):
    run = SimulationRun(simulation)
    return run.memory.get(run.jobs.trace(part))


def run_searches(simulation):
    return SimulationRun(simulation).searches()


def run_drops(simulation, drops, stages=None):
    """The final result of those drops. `stages` keeps its searches from one call to the next."""
    stages = stages or SimulationRun(simulation)
    return spectral_efficiency(stages.simulation(), stages.shard("estimation", drops))
