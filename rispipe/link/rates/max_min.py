"""Max-min fair power control: Algorithm 1 for Lemma 2, and Newton's method for the ergodic rate."""

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import RispipeError
from rispipe.link.rates.hardening_bound import Coupling
from rispipe.link.rates.measure import Allocation, Measure

_FIXED_POINT_STEPS = 300
_BISECTION_STEPS = 64
_NEWTON_STEPS = 200
# Keeps Newton's matrix regular where interference drowns the noise.
_REGULARISATION = 1e-10
_LONGEST_STEP = 20.0
_TINY = 1e-150


def max_min(measure: Measure, tolerance: float) -> Allocation:
    """The powers at which the UEs' SINRs agree to a relative `tolerance`, and one is the maximum.

    If a UE has no signal at all, the common SINR is 0. The powers are then their limit as its
    signal fades: it alone transmits.
    """
    unreachable = measure.signal == 0
    hopeless = unreachable.any(axis=1)
    powers = np.where(hopeless[:, None], unreachable, 1.0)
    iterations = np.zeros(len(powers), int)
    if len(active := np.flatnonzero(~hopeless)):
        rest = measure.select(active)
        powers[active], iterations[active] = (
            _fixed_point(rest, tolerance)
            if isinstance(rest, Coupling)
            else _newton(rest, tolerance)
        )
    return Allocation(powers, iterations)


def _fixed_point(coupling: Coupling, tolerance: float) -> Allocation:
    """Algorithm 1, which converges by Lemma 5."""
    powers, iterations = np.ones_like(coupling.signal), np.zeros(len(coupling.signal), int)
    active = np.arange(len(powers))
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


def _newton(measure: Measure, tolerance: float) -> Allocation:
    """Equalise the levels ln(e^rate − 1), which are nearly linear in the log powers.

    Further problems are the first less one batch of blocks. Only their first-order change matters,
    so each takes one step from the first's solution.
    """
    first, signal = measure.select(np.arange(1)), measure.signal
    logs = np.log(signal[:1].min() / signal[:1])
    spread, step = _newton_step(first, logs)
    for iterations in range(_NEWTON_STEPS):
        if spread[0] < tolerance:
            logs = logs.repeat(len(signal), axis=0)
            if len(signal) > 1:
                logs[1:] += _newton_step(measure.select(np.arange(1, len(signal))), logs[1:])[1]
            powers = np.exp(logs - logs.max(axis=1, keepdims=True))
            return Allocation(powers, np.full(len(signal), iterations))
        trial = logs + step - (logs + step).max()
        new_spread, new_step = _newton_step(first, trial)
        overshot = new_spread[0] >= spread[0] and np.abs(step).max() > spread[0] / 8
        logs, spread, step = (logs, spread, step / 2) if overshot else (trial, new_spread, new_step)
    raise RispipeError("ergodic max-min power control did not converge; raise its tolerance")


def _newton_step(measure: Measure, logs: Array) -> tuple[Array, Array]:
    """The levels' spread `[P]`, and the change `[P, K]` that equalises their linear model."""
    powers = np.exp(logs)
    rates, benefit, prices = measure.slopes(powers)
    rates, benefit = np.maximum(rates, _TINY), np.maximum(benefit, _TINY)
    per_level = -np.expm1(-rates)  # d rate / d level
    levels = rates + np.log(per_level)
    levels -= levels.min(axis=1, keepdims=True)
    jacobian = (1 + _REGULARISATION) * np.eye(logs.shape[1]) - (
        prices * powers[:, None] / benefit[..., None]
    )
    targets = np.stack([np.ones_like(levels), levels], axis=2) * (per_level / benefit)[..., None]
    to_raise_all, to_level = np.moveaxis(np.linalg.solve(jacobian, targets), 2, 0)
    common = ((to_level - logs) / to_raise_all).min(axis=1, keepdims=True)
    step = common * to_raise_all - to_level
    longest = np.abs(step).max(axis=1, keepdims=True)
    return levels.max(axis=1), step / np.maximum(longest / _LONGEST_STEP, 1)
