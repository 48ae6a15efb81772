"""Reruns of an answer. Each runs only what the answer uses, and only what differs."""

from rispipe.derived.dependencies import settings_with
from rispipe.derived.sample_sizes import samples_needed
from rispipe.settings.operations import OPERATIONS, schemes_by_operation
from rispipe.settings.presentation import Answer
from rispipe.settings.simulation import Aim, Judged, Simulation

FEWER_RAYS = "fewer_rays"
# Enough to see a verdict turn. On a traced site, further ones only share the same points.
MOST_DROPS = 100


def standing_schemes(simulation: Simulation) -> list[str]:
    return [names[0] for names in schemes_by_operation(simulation.schemes).values()]


def for_the_answer(simulation: Simulation, answer: Answer, schemes: list[str]) -> Simulation:
    """Cut a simulation down to its first drops, and to what the answer needs of those schemes."""
    needed = samples_needed(answer.judged_statistic)
    return simulation.model_copy(
        update={
            "drops": min(simulation.drops, max(MOST_DROPS, needed)),
            "schemes": tuple(schemes),
            "combiners": (answer.combiner,),
            "power_control": simulation.power_control.model_copy(update={"rules": (answer.power,)}),
            "aim": simulation.aim and _aim_within(simulation.aim, answer, schemes),
        }
    )


def _aim_within(aim: Aim, answer: Answer, schemes: list[str]) -> Aim:
    def is_run(side: Judged) -> bool:
        is_processed_alike = side.combiner == answer.combiner and side.power == answer.power
        return is_processed_alike and side.scheme in schemes

    kept = tuple(sides for sides in aim.comparisons if all(map(is_run, sides)))
    return aim.model_copy(update={"comparisons": kept})


def with_fewer_rays(simulation: Simulation, answer: Answer) -> dict[str, Simulation]:
    """Return the rerun that tests a trace's convergence. Its paths are stored with the others."""
    scene = simulation.system.scene
    if not scene or not scene.is_traced:
        return {}
    rerun = for_the_answer(simulation, answer, standing_schemes(simulation))
    return {FEWER_RAYS: rerun.model_copy(update={"coarse_trace": True})}


def changed_schemes(given: Simulation, case: Simulation) -> list[str]:
    """List the schemes that a what-if case changes, among those that represent an operation.

    For example, a change of the RIS's hardware leaves the repeater's scheme as it is.
    """
    return [
        names[0]
        for operation, names in schemes_by_operation(given.schemes).items()
        if settings_with(OPERATIONS[operation].device, given)
        != settings_with(OPERATIONS[operation].device, case)
    ]
