"""The long-term joint design: stochastic gradient ascent on all phases and powers together.

Several starts first take a few steps with the channels assumed known, which is cheap. To maximise
the lowest rate, random starts are added until the best two agree. A sum of rates has local maxima
that each favour some UE, so its starts are aimed at the UEs.

The best start then continues, and its last steps include the scheme's own estimator and pilots. A
drop that needed more starts is harder, so its later ascents are longer in proportion.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.estimation.overall_estimates import OverallEstimation
from rispipe.engine.numerics.adam import Adam, schedule
from rispipe.engine.numerics.gaussian import phasors_of, unit_phasors
from rispipe.engine.phases.joint_objective import (
    Objective,
    Received,
    weighted_gradient,
)
from rispipe.engine.phases.joint_problems import DesignProblem
from rispipe.engine.phases.joint_reception import Reception
from rispipe.engine.phases.joint_starts import aimed_starts
from rispipe.settings.operations import WMMSE


class Climb(NamedTuple):
    """The plan of one ascent. Each pair moves geometrically from its first value to its last."""

    steps: int
    blocks: int  # in each step
    step_rad: tuple[float, float]
    step_log_power: tuple[float, float]
    sharpness: tuple[float, float]

    def times(self, factor: int) -> "Climb":
        return self._replace(steps=self.steps * factor)


_MOST_STARTS = 5
_AIMED_STARTS = 2  # the best of those aimed at each UE
_AGREEMENT = 0.99  # the ratio of two rates that agree
_CLOSE = 0.98  # of the best rate on the held-out blocks, from which a candidate may be the best
_HOPELESS = 0.9  # of the design's rate: a start that is below it with true channels cannot win
# Their steps are for each start.
EXPLORE = Climb(14, 4, (1.2, 0.5), (0.5, 0.25), (3, 8))
PURSUE = Climb(9, 8, (0.55, 0.15), (0.3, 0.1), (6, 22))
POLISH = Climb(5, 24, (0.15, 0.04), (0.06, 0.02), (22, 45))
# The design blocks on which no step is taken, and candidates are compared.
_HELD_OUT = slice(-48, None)
_FOR_STARTS = slice(-32, None)
_ALL = slice(None)
_FOR_POWERS = slice(16)
# Max-min leaves a UE no room to lose any gain, so the ascent starts a little above its powers.
_HEADROOM = 0.5


class Point(NamedTuple):
    phases: Array  # one setting
    log_powers: Array  # [K]


def design(problem: DesignProblem, objective: Objective, rng: np.random.Generator) -> Array:
    """Return the designed setting, which is at least as good as each of its starts.

    One of those starts is random. The comparison uses blocks on which no step was taken.
    """
    if objective.goal not in problem.shared:
        problem.shared[objective.goal] = _search(problem, objective, rng)
    found, effort, fallbacks = problem.shared[objective.goal]
    # WMMSE's gradient holds only where the precoders are made from the true channels.
    estimation = None
    if objective.goal.combiner != WMMSE:
        estimation = problem.estimation(problem.realise(found.phases))
    polished = _climb(problem, objective, found, POLISH.times(effort), estimation).phases

    def rate(phases: Array, blocks: slice) -> float:
        estimation = problem.estimation(problem.realise(phases))
        return objective.allocate(_receive(problem, objective, phases, blocks, estimation))[0]

    def may_win(phases: Array) -> bool:
        """Tell whether a start, even with true channels, comes near enough to the design.

        Only then is it worth the cost of building its estimator.
        """
        known = objective.allocate(_receive(problem, objective, phases, _HELD_OUT))[0]
        return known >= _HOPELESS * reached

    reached = rate(polished, _HELD_OUT)
    candidates = [*filter(may_win, fallbacks), polished]
    rates = [*(rate(phases, _HELD_OUT) for phases in candidates[:-1]), reached]
    return candidates[_best(objective, rates, lambda index: rate(candidates[index], _ALL))]


def _best(objective: Objective, rates: list[float], on_all_blocks: Callable[[int], float]) -> int:
    """Pick the highest of `rates`, which are from few blocks.

    The local maxima of a sum of rates lie closer together than those blocks can tell apart, so
    there the close ones are compared again.
    """
    close = [index for index, rate in enumerate(rates) if rate >= _CLOSE * max(rates)]
    if objective.goal.is_sum and len(close) > 1:
        return max(close, key=on_all_blocks)
    return int(np.argmax(rates))


class _Found(NamedTuple):
    point: Point
    effort: int  # the starts that were explored
    fallbacks: list[Array]  # the starts that the result must beat


def _search(problem: DesignProblem, objective: Objective, rng: np.random.Generator) -> _Found:
    """Explore several starts with the channels assumed known, and continue from the best."""

    def rate(phases: Array, blocks: slice = _FOR_STARTS) -> float:
        return objective.allocate(_receive(problem, objective, phases, blocks))[0]

    def explore(phases: Array) -> tuple[float, Point]:
        powers = np.ones(problem.pilot_noise.shape[1])
        if objective.goal.power == "max-min":
            powers = objective.allocate(_receive(problem, objective, phases, _FOR_POWERS))[1]
        start = Point(phases, objective.limited(np.log(powers) + _HEADROOM))
        end = _climb(problem, objective, start, EXPLORE)
        return rate(end.phases), end

    starts = [problem.start]
    ends = [explore(problem.start)]
    if objective.goal.is_sum:
        aimed = aimed_starts(problem, problem.channels[_FOR_POWERS], problem.layout.patches((1, 1)))
        starts += sorted(aimed, key=rate, reverse=True)[:_AIMED_STARTS]
        ends += map(explore, starts[1:])
    while True:
        starts.append(unit_phasors(rng, problem.shape))
        ends.append(explore(starts[-1]))
        ends.sort(key=lambda end: -end[0])
        if len(ends) >= _MOST_STARTS or ends[1][0] >= _AGREEMENT * ends[0][0]:
            break
    best = _best(objective, [x for x, _ in ends], lambda index: rate(ends[index][1].phases, _ALL))
    found = _climb(problem, objective, ends[best][1], PURSUE.times(len(ends)))
    return _Found(found, len(ends), starts)


def _receive(
    problem: DesignProblem,
    objective: Objective,
    phases: Array,
    blocks: slice,
    estimation: OverallEstimation | None = None,
) -> Reception:
    channels = problem.channels[blocks].overall(problem.realise(phases))
    if estimation is None:
        return objective.receive(channels, channels)
    return objective.receive(estimation.estimate(channels, problem.pilot_noise[blocks]), channels)


def value_and_gradient(
    problem: DesignProblem,
    objective: Objective,
    point: Point,
    blocks: slice,
    sharpness: float,
    estimation: OverallEstimation | None,
) -> tuple[float, Array, Array]:
    """Return the objective, and its gradients in the angles and the log powers.

    The estimator's filters are held fixed.
    """
    reception = _receive(problem, objective, point.phases, blocks, estimation)
    powers = np.exp(point.log_powers)
    received = Received.of(reception, powers)
    terms, per_level = objective.terms(received, received)
    value, weights = objective.utility(objective.levels(terms), sharpness)
    by = weighted_gradient(reception, powers, terms, weights / per_level / len(terms.values))
    by_channels = by.estimates
    if estimation and by.channels is not None:
        by_channels = by.channels + estimation.adjoint(by.estimates)
    by_angles = problem.angle_gradient(point.phases, problem.channels[blocks], by_channels)
    return float(value), by_angles, by.log_powers.sum(axis=0)


def _climb(
    problem: DesignProblem,
    objective: Objective,
    point: Point,
    plan: Climb,
    estimation: OverallEstimation | None = None,
) -> Point:
    """Run one ascent from `point`. With an `estimation`, the combiners use its estimates."""
    # One scale for each RIS: its elements keep their relative weights, and a faint RIS still moves.
    turns = Adam(0.7, problem.layout.sizes)
    raises = Adam(momentum=0.5, floor=1e-6)
    effort = objective.measure.effort
    plan = plan.times(effort)._replace(blocks=plan.blocks * effort)
    angles = np.angle(point.phases)
    usable = len(problem.channels) + _HELD_OUT.start
    settings = schedule(plan.steps, plan.step_rad, plan.step_log_power, plan.sharpness)
    for index, (step_rad, step_log_power, sharpness) in enumerate(settings):
        first = index % (usable // plan.blocks) * plan.blocks
        _, by_angles, by_log_powers = value_and_gradient(
            problem, objective, point, slice(first, first + plan.blocks), sharpness, estimation
        )
        angles = angles + step_rad * turns.step(by_angles)
        rise = raises.step(objective.along_limit(by_log_powers, point.log_powers))
        point = Point(
            phasors_of(angles), objective.limited(point.log_powers + step_log_power * rise)
        )
    return point
