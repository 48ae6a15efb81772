"""The paper's lower bound on the SE (Lemma 2), and its max-min power control (Algorithm 1).

The bound counts every fluctuation of a UE's own gain as noise.
"""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.rates.rate_model import Allocation, Blocks, Slopes, at_the_limit, load

_FIXED_POINT_STEPS = 300
_BISECTION_STEPS = 64


class Coupling(NamedTuple):
    """The SINR of equation (20), for P problems at once.

    With unit-norm combiners and noise of power 1, it is p_k·signal_k / (Σ_i interference[k, i]·p_i
    + 1).
    """

    signal: Array  # [P, K]: |E{v_kᴴ·b_k}|²
    interference: Array  # [P, K, K]: E{|v_kᴴ·b_i|²}, less the signal on the diagonal
    shared: bool = False

    @classmethod
    def from_moments(cls, gain: Array, power: Array, shared: bool = False) -> "Coupling":
        """Build it from E{v_kᴴ·b_k} `[..., K]` and E{|v_kᴴ·b_i|²} `[..., K, K]`.

        The leading axes are flattened into P. `shared` says that the UEs share one power budget.
        """
        users = gain.shape[-1]
        signal = np.abs(gain.reshape(-1, users)) ** 2
        interference = power.reshape(-1, users, users) - signal[:, :, None] * np.eye(users)
        return cls(signal, np.maximum(interference, 0), shared)  # negative only by rounding

    def select(self, problems: Array) -> "Coupling":
        return Coupling(self.signal[problems], self.interference[problems], self.shared)

    def in_blocks(self) -> Blocks:
        return Blocks(self.signal[..., None], self.interference[..., None], np.ones((1, 1, 1)))

    def disturbance(self, powers: Array) -> Array:
        """Return the interference plus noise, `[P, K]`."""
        return np.asarray(np.einsum("pki,pi->pk", self.interference, powers) + 1)

    def sinr(self, powers: Array) -> Array:
        return np.asarray(powers * self.signal / self.disturbance(powers))

    def rates(self, powers: Array) -> Array:
        return np.asarray(np.log1p(self.sinr(powers)))

    def slopes(self, powers: Array) -> Slopes:
        disturbance = self.disturbance(powers)
        sinr = powers * self.signal / disturbance
        benefit = sinr / (1 + sinr)
        prices = self.interference * (benefit / disturbance)[..., None]
        return Slopes(np.log1p(sinr), benefit, prices)

    def equalise(self, tolerance: float) -> Allocation:
        return _fixed_point(self, tolerance)


def _fixed_point(coupling: Coupling, tolerance: float) -> Allocation:
    """Find the max-min powers by Algorithm 1, which converges by Lemma 5.

    Each step gives every UE the power that it needs for an SINR of 1, and scales all to the limit.
    """
    powers = at_the_limit(np.ones_like(coupling.signal), coupling.shared)
    iterations = np.zeros(len(powers), int)
    active = np.arange(len(powers))
    for _ in range(_FIXED_POINT_STEPS):
        rest = coupling.select(active)
        needed = rest.disturbance(powers[active]) / rest.signal
        sinr = powers[active] / needed
        unequal = sinr.min(axis=1) < (1 - tolerance) * sinr.max(axis=1)
        active = active[unequal]
        needed = needed[unequal]
        if not len(active):
            return Allocation(powers, iterations)
        powers[active] = at_the_limit(needed, coupling.shared)
        iterations[active] += 1
    powers[active] = _bisect(coupling.select(active), powers[active])
    iterations[active] += _BISECTION_STEPS
    return Allocation(powers, iterations)


def _bisect(coupling: Coupling, powers: Array) -> Array:
    """Find the same optimum by bisection, for problems on which Algorithm 1 nearly oscillates.

    For any powers at the limit, the lowest and the highest SINR enclose the optimum.
    """
    sinr = coupling.sinr(powers)
    low = sinr.min(axis=1)
    high = sinr.max(axis=1)
    relative = coupling.interference / coupling.signal[..., None]
    identity = np.eye(powers.shape[1])
    for _ in range(_BISECTION_STEPS):
        target = np.sqrt(low) * np.sqrt(high)
        system = identity / target[:, None, None] - relative
        system[np.linalg.slogdet(system).sign == 0] = -identity  # singular means infeasible
        needed = np.linalg.solve(system, 1 / coupling.signal[..., None])[..., 0]
        feasible = ((needed > 0) & (load(needed, coupling.shared) <= 1)).all(axis=1)
        low = np.where(feasible, target, low)
        high = np.where(feasible, high, target)
        powers[feasible] = needed[feasible]
    return at_the_limit(powers, coupling.shared)
