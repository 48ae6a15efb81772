"""The joint rule for the weighted sum rate, with the channels or their estimates taken as true.

In the downlink, steps on the phases alternate with those of WMMSE. In the uplink, the UEs have full
power and RZF.
"""

import math
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.noise import Receivers
from rispipe.engine.numerics.adam import Adam, schedule
from rispipe.engine.numerics.gaussian import phasors_of
from rispipe.engine.numerics.products import each_inner, each_times
from rispipe.engine.phases.joint_objective import ERGODIC, Received, weighted_gradient
from rispipe.engine.phases.joint_problems import BlockProblem, DesignProblem, JointProblem
from rispipe.engine.phases.joint_reception import Reception
from rispipe.engine.phases.joint_refinement import SubsurfaceTurns
from rispipe.engine.rates.precoders import Downlink, Wmmse

_STEPS = 40
_STEP_RAD = (1.0, 0.1)
_DESIGN_STEPS = 63
_DESIGN_BLOCKS = 16  # in each step
_HELD_OUT = 48
_STEPS_FROM_COLD = 8  # of WMMSE, in blocks that it has not seen


class Slope(NamedTuple):
    rate: Array  # [n]
    by_channels: Array  # ∂rate/∂b*, [n, K, M]


class SumRate:
    """Of the same blocks in each call, since it goes on from the last call's precoders."""

    def __init__(self, receivers: Receivers, steps: int = 1) -> None:
        self._receivers = receivers
        self._steps = steps
        self._state: Wmmse | None = None

    def __call__(self, channels: Array) -> Slope:
        weights = self._receivers.weights_of(channels.shape[1])
        if self._receivers.radio.is_downlink:
            return self._in_downlink(channels, weights)
        reception = Reception(channels, channels, self._receivers)
        powers = np.ones(len(weights))
        received = Received.of(reception, powers)
        terms, _ = ERGODIC.terms(received, received)
        gradient = weighted_gradient(reception, powers, terms, weights)
        return Slope(terms.values @ weights, gradient.estimates)

    def _in_downlink(self, channels: Array, weights: Array) -> Slope:
        loudness = math.sqrt(len(weights))
        dual = loudness * self._receivers.dual(channels.astype(complex))
        gram = each_inner(dual, dual)
        for _ in range(self._steps):
            mix = (self._state or Wmmse.start(gram, weights)).mix(gram)
            heard = Downlink.of(mix, gram)
            self._state = heard.next_step(weights)
        # The precoders are held, which changes nothing where they are the best.
        others = 1 - np.eye(len(weights))
        by_squares = (
            1 / (heard.own + heard.disturbance)[:, None] - others / heard.disturbance[:, None]
        )
        by_gains = weights * by_squares * heard.gains.conj()
        by_dual = each_times(each_times(by_gains.swapaxes(1, 2), mix), dual)
        return Slope(heard.rate(weights), loudness * self._receivers.dual(by_dual))


def _refine(problem: BlockProblem) -> Array:
    """The best setting met in each slot."""
    evaluate = SumRate(problem.receivers)
    turns = SubsurfaceTurns(problem)
    phases = problem.start
    best = phases.copy()
    best_rate = np.full(len(best), -np.inf)
    for (step_rad,) in schedule(_STEPS, _STEP_RAD):
        slope = evaluate(problem.by_subband.overall(problem.realise(phases)))
        rate = slope.rate.reshape(len(best), -1).sum(axis=1)
        is_better = rate > best_rate
        best[is_better] = phases[is_better]
        best_rate[is_better] = rate[is_better]
        by_angles = problem.angle_gradient(phases, problem.by_subband, slope.by_channels)
        phases = turns.step(by_angles, step_rad)
    return best


def _design(problem: DesignProblem) -> Array:
    """One setting. It is the start itself, unless it beats that on blocks that it never saw."""

    def slope(phases: Array, blocks: slice) -> Slope:
        channels = problem.channels[blocks].overall(problem.realise(phases))
        return SumRate(problem.receivers, _STEPS_FROM_COLD)(channels)

    turns = Adam(0.7, problem.layout.sizes)
    angles = np.angle(problem.start)
    for index, (step_rad,) in enumerate(schedule(_DESIGN_STEPS, _STEP_RAD)):
        first = index * _DESIGN_BLOCKS % (len(problem.channels) - _HELD_OUT)
        blocks = slice(first, first + _DESIGN_BLOCKS)
        phases = phasors_of(angles)
        by_channels = slope(phases, blocks).by_channels
        by_angles = problem.angle_gradient(phases, problem.channels[blocks], by_channels)
        angles = angles + step_rad * turns.step(by_angles)
    held_out = slice(-_HELD_OUT, None)
    return max(problem.start, phasors_of(angles), key=lambda x: slope(x, held_out).rate.sum())


class SumRule:
    effort = 1

    def __call__(self, problem: JointProblem, rng: np.random.Generator) -> Array:
        if isinstance(problem, BlockProblem):
            return _refine(problem)
        assert isinstance(problem, DesignProblem)
        return _design(problem)
