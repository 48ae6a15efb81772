"""What a simulation's searches work toward, so that each operation is judged at its best."""

from collections.abc import Container, Iterable
from typing import Any

from rispipe.engine.algorithms import algorithms
from rispipe.settings.metrics import BOUND, OUTAGE, SUM_SE, quantile_of
from rispipe.settings.operations import OPERATIONS, WMMSE, Operation, Scheme
from rispipe.settings.presentation import Answer
from rispipe.settings.simulation import Goal, PhaseGoal, Simulation


def _first_built_in(names: Iterable[str], built_in: Container[str], otherwise: str) -> str:
    """Return the first name, unless it is a plugin's. Searches run no plugins."""
    first = next(iter(names), otherwise)
    return first if first in built_in else otherwise


def _tried_scheme(simulation: Simulation, operation: Operation) -> Scheme:
    """Choose the scheme that stands for an operation, or else the one most like it."""
    known = algorithms()
    listed = sorted(simulation.parsed, key=lambda scheme: scheme.operation != operation.name)
    rows = [(scheme, OPERATIONS[scheme.operation]) for scheme in listed]
    estimators = (scheme.estimator for scheme, row in rows if row.pilot_key == operation.pilot_key)
    rules = (scheme.phases for scheme, row in rows if row.uses_ris and not row.own_rule)
    return Scheme.of(
        operation.name,
        _first_built_in(estimators, known.estimators, "lmmse"),
        simulation.tuning.phases or _first_built_in(rules, known.phase_names, "joint"),
    )


def _phase_goal(simulation: Simulation, answer: Answer) -> PhaseGoal:
    """Translate the answer into an objective that one drop's phases can climb.

    A median or a percentile is taken over many drops, so no drop can maximise it alone. The least
    of the UEs' rates stands in for an outage and for a percentile below the median, and their sum
    for any other statistic.
    """
    is_bound = answer.judged.measure == BOUND
    if algorithms(simulation.plugins).sets_powers(answer.combiner):
        return PhaseGoal(combiner=WMMSE, power="full", is_sum=True)
    keys: dict[str, Any] = {
        "combiner": answer.combiner if answer.combiner in ("mr", "zf") else "rzf"
    }
    if answer.power in ("full", "equal"):
        share = quantile_of(answer.judged_statistic) or 0.5
        metric = answer.judged.metric
        is_sum = metric == SUM_SE or (metric != OUTAGE and share >= 0.5)
        return PhaseGoal(**keys, power="full", is_bound=is_bound, is_sum=is_sum)
    if answer.power == "sum-se":
        return PhaseGoal(**keys, power="sum-se", is_bound=is_bound, is_sum=True)
    return PhaseGoal(**keys, is_bound=is_bound)


def with_goal(simulation: Simulation, answer: Answer) -> Simulation:
    """Aim the searches of `simulation` at `answer`, which names its combiner and power rule."""
    known = algorithms()
    judged = answer.judged
    threshold = judged.threshold_se(simulation.system.radio.data_bandwidth_hz)
    goal = Goal(
        measure=str(simulation.tuning.metric or judged.measure),
        combiner=_first_built_in([answer.combiner], known.combiners, "rzf"),
        power=_first_built_in([answer.power], known.power_rules, "max-min"),
        schemes={name: str(_tried_scheme(simulation, row)) for name, row in OPERATIONS.items()},
        statistic=answer.judged_statistic,
        threshold=threshold if judged.metric == OUTAGE else None,
        is_sum=judged.metric == SUM_SE,
    )
    return simulation.model_copy(
        update={"goal": goal, "phase_goal": _phase_goal(simulation, answer)}
    )
