"""Setting a whole RIS, by applying a phase rule to each tile that is assigned to a UE."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.phases.hardware import Elements
from rispipe.engine.phases.tile_rules import BLIND_RULES, PhaseProblem, PhaseRule


@dataclass
class Steering:
    """Applies one phase rule on given hardware, and records its gap to Lemma 1's bound."""

    rule: PhaseRule
    hardware: Elements
    gaps_db: list[float] = field(default_factory=list)

    def configure(
        self,
        problems: Iterable[PhaseProblem],
        shape: tuple[int, int],
        rng: np.random.Generator,
        with_gap: bool,
    ) -> Array:
        """Return one RIS's reflection coefficients `[B, N]`. An unassigned tile has the phase 0."""
        reflection = np.full(shape, self.hardware.realise(np.ones(1, complex))[0], np.complex64)
        for problem in problems:
            phases = self.rule(problem, rng)
            if self.rule in BLIND_RULES:
                realised = self.hardware.realise(phases)
            else:
                realised = self.hardware.realise_best(phases, problem)
            reflection[:, problem.elements] = realised
            if with_gap:
                bound = problem.upper_bound().sum()
                reached = problem.gain(realised).sum()
                if reached > 0:
                    self.gaps_db.append(10 * np.log10(bound / reached))
        return reflection

    @property
    def gap_db(self) -> float:
        """How far the tiles' gains lie below Lemma 1's bound on average, or NaN with no tile."""
        return float(np.mean(self.gaps_db)) if self.gaps_db else np.nan
