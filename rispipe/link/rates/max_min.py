"""Max-min fair power control (Algorithm 1 and Lemma 5)."""

import numpy as np

from rispipe.arrays import Array
from rispipe.link.rates.hardening_bound import Allocation, Coupling

_FIXED_POINT_STEPS = 300
_BISECTION_STEPS = 64


def max_min(coupling: Coupling, tolerance: float) -> Allocation:
    """Iterate until the SINRs agree to a relative `tolerance`.

    If a UE has no signal at all, the common SINR is 0. The powers are then their limit as its
    signal fades: it alone transmits.
    """
    unreachable = coupling.signal == 0
    hopeless = unreachable.any(axis=1)
    powers = np.where(hopeless[:, None], unreachable, 1.0)
    iterations = np.zeros(len(powers), int)
    active = np.flatnonzero(~hopeless)
    for _ in range(_FIXED_POINT_STEPS):
        rest = coupling.select(active)
        needed = rest.disturbance(powers[active]) / rest.signal
        sinr = powers[active] / needed
        unequal = sinr.min(axis=1) < (1 - tolerance) * sinr.max(axis=1)
        active, needed = active[unequal], needed[unequal]
        if not len(active):
            return Allocation(powers, iterations)
        powers[active] = needed / needed.max(axis=1, keepdims=True)
        iterations[active] += 1
    powers[active] = _bisect(coupling.select(active), powers[active])
    iterations[active] += _BISECTION_STEPS
    return Allocation(powers, iterations)


def _bisect(coupling: Coupling, powers: Array) -> Array:
    """The same optimum where Algorithm 1 is slow, which it is when its map nearly oscillates.

    Any powers with one UE at the maximum bracket the optimum by their least and greatest SINR.
    """
    sinr = coupling.sinr(powers)
    low, high = sinr.min(axis=1), sinr.max(axis=1)
    relative = coupling.interference / coupling.signal[..., None]
    identity = np.eye(powers.shape[1])
    for _ in range(_BISECTION_STEPS):
        target = np.sqrt(low) * np.sqrt(high)
        system = identity / target[:, None, None] - relative
        system[np.linalg.slogdet(system).sign == 0] = -identity  # singular means infeasible
        needed = np.linalg.solve(system, 1 / coupling.signal[..., None])[..., 0]
        feasible = ((needed > 0) & (needed <= 1)).all(axis=1)
        low, high = np.where(feasible, target, low), np.where(feasible, high, target)
        powers[feasible] = needed[feasible]
    return np.asarray(powers / powers.max(axis=1, keepdims=True))
