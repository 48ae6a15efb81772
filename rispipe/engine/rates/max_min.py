"""Max-min fair power control, in any measure of rate.

For a mean over blocks, Newton's method equalises the *levels* ln(e^rate − 1), which are nearly
linear in the log powers.
"""

import numpy as np

from rispipe.arrays import Array
from rispipe.compiled import kernel
from rispipe.engine.rates.rate_model import Allocation, RateModel, at_the_limit, load
from rispipe.errors import RispipeError

_BOLD_STEPS = 200
_STEPS = 2000
# Keeps the Jacobian regular where interference drowns the noise.
_REGULARISATION = 1e-10
_SHRINKAGE = 0.9
_LONGEST_STEP = 20.0
_TINY = 1e-150


def max_min(model: RateModel, tolerance: float) -> Allocation:
    """Find the powers, at the limit, for which the UEs' SINRs agree to a relative `tolerance`.

    This solves the paper's problem (41) and (42). If a UE has no signal at all, the common SINR is
    0. That UE then transmits alone, which is the limit of the optimum as its signal fades.
    """
    unreachable = model.signal == 0
    hopeless = unreachable.any(axis=1)
    powers = at_the_limit(np.where(hopeless[:, None], unreachable, 1.0), model.shared)
    iterations = np.zeros(len(powers), int)
    if len(active := np.flatnonzero(~hopeless)):
        powers[active], iterations[active] = model.select(active).equalise(tolerance)
    return Allocation(powers, iterations)


def newton_max_min(model: RateModel, tolerance: float) -> Allocation:
    """Equalise the rates by Newton's method.

    Each problem after the first is the first one without one batch of blocks. The jackknife needs
    only their first-order change, so each takes a single step from the first problem's solution.
    """

    def step_from(problems: RateModel, logs: Array) -> tuple[Array, Array]:
        return _steps(logs, *problems.slopes(np.exp(logs)), model.shared)

    def limited(logs: Array) -> Array:
        logs = logs - logs.max(axis=1, keepdims=True)
        return np.asarray(logs - np.log(load(np.exp(logs), model.shared)))

    first = model.select(np.arange(1))
    signal = model.signal
    logs = limited(np.log(signal[:1].min() / signal[:1]))
    (spread,), step = step_from(first, logs)
    for iterations in range(_STEPS):
        if spread < tolerance:
            logs = logs.repeat(len(signal), axis=0)
            logs[1:] += step_from(model.select(np.arange(1, len(signal))), logs[1:])[1]
            return Allocation(np.exp(limited(logs)), np.full(len(signal), iterations))
        trial = limited(logs + step)
        (new_spread,), new_step = step_from(first, trial)
        # A short step may go uphill, to get over a kink. Near a ceiling the levels are so steep
        # that this can cycle, so what counts as short then shrinks with every iteration.
        short = spread / 8 * _SHRINKAGE ** max(iterations - _BOLD_STEPS, 0)
        overshot = new_spread >= spread and np.abs(step).max() > short
        logs, spread, step = (logs, spread, step / 2) if overshot else (trial, new_spread, new_step)
    raise RispipeError("ergodic max-min power control did not converge; raise its tolerance")


@kernel
def _steps(
    logs: Array, rates: Array, benefit: Array, prices: Array, shared: bool
) -> tuple[Array, Array]:
    """Return the spread `[P]` of the levels, and the Newton step `[P, K]` in the log powers."""
    problems, users = logs.shape
    spreads = np.empty(problems)
    steps = np.empty((problems, users))
    levels = np.empty(users)
    system = np.empty((users, users + 2))
    for problem in range(problems):
        least = np.inf
        most = -np.inf
        for k in range(users):
            rate = max(rates[problem, k], _TINY)
            own = max(benefit[problem, k], _TINY)
            per_level = -np.expm1(-rate)
            levels[k] = rate + np.log(per_level)
            least = min(least, levels[k])
            most = max(most, levels[k])
            system[k, users] = per_level / own
            for i in range(users):
                system[k, i] = -prices[problem, k, i] / own
        for i in range(users):
            power = np.exp(logs[problem, i])
            for k in range(users):
                system[k, i] = 1 + _REGULARISATION if k == i else system[k, i] * power
            system[i, users + 1] = system[i, users] * (levels[i] - least)
        _eliminate(system)
        # The last two columns raise all levels by 1, and each by its own excess.
        common = np.inf
        longest = _LONGEST_STEP
        for k in range(users):
            common = min(common, (system[k, users + 1] - logs[problem, k]) / system[k, users])
        if shared:  # the sum of the powers stays as it is
            excess = rise = 0.0
            for k in range(users):
                power = np.exp(logs[problem, k])
                excess += power * system[k, users + 1]
                rise += power * system[k, users]
            common = excess / rise
        for k in range(users):
            steps[problem, k] = common * system[k, users] - system[k, users + 1]
            longest = max(longest, abs(steps[problem, k]))
        for k in range(users):
            steps[problem, k] *= _LONGEST_STEP / longest
        spreads[problem] = most - least
    return spreads, steps


@kernel
def _eliminate(system: Array) -> None:
    """Run Gauss–Jordan elimination in place. The diagonal dominates, so no pivoting is needed."""
    rows, columns = system.shape
    for pivot in range(rows):
        scale = 1 / system[pivot, pivot]
        for column in range(pivot, columns):
            system[pivot, column] *= scale
        for row in range(rows):
            share = 0.0 if row == pivot else system[row, pivot]
            for column in range(pivot, columns):
                system[row, column] -= share * system[pivot, column]
