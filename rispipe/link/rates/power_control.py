"""Power control rules, on the fixed expectations of Lemma 2."""

from collections.abc import Callable

import numpy as np

from rispipe.arrays import Array
from rispipe.link.rates.hardening_bound import Allocation, Coupling
from rispipe.link.rates.max_min import max_min

_ASCENT_STEPS = 2000
# Powers stay positive under the updates, so a UE that starts out silent starts here.
_WHISPER = 1e-6


def full_power(coupling: Coupling, tolerance: float) -> Allocation:
    return Allocation(np.ones_like(coupling.signal), np.zeros(len(coupling.signal), int))


def sum_se(coupling: Coupling, tolerance: float) -> Allocation:
    """A local maximum of the sum SE, never below that of full power or max-min.

    The problem is not convex. This keeps the best of the ascents from full power, from max-min
    and from the best UE nearly alone.
    """
    alone = coupling.signal / (np.diagonal(coupling.interference, axis1=1, axis2=2) + 1)
    starts = (
        np.ones_like(alone),
        max_min(coupling, tolerance).powers,
        np.where(alone == alone.max(axis=1, keepdims=True), 1, _WHISPER),
    )
    ascents = [_climb(coupling, start, tolerance) for start in starts]
    totals = [np.log1p(coupling.sinr(ascent.powers)).sum(axis=1) for ascent in ascents]
    best = np.argmax(totals, axis=0), np.arange(len(alone))
    return Allocation(*(np.array(part)[best] for part in zip(*ascents, strict=True)))


def _climb(coupling: Coupling, powers: Array, tolerance: float) -> Allocation:
    """Maximise, in closed form, a lower bound that touches the sum at the current powers."""
    iterations = np.zeros(len(powers), int)
    totals = np.full(len(powers), -np.inf)
    active = np.arange(len(powers))
    for _ in range(_ASCENT_STEPS):
        rest = coupling.select(active)
        disturbance = rest.disturbance(powers[active])
        sinr = powers[active] * rest.signal / disturbance
        total = np.log1p(sinr).sum(axis=1)
        rising = total - totals[active] > tolerance * total
        totals[active] = total
        weights = sinr / (1 + sinr)
        prices = np.einsum("pki,pk->pi", rest.interference, weights / disturbance)
        updated = weights / np.maximum(np.maximum(prices, weights), np.finfo(float).tiny)
        active = active[rising]
        if not len(active):
            break
        powers[active] = updated[rising]
        iterations[active] += 1
    return Allocation(powers, iterations)


POWER_RULES: dict[str, Callable[[Coupling, float], Allocation]] = {
    "full": full_power,
    "max-min": max_min,
    "sum-se": sum_se,
}
