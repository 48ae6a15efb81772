"""The short-term joint rule, which rotates each sub-surface of the long-term design in each block.

The pilots measure what each sub-surface reflects, so rotating whole sub-surfaces keeps the
estimates as accurate as they are at the start. If the BS knows the channel through each element,
each element is set separately. Estimation errors count as interference.

To maximise the lowest rate, one ascent raises the levels of all UEs together above their starting
values in that block. A sum of rates has local maxima that each favour some UE. So further ascents
start aimed at each UE, and fewer of them continue in each round.
"""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.noise import THERMAL, Noise
from rispipe.engine.numerics.adam import Adam, schedule
from rispipe.engine.numerics.gaussian import phasors_of
from rispipe.engine.numerics.precision import in_single
from rispipe.engine.phases.joint_objective import (
    Objective,
    Received,
    soft_minimum,
    weighted_gradient,
)
from rispipe.engine.phases.joint_problems import BlockProblem, Rehearsal
from rispipe.engine.phases.joint_reception import Reception
from rispipe.engine.phases.joint_starts import aimed_starts


class Round(NamedTuple):
    """One round, in which the best `starts` of each slot take steps that shrink geometrically."""

    starts: int
    steps: int
    step_rad: tuple[float, float]


LEAST_RATE_ROUNDS = (Round(1, 16, (0.6, 0.2)),)
SUM_RATE_ROUNDS = (Round(6, 6, (1.0, 0.5)), Round(2, 12, (0.7, 0.3)), Round(1, 36, (0.5, 0.05)))
# With one UE, there is no choice of whom to favour.
_ONE_UE_ROUNDS = (Round(1, 20, (1.0, 0.1)),)
_STEP_LOG_POWER = (0.4, 0.1)
_SHARPNESS = 5.0


class Evaluation(NamedTuple):
    value: Array  # [S, B]
    by_angles: Array  # shaped as the settings
    by_log_powers: Array  # [S, B, K]
    reception: Reception


class BlockObjective:
    """Evaluates the goal in each of B slots, for S candidate settings at once.

    A drop's rates are means over its blocks. The goal is therefore linearised in one slot's
    contribution to them, about the means of the rehearsal.
    """

    def __init__(self, problem: BlockProblem, objective: Objective) -> None:
        self._problem = problem
        self._objective = objective
        self._noise: Noise | Array = THERMAL
        if problem.knows_truth and objective.goal.splits_into_blocks:  # so any blocks will do
            rehearsed = self.receive(problem.start[None])
        else:
            rehearsed = objective.receive(problem.rehearsal.estimates, problem.rehearsal.channels)
        self.powers = objective.allocate(rehearsed)[1]
        self._typical = Received.of(rehearsed, self.powers)
        terms, self._per_level = objective.terms(self._typical, self._typical)
        self._levels = objective.levels(terms)
        self._sum_weights = objective.utility(self._levels, _SHARPNESS)[1] / self._per_level
        if not problem.knows_truth:
            self._noise = self._estimation_errors(problem.rehearsal)
        start = Received.of(self.receive(problem.start[None]), self.powers)
        self._at_start = objective.terms(start, self._typical)[0].values

    def _estimation_errors(self, rehearsal: Rehearsal) -> Noise | Array:
        """Return the noise with the errors' interference: at the BS, or `[K]` at the UEs."""
        if not self._problem.downlink:
            covariances = rehearsal.subband_error_covariances
            return Noise(in_single(np.tensordot(self.powers, covariances, 1)))
        errors = rehearsal.channels - rehearsal.estimates
        leaks = self._objective.receive(rehearsal.estimates, errors).squares
        return np.asarray(1 + leaks.mean(axis=0) @ self.powers)

    def receive(self, phases: Array, earlier: Reception | None = None) -> Reception:
        channels = self._problem.by_subband
        estimates = np.concatenate([channels.overall(x) for x in self._problem.realise(phases)])
        return self._objective.receive(estimates, estimates, self._noise, earlier)

    def __call__(
        self, phases: Array, log_powers: Array, earlier: Reception | None = None
    ) -> Evaluation:
        problem = self._problem
        subbands = problem.subbands
        reception = self.receive(phases, earlier)
        users = log_powers.shape[-1]
        by_slot = *log_powers.shape[:2], subbands, users
        powers = np.exp(log_powers).reshape(-1, users).repeat(subbands, axis=0)
        terms = self._objective.terms(Received.of(reception, powers), self._typical)[0]
        rises = terms.values.reshape(len(phases), -1, users) - self._at_start
        rises = rises.reshape(by_slot).mean(axis=2)
        if self._objective.goal.is_sum:
            value, weights = rises @ self._sum_weights, self._sum_weights / subbands
        else:
            value, weights = soft_minimum(self._levels + rises / self._per_level, _SHARPNESS)
            weights = (weights / self._per_level / subbands).reshape(-1, users).repeat(subbands, 0)
        by = weighted_gradient(reception, powers, terms, weights)
        each = zip(
            phases, by.estimates.reshape(len(phases), *self._at_start.shape, -1), strict=True
        )
        by_angles = np.array([problem.angle_gradient(x, problem.by_subband, y) for x, y in each])
        return Evaluation(value, by_angles, by.log_powers.reshape(by_slot).sum(axis=2), reception)


class SubsurfaceTurns:
    """An ascent from the settings `[S, B, ...]`, which rotates each group of elements as one."""

    def __init__(self, problem: BlockProblem, groups: Array, starts: Array) -> None:
        self._starts = starts
        self._groups = groups
        size = groups.shape[1]
        self._owners = np.argsort(groups, axis=None) // size  # each element's group
        self._adam = Adam(0.5, problem.layout.sizes // size)
        self._angles = np.zeros((len(starts) * len(problem.start), len(groups)), np.float32)

    def step(self, by_angles: Array, step_rad: float) -> Array:
        """Return the next settings."""
        by_group = by_angles.reshape(len(self._angles), -1)[:, self._groups].sum(axis=2)
        self._angles += step_rad * self._adam.step(by_group)
        turns = phasors_of(self._angles).take(self._owners, axis=1)
        return np.asarray(self._starts * turns.reshape(self._starts.shape))


def refine(problem: BlockProblem, objective: Objective) -> Array:
    """Return the best setting that the ascents find in each slot, which may be a start.

    The real powers stay fixed throughout the drop. Under max-min control, the powers here move only
    so that a UE with spare power gives way to one with none.
    """
    evaluate = BlockObjective(problem, objective)
    groups = problem.layout.patches((1, 1) if problem.knows_elements else problem.patch)
    slots = np.arange(len(problem.start))

    def log_powers_for(settings: Array) -> Array:
        return np.tile(np.log(evaluate.powers), (*settings.shape[:2], 1))

    def climb(starts: Array, plan: Round) -> tuple[Array, Array]:
        turns = SubsurfaceTurns(problem, groups, starts)
        raises = Adam(0.5, floor=1e-6)
        log_powers = log_powers_for(starts)
        now = evaluate(starts, log_powers)
        best, best_value = starts.copy(), now.value
        for step_rad, step_log_power in schedule(plan.steps, plan.step_rad, _STEP_LOG_POWER):
            phases = turns.step(now.by_angles, step_rad)
            if objective.goal.power == "max-min":
                rise = raises.step(objective.along_limit(now.by_log_powers, log_powers))
                log_powers = objective.limited(log_powers + step_log_power * rise)
            now = evaluate(phases, log_powers, now.reception)
            better = now.value > best_value
            best[better] = phases[better]
            best_value[better] = now.value[better]
        return best, best_value

    settings = problem.start[None]
    if not objective.goal.is_sum:
        (plan,) = LEAST_RATE_ROUNDS
        return np.asarray(climb(settings, plan)[0][0])
    settings = np.array([problem.start, *aimed_starts(problem, problem.by_subband, groups)])
    values = evaluate(settings, log_powers_for(settings)).value
    for plan in SUM_RATE_ROUNDS if len(evaluate.powers) > 1 else _ONE_UE_ROUNDS:
        kept = np.argsort(-values, axis=0, kind="stable")[: plan.starts]
        settings, values = climb(settings[kept, slots], plan)
    return np.asarray(settings[0])
