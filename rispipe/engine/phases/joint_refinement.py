"""The short-term joint rule: in each block, turn each sub-surface of the long-term design.

The pilots measure what each sub-surface reflects, so these turns keep b̂ as good as it is at the
start. The ascent raises all UEs' levels together over those of the start in that block, and counts
the estimation errors as interference. With true channels, each element turns by itself.
"""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.noise import Noise
from rispipe.engine.numerics.adam import Adam, schedule
from rispipe.engine.numerics.gaussian import phasors_of
from rispipe.engine.numerics.precision import in_single
from rispipe.engine.phases.joint_objective import (
    Objective,
    Received,
    soft_minimum,
    weighted_gradient,
)
from rispipe.engine.phases.joint_problems import BlockProblem
from rispipe.engine.phases.joint_reception import Reception

STEPS = 16
_STEP_RAD = (0.6, 0.2)
_STEP_LOG_POWER = (0.4, 0.1)
_SHARPNESS = 5.0


class Evaluation(NamedTuple):
    value: Array  # [B]
    by_angles: Array  # shaped as the setting
    by_log_powers: Array  # [B, K]


class BlockObjective:
    """The soft minimum, in each slot, of how far the UEs' levels are above the start's."""

    def __init__(self, problem: BlockProblem, objective: Objective) -> None:
        self._problem = problem
        self._objective = objective
        rehearsal = problem.rehearsal
        rehearsed = Reception(rehearsal.estimates, rehearsal.channels, problem.receivers)
        self.powers = objective.max_min(rehearsed)[1]
        self._typical = Received.of(rehearsed, self.powers)
        self._noise: Noise | Array
        if problem.downlink:  # each UE hears its own errors, about as it did in the rehearsal
            errors = rehearsal.channels - rehearsal.estimates
            leaks = Reception(rehearsal.estimates, errors, problem.receivers).squares
            self._noise = 1 + leaks.mean(axis=0) @ self.powers
        else:
            self._noise = Noise(
                in_single(np.tensordot(self.powers, rehearsal.subband_error_covariances, 1))
            )
        start = Received.of(self._receive(problem.start), self.powers)
        self._at_start = objective.terms(start, self._typical)[0].values

    def _receive(self, phases: Array) -> Reception:
        estimates = self._problem.by_subband.overall(self._problem.realise(phases))
        return Reception(estimates, estimates, self._problem.receivers, self._noise)

    def __call__(self, phases: Array, log_powers: Array) -> Evaluation:
        problem = self._problem
        reception = self._receive(phases)
        subbands = self._problem.subbands
        powers = np.exp(log_powers).repeat(subbands, axis=0)
        terms, per_level = self._objective.terms(Received.of(reception, powers), self._typical)
        rises = (terms.values - self._at_start).reshape(len(phases), subbands, -1).mean(axis=1)
        value, weights = soft_minimum(rises / per_level, _SHARPNESS)
        weights = (weights / per_level / subbands).repeat(subbands, axis=0)
        by = weighted_gradient(reception, powers, terms, weights)
        by_angles = problem.angle_gradient(phases, problem.by_subband, by.estimates)
        return Evaluation(value, by_angles, by.log_powers.reshape(len(phases), subbands, -1).sum(1))


class SubsurfaceTurns:
    """An ascent from a problem's start, in which the elements of a sub-surface turn together."""

    def __init__(self, problem: BlockProblem) -> None:
        self._start = problem.start
        self._members = problem.layout.patches((1, 1) if problem.knows_elements else problem.patch)
        size = self._members.shape[1]
        self._owners = np.argsort(self._members, axis=None) // size  # each element's sub-surface
        self._adam = Adam(0.5, problem.layout.sizes // size)
        self._angles = np.zeros((len(problem.start), len(self._members)), np.float32)

    def step(self, by_angles: Array, step_rad: float) -> Array:
        """The next phases."""
        by_subsurface = by_angles.reshape(len(self._angles), -1)[:, self._members].sum(axis=2)
        self._angles += step_rad * self._adam.step(by_subsurface)
        turns = phasors_of(self._angles).take(self._owners, axis=1)
        return np.asarray(self._start * turns.reshape(self._start.shape))


def refine(problem: BlockProblem, objective: Objective) -> Array:
    """The best setting met in each slot, the start included.

    Real powers stay fixed for the drop. They move here only so that a UE with power to spare
    yields to one with none.
    """
    evaluate = BlockObjective(problem, objective)
    turns = SubsurfaceTurns(problem)
    raises = Adam(0.5, floor=1e-6)
    log_powers = np.tile(np.log(evaluate.powers), (len(problem.start), 1))
    best = problem.start.copy()
    now = evaluate(problem.start, log_powers)
    best_value = now.value
    for step_rad, step_log_power in schedule(STEPS, _STEP_RAD, _STEP_LOG_POWER):
        phases = turns.step(now.by_angles, step_rad)
        rise = raises.step(objective.along_limit(now.by_log_powers, log_powers))
        log_powers = objective.limited(log_powers + step_log_power * rise)
        now = evaluate(phases, log_powers)
        better = now.value > best_value
        best[better] = phases[better]
        best_value[better] = now.value[better]
    return best
