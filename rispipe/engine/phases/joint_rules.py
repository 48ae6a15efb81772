"""The built-in joint rules."""

from dataclasses import dataclass, replace

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.noise import Receivers
from rispipe.engine.phases.joint_design import design
from rispipe.engine.phases.joint_objective import BOUND, ERGODIC, Objective
from rispipe.engine.phases.joint_problems import (
    BlockProblem,
    DesignProblem,
    JointProblem,
)
from rispipe.engine.phases.joint_reception import Reception
from rispipe.engine.phases.joint_refinement import refine
from rispipe.engine.phases.joint_sum import SumRule


@dataclass(frozen=True)
class MaxMinRule:
    """Maximises the rate that all UEs can have with RZF and max-min power."""

    objective: Objective

    @property
    def effort(self) -> int:
        return self.objective.effort

    def __call__(self, problem: JointProblem, rng: np.random.Generator) -> Array:
        objective = replace(self.objective, radio=problem.radio)
        if isinstance(problem, BlockProblem):
            return refine(problem, objective)
        assert isinstance(problem, DesignProblem)
        return design(problem, objective, rng)

    def rate(self, receivers: Receivers, estimates: Array, channels: Array) -> float:
        objective = replace(self.objective, radio=receivers.radio)
        return objective.max_min(Reception(estimates, channels, receivers))[0]


JOINT_RULES: dict[str, MaxMinRule | SumRule] = {
    "joint": MaxMinRule(ERGODIC),
    "joint-bound": MaxMinRule(BOUND),
    "joint-sum": SumRule(),
}
