"""The reruns that test a traced answer, from fewer rays and with other walls. None traces."""

from rispipe.settings.operations import schemes_by_operation
from rispipe.settings.presentation import Answer
from rispipe.settings.simulation import Simulation

FEWER_RAYS = "fewer_rays"
ROUGHNESS = {"half_rough": 0.5, "twice_rough": 2.0}
CHECKS = (FEWER_RAYS, *ROUGHNESS)
# Drops share the pool's points, so further ones add little.
MOST_DROPS = 100


def scattering_in(check: str, scattering: float) -> float:
    return min(ROUGHNESS[check] * scattering, 1.0)


def for_the_answer(simulation: Simulation, answer: Answer, schemes: list[str]) -> Simulation:
    """With only what the answer uses of those schemes, on the first drops."""
    return simulation.model_copy(
        update={
            "drops": min(simulation.drops, MOST_DROPS),
            "schemes": tuple(schemes),
            "combiners": (answer.combiner,),
            "power_control": simulation.power_control.model_copy(update={"rules": (answer.power,)}),
        }
    )


def trace_checks(simulation: Simulation, answer: Answer, vary_walls: bool) -> dict[str, Simulation]:
    """Each runs on the same drops, and with the same pilots."""
    scene = simulation.system.scene
    if not scene or scene.deepmimo:
        return {}
    standing = [names[0] for names in schemes_by_operation(simulation.schemes).values()]
    reduced = for_the_answer(simulation, answer, standing)
    checks = {FEWER_RAYS: reduced.model_copy(update={"coarse_trace": True})}
    for check in ROUGHNESS if vary_walls and scene.scattering and len(standing) > 1 else ():
        walls = scene.model_copy(update={"scattering": scattering_in(check, scene.scattering)})
        system = simulation.system.model_copy(update={"scene": walls})
        checks[check] = reduced.model_copy(update={"system": system})
    return checks
