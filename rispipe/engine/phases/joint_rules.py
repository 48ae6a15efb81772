"""The built-in joint rules, which differ only in how they adapt the study's goal."""

from dataclasses import dataclass

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.phases.joint_design import design
from rispipe.engine.phases.joint_objective import Objective
from rispipe.engine.phases.joint_problems import BlockProblem, DesignProblem, JointProblem
from rispipe.engine.phases.joint_refinement import refine
from rispipe.settings.operations import JOINT, JOINT_BOUND, JOINT_SUM, WMMSE
from rispipe.settings.simulation import PhaseGoal


@dataclass(frozen=True)
class GradientRule:
    """Maximises the study's goal by gradient ascent on all phases."""

    always_bound: bool = False
    always_sum: bool = False

    def goal(self, of_study: PhaseGoal) -> PhaseGoal:
        """Return what this rule maximises in a study with that goal."""
        changes: dict[str, object] = {}
        if self.always_bound and of_study.combiner != WMMSE:
            changes["is_bound"] = True
        if self.always_sum:  # max-min power would make all rates equal, and their sum the least
            changes |= {"is_sum": True, "power": of_study.power.replace("max-min", "full")}
        return of_study.model_copy(update=changes)

    def __call__(self, problem: JointProblem, rng: np.random.Generator) -> Array:
        objective = Objective(self.goal(problem.goal), problem.receivers)
        if isinstance(problem, BlockProblem):
            return refine(problem, objective)
        assert isinstance(problem, DesignProblem)
        return design(problem, objective, rng)


JOINT_RULES = {
    JOINT: GradientRule(),
    JOINT_BOUND: GradientRule(always_bound=True),
    JOINT_SUM: GradientRule(always_sum=True),
}
