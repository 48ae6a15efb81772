"""Telling a simulation with `realizations: auto` which of its numbers the study judges."""

import itertools
from collections.abc import Iterable, Iterator

from rispipe.derived.study import Scenario
from rispipe.settings.presentation import Claim
from rispipe.settings.schemes import schemes_by_operation
from rispipe.settings.simulation import Aim, Judged

# What the bias of few blocks is held against in a study that asks for no precision.
DEFAULT_PRECISION = 0.01


def _comparisons(
    name: str, scenario: Scenario, claims: Iterable[Claim]
) -> Iterator[tuple[Judged, ...]]:
    answer = scenario.answer
    common = answer.model_dump(include={"combiner", "power", "statistic"})
    standing = [
        Judged(scheme=names[0], metric=str(answer.judged.measure), **common)
        for names in schemes_by_operation(scenario.simulations[0].schemes).values()
    ]
    yield from itertools.combinations(standing, 1)
    yield from itertools.combinations(standing, 2)
    for claim in claims:
        for sides in (claim.selections[:2], claim.selections[2:]):
            own = [
                x.model_dump(include={"scheme", "combiner", "power"}) | {"metric": x.measure}
                for x in sides
                if x.scenario == name
            ]
            if own and all(each["metric"] for each in own):
                yield tuple(dict.fromkeys(Judged(statistic=str(claim.statistic), **x) for x in own))


def with_aim(name: str, scenario: Scenario, claims: Iterable[Claim]) -> Scenario:
    if all(simulation.realizations != "auto" for simulation in scenario.simulations):
        return scenario
    comparisons = sorted(set(_comparisons(name, scenario, claims)), key=str)
    aim = Aim(precision=scenario.precision or DEFAULT_PRECISION, comparisons=tuple(comparisons))
    simulations = [
        simulation.model_copy(update={"aim": aim}) for simulation in scenario.simulations
    ]
    return scenario.model_copy(update={"simulations": tuple(simulations)})
