"""The phase rules that steer one tile toward the UE to which it is assigned."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rispipe.arrays import Array, squared_norms
from rispipe.engine.estimation.low_rank_cascade import Cascade, StackedCascade
from rispipe.engine.numerics.gaussian import unit_phasors
from rispipe.engine.phases.relaxation import relaxed_optimum

_ASCENT_STEPS = 200
_ASCENT_TOLERANCE = 1e-5


@dataclass(frozen=True)
class PhaseProblem:
    """The choice of unit-modulus φ `[B, N]` that maximises ‖ĥ + Ĥφ‖² (equations 10 and 11).

    It concerns one tile in B blocks. ĥ and Ĥ share an arbitrary scale and an arbitrary orthonormal
    basis at the BS, neither of which changes the optimum.
    """

    direct: Array  # ĥ [B, M]
    cascade: Cascade  # Ĥ
    elements: Array  # [N]: where each entry of φ is on the RIS, as column · rows + row

    def mapped(self, matrix: Array) -> "PhaseProblem":
        """Return the problem with every channel x replaced by x·`matrix`, taking x as a row."""
        direct = self.direct @ matrix.astype(self.direct.dtype)
        return PhaseProblem(direct, self.cascade.mapped(matrix), self.elements)

    def in_slots(self, subbands: int) -> "PhaseProblem":
        """Return the problem with one φ for each run of `subbands` blocks, whose gains add up."""
        if subbands == 1:
            return self
        direct = self.direct.reshape(len(self.direct) // subbands, -1)
        return PhaseProblem(direct, StackedCascade(self.cascade, subbands), self.elements)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape (B, N) of the phases to choose."""
        return len(self.direct), len(self.elements)

    @cached_property
    def relaxed(self) -> Array:
        """The solution φ* of the relaxed problem (Lemma 1)."""
        return relaxed_optimum(self.direct, self.cascade, len(self.elements))

    def gain(self, phases: Array) -> Array:
        """Return the channel gain ‖ĥ + Ĥφ‖², `[B]`."""
        return squared_norms(self.direct + self.cascade.apply(phases))

    def gain_and_gradient(self, phases: Array) -> tuple[Array, Array]:
        """Return the gain, and its gradient Ĥᴴ(ĥ + Ĥφ) `[B, N]`."""
        overall = self.direct + self.cascade.apply(phases)
        return squared_norms(overall), self.cascade.adjoint(overall)

    def upper_bound(self) -> Array:
        """Return the largest gain `[B]` with ‖φ‖² ≤ N, which no unit-modulus φ can exceed."""
        return self.gain(self.relaxed)


PhaseRule = Callable[[PhaseProblem, np.random.Generator], Array]


def unit_modulus(values: Array) -> Array:
    """Return e^{j∠x} for each value x, and 1 where x is 0."""
    sizes = np.abs(values)
    if sizes.min() > np.finfo(sizes.dtype).tiny:
        return np.asarray(values * (1 / sizes))
    return np.asarray(np.exp(1j * np.angle(values + 0.0)))


def relaxed(problem: PhaseProblem, rng: np.random.Generator) -> Array:
    """Keep the angles of Lemma 1's solution. This is the paper's PS-1 (equation 16)."""
    return unit_modulus(problem.relaxed)


def per_element(problem: PhaseProblem, rng: np.random.Generator) -> Array:
    """Align each element's path with the direct channel, as ∠(Ĥ[:, n]ᴴ·ĥ) (equation 17)."""
    return unit_modulus(problem.cascade.adjoint(problem.direct))


def ascent(problem: PhaseProblem, rng: np.random.Generator) -> Array:
    """Start from `relaxed`, and repeat φ ← e^{j∠gradient} until the gain stops rising.

    The gain is convex in φ, so no step lowers it.
    """
    phases = relaxed(problem, rng)
    gain, gradient = problem.gain_and_gradient(phases)
    for _ in range(_ASCENT_STEPS):
        phases = unit_modulus(gradient)
        previous = gain
        gain, gradient = problem.gain_and_gradient(phases)
        if np.all(gain - previous <= _ASCENT_TOLERANCE * previous):
            break
    return phases


def zero(problem: PhaseProblem, rng: np.random.Generator) -> Array:
    return np.ones(problem.shape, complex)


def random(problem: PhaseProblem, rng: np.random.Generator) -> Array:
    return unit_phasors(rng, problem.shape)


PHASE_RULES: dict[str, PhaseRule] = {
    "relaxed": relaxed,
    "per-element": per_element,
    "ascent": ascent,
    "zero": zero,
    "random": random,
}

# These use no knowledge of the channel, so none may enter through the hardware's rotation either.
BLIND_RULES = (zero, random)
