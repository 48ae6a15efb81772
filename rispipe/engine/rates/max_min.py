"""Max-min fair power control, in any measure of rate."""

import numpy as np

from rispipe.engine.rates.rate_model import Allocation, RateModel, at_the_limit


def max_min(model: RateModel, tolerance: float) -> Allocation:
    """The powers at which the UEs' SINRs agree to a relative `tolerance`, at the limit.

    If a UE has no signal at all, the common SINR is 0. The powers are then their limit as its
    signal fades: it alone transmits.
    """
    unreachable = model.signal == 0
    hopeless = unreachable.any(axis=1)
    powers = at_the_limit(np.where(hopeless[:, None], unreachable, 1.0), model.shared)
    iterations = np.zeros(len(powers), int)
    if len(active := np.flatnonzero(~hopeless)):
        powers[active], iterations[active] = model.select(active).equalise(tolerance)
    return Allocation(powers, iterations)
