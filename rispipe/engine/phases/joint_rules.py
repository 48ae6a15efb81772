"""The built-in joint rules."""

from dataclasses import dataclass, replace

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.phases.joint_design import design
from rispipe.engine.phases.joint_objective import BOUND, ERGODIC, Objective, Reception
from rispipe.engine.phases.joint_problems import (
    BlockProblem,
    DesignProblem,
    JointProblem,
    JointRule,
)
from rispipe.engine.phases.joint_refinement import refine
from rispipe.settings.radio import Radio


@dataclass(frozen=True)
class MaxMinRule:
    """Maximises the rate that all UEs can have with RZF and max-min power."""

    objective: Objective

    def __call__(self, problem: JointProblem, rng: np.random.Generator) -> Array:
        objective = replace(self.objective, radio=problem.radio)
        if isinstance(problem, BlockProblem):
            return refine(problem, objective)
        assert isinstance(problem, DesignProblem)
        return design(problem, objective, rng)

    def rate(self, estimates: Array, channels: Array, radio: Radio) -> float:
        return replace(self.objective, radio=radio).max_min(Reception(estimates, channels, radio))[
            0
        ]


JOINT_RULES: dict[str, JointRule] = {"joint": MaxMinRule(ERGODIC), "joint-bound": MaxMinRule(BOUND)}
