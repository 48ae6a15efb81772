"""Power control rules. Each serves any measure of rate, and its powers hold for a whole drop."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.rates.ceiling import Capped
from rispipe.engine.rates.max_min import max_min
from rispipe.engine.rates.rate_model import Allocation, RateModel, at_the_limit, load
from rispipe.errors import RispipeError
from rispipe.plugins.tables import Function, checked_array, extended
from rispipe.settings.simulation import Plugin

_ASCENT_STEPS = 2000
# Powers stay positive under the updates, so a UE that starts out silent starts here.
_NEGLIGIBLE_POWER = 1e-6
_ROUNDING = 1e-12
_LONGEST_REACH = 4.0
_TINY = np.finfo(float).tiny

PowerRule = Callable[[RateModel, float], Allocation]


def full_power(model: RateModel, tolerance: float) -> Allocation:
    """Give every UE its maximum power; or in the downlink, an equal share of the BS's power."""
    powers = at_the_limit(np.ones_like(model.signal), model.shared)
    return Allocation(powers, np.zeros(len(powers), int))


def sum_se(model: RateModel, tolerance: float, weights: Array | float = 1.0) -> Allocation:
    """Find a local maximum of the weighted sum SE, never below that of full power or max-min.

    The problem is not convex. This keeps the best of three ascents, which start from full power,
    from max-min, and from the strongest UE transmitting nearly alone.
    """
    alone = model.signal / (np.diagonal(model.interference, axis1=1, axis2=2) + 1)
    starts = (
        np.ones_like(alone),
        max_min(model, tolerance).powers,
        np.where(alone == alone.max(axis=1, keepdims=True), 1, _NEGLIGIBLE_POWER),
    )
    ascents = [_climb(model, at_the_limit(x, model.shared), tolerance, weights) for x in starts]
    if isinstance(model, Capped):  # the ascents round its corner, and may end a little short
        ascents += [full_power(model, tolerance), max_min(model, tolerance)]
        ascents = [
            x._replace(powers=model.without_wasted_power(x.powers, tolerance)) for x in ascents
        ]
    totals = [(weights * model.rates(ascent.powers)).sum(axis=1) for ascent in ascents]
    best = np.argmax(totals, axis=0), np.arange(len(alone))
    return Allocation(*(np.array(part)[best] for part in zip(*ascents, strict=True)))


def _climb(model: RateModel, powers: Array, tolerance: float, weights: Array | float) -> Allocation:
    """Repeatedly maximise, in closed form, a lower bound that touches the sum at the current
    powers.

    Under a modem's ceiling that function is no longer a bound. The steps are then limited in
    length, and the limit shrinks whenever a step overshoots.
    """
    iterations = np.zeros(len(powers), int)
    totals = np.full(len(powers), -np.inf)
    active = np.arange(len(powers))
    trials = powers.copy()
    aims = powers.copy()
    reach = np.ones((len(powers), 1))
    for _ in range(_ASCENT_STEPS):
        rates, benefit, prices = model.select(active).slopes(trials[active])
        total = (weights * rates).sum(axis=1)
        price = (np.reshape(weights, (-1, 1)) * prices).sum(axis=1)
        rise = total - totals[active]
        taken = rise >= -tolerance * total
        moved = active[taken]
        totals[moved] = total[taken]
        powers[moved] = trials[moved]
        aims[moved] = _ascended(trials[active], weights * benefit, price, model.shared)[taken]
        reach[active, 0] = np.minimum(reach[active, 0] * np.where(taken, 1.3, 0.5), _LONGEST_REACH)
        active = active[np.abs(rise) > tolerance * total]
        if not len(active):
            break
        trials[active] = aims[active]
        if isinstance(model, Capped):
            trials[active] = _toward(powers[active], aims[active], reach[active], model.shared)
        iterations[active] += 1
    return Allocation(powers, iterations)


def _toward(powers: Array, aims: Array, reach: Array, shared: bool) -> Array:
    """Move the log powers toward those of `aims`, by at most `reach`."""
    way = np.log(np.maximum(aims, _TINY)) - np.log(np.maximum(powers, _TINY))
    moved = powers * np.exp(np.clip(way, -1, 1) * reach)
    return at_the_limit(moved, shared) if shared else np.minimum(moved, 1)


def _ascended(powers: Array, benefit: Array, prices: Array, shared: bool) -> Array:
    """Return the powers that maximise that lower bound, within the power limit."""
    if not shared:
        return np.asarray(benefit / np.maximum(np.maximum(prices, benefit), _TINY))
    # With the sum at 1, the noise is one more interferer, which every power feeds alike.
    of_noise = np.maximum((benefit - powers * prices).sum(axis=1, keepdims=True), _TINY)
    return at_the_limit(np.maximum(benefit / (prices + of_noise), _TINY), shared)


POWER_RULES: dict[str, PowerRule] = {
    "full": full_power,
    "equal": full_power,
    "max-min": max_min,
    "sum-se": sum_se,
}


@dataclass(frozen=True)
class PowerProblem:
    """One drop's rates in one measure, as a plugin's power rule sees them."""

    _model: RateModel

    @property
    def signal(self) -> Array:
        return np.array(self._model.signal[0])

    @property
    def interference(self) -> Array:
        return np.array(self._model.interference[0])

    @property
    def shared(self) -> bool:
        return self._model.shared

    def rates(self, powers: Array) -> Array:
        """Return the rates `[K]` in bits for each data sample, at the given powers `[K]`."""
        return np.asarray(self._model.rates(np.asarray(powers, float)[None])[0] / np.log(2))


def _users_rule(function: Function) -> PowerRule:
    def rule(model: RateModel, tolerance: float) -> Allocation:
        problems, users = model.signal.shape
        chosen = (function(PowerProblem(model.select(np.array([x])))) for x in range(problems))
        powers = np.array([checked_array(function, x, (users,), float) for x in chosen])
        if powers.min() < 0 or load(powers, model.shared).max() > 1 + _ROUNDING:
            limit = "shares that add up to 1 at most" if model.shared else "shares of the maximum"
            raise RispipeError(
                f"{function.__name__} returned powers outside 0 to 1; return {limit}"
            )
        return Allocation(powers, np.zeros(problems, int))

    return rule


def power_rules(plugins: Iterable[Plugin]) -> dict[str, PowerRule]:
    return extended(POWER_RULES, "POWER_RULES", plugins, _users_rule)
