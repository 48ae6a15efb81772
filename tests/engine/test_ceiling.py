"""`radio.max_se`: the cap itself, and the power rules and joint designs that know of it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from rispipe.engine.phases.joint_design import Point, design, value_and_gradient
from rispipe.engine.phases.joint_refinement import refine
from rispipe.engine.phases.joint_rules import JOINT_RULES
from rispipe.engine.rates.ceiling import Capped, capped_bound
from rispipe.engine.rates.ergodic_bounds import BlockGains
from rispipe.engine.rates.hardening_bound import Coupling
from rispipe.engine.rates.jackknife import memberships
from rispipe.engine.rates.max_min import max_min
from rispipe.engine.rates.power_control import POWER_RULES, sum_se
from rispipe.engine.rates.rate_model import load
from rispipe.settings.simulation import PhaseGoal
from tests.engine.test_joint import (
    assert_gradient,
    design_problem,
    objective_of,
    schemes_of,
    short_term,
)
from tests.engine.test_power_control import TOLERANCE, random_coupling
from tests.support import simulate_small

MEASURES = ["se", "se_ergodic", "se_ergodic_upper"]


def random_gains(seed, users, blocks, shared=False):
    """From nearly steady to Rayleigh fading, and from noise-limited to interference-limited."""
    rng = np.random.default_rng(seed)
    leaks = np.where(np.eye(users), 1, 10 ** rng.uniform(-6, rng.uniform(-5, 0), (users, users)))
    shape = 10 ** rng.uniform(0, 2, (users, users, 1))
    fading = rng.gamma(shape, 1 / shape, (users, users, blocks))
    squares = (10 ** rng.uniform(0, 5, users) * leaks)[..., None] * fading
    return BlockGains(squares, memberships(0, blocks, min(10, blocks)), shared)


def literal_rates(gains, powers):
    """Of each block, `[K, B]`."""
    heard = gains.squares * powers[:, None]
    own = np.diagonal(heard).T
    return np.log1p(own / (heard.sum(axis=1) - own + 1))


@settings(max_examples=300)
@given(
    seed=st.integers(0, 10**6),
    users=st.integers(1, 8),
    blocks=st.sampled_from([2, 20, 300]),
    shared=st.booleans(),
    margin=st.floats(-2, 1.5),
)
def test_max_min_equalises_the_capped_rates_and_spends_nothing_above(
    seed, users, blocks, shared, margin
):
    gains = random_gains(seed, users, blocks, shared)
    blind = max_min(gains, TOLERANCE).powers
    cap = max(gains.rates(blind)[0, 0] + margin, 0.01)
    measure = Capped(gains, cap)
    powers = max_min(measure, TOLERANCE).powers
    each = literal_rates(gains, powers[0])
    rates = np.minimum(each, cap).mean(axis=1)
    np.testing.assert_allclose(measure.rates(powers)[0], rates, rtol=1e-9)
    np.testing.assert_allclose(rates, rates[0], rtol=1e-6)
    assert rates.min() >= measure.rates(blind)[0].min() - 1e-6
    assert (each.min(axis=1) <= cap + 1e-3).all()
    assert np.isfinite(powers).all()
    assert load(powers, shared).max() <= 1 + 1e-12
    assert rates[0] == pytest.approx(cap) or load(powers, shared)[0, 0] == pytest.approx(1)


@pytest.mark.parametrize("shared", [False, True])
def test_max_min_converges_where_the_users_hear_each_other_as_well_as_themselves(shared):
    """As with one antenna. Just under the ceiling, the rates are then very steep in the powers."""
    for seed in range(60):
        rng = np.random.default_rng(seed)
        own = rng.exponential(size=(3, 1, 1000)) * 10 ** rng.uniform(0, 6, (3, 1, 1))
        gains = BlockGains(own.repeat(3, axis=1), np.ones((1, 1000)), shared)
        measure = Capped(gains, 0.9 * gains.rates(max_min(gains, TOLERANCE).powers).min())
        (rates,) = measure.rates(max_min(measure, TOLERANCE).powers)
        np.testing.assert_allclose(rates, rates[0], rtol=1e-6)


@given(seed=st.integers(0, 10**6), cap=st.floats(0.05, 6), fading=st.floats(0, 1))
def test_lemma_2_stays_a_lower_bound_under_a_ceiling(seed, cap, fading):
    rng = np.random.default_rng(seed)
    gains = 10 ** rng.uniform(-1, 2) * np.abs(1 + fading**3 * rng.standard_normal(50))
    coupling = Coupling.from_moments(gains.mean(keepdims=True), np.mean(gains**2, keepdims=True))
    full = np.ones((1, 1))
    bound, free = (x.rates(full).item() for x in (capped_bound(coupling, cap), coupling))
    assert bound <= np.minimum(np.log1p(gains**2), cap).mean() + 1e-12
    assert bound == free if free < cap - 1 else bound >= min(free, cap) - 1 / np.e


def test_a_result_under_a_ceiling_has_its_bounds_in_order():
    result = simulate_small(system={"radio": {"max_se": 2}}, realizations=100)
    assert (result["se"] <= result["se_ergodic_upper"] + 1e-5).all()


def test_lemma_2_at_the_ceiling_takes_the_least_powers_that_reach_it():
    coupling = random_coupling(3, users=5, problems=50)
    best = coupling.sinr(max_min(coupling, TOLERANCE).powers).min(axis=1)
    target = np.median(best)
    powers = max_min(Capped(coupling, np.log1p(target)), TOLERANCE).powers
    system = coupling.signal[..., None] * np.eye(5) / target - coupling.interference
    least = np.linalg.solve(system, np.ones(5))
    np.testing.assert_allclose(powers[best > target], least[best > target], rtol=1e-5)
    np.testing.assert_allclose(coupling.sinr(powers).min(axis=1), np.minimum(best, target))


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("blocks", [None, 20])
def test_sum_se_against_a_grid_search(blocks, shared):
    """As with no ceiling, it is a local method. It rounds the corner, which may cost it 1%."""
    grid = np.array(list(itertools.product([0, *np.logspace(-5, 0, 21)], repeat=3)))
    grid, reached = grid[load(grid, shared)[:, 0] <= 1], []
    for seed in range(40):
        drawn = random_gains(seed, 3, blocks) if blocks else random_coupling(seed, 3, decades=3)
        measure = Capped(drawn._replace(shared=shared), 2.0).select([0])
        total = measure.rates(sum_se(measure, 1e-6).powers).sum()
        for rule in POWER_RULES.values():
            assert total >= measure.rates(rule(measure, 1e-6).powers).sum() - 1e-9
        reached.append(total / measure.select([0] * len(grid)).rates(grid).sum(axis=1).max())
    assert np.mean(np.array(reached) > 0.99) >= 0.95
    assert min(reached) > 0.9


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_every_measure_stops_at_the_cap_and_only_full_power_wastes_any(link):
    loud = {"max_se": 0.05, "link": link, "max_power_mw": 1e6, "bs_power_mw": 1e6}
    result = simulate_small(
        system={"radio": loud},
        schemes="conventional/lmmse",
        combiners="rzf",
        power_control={"rules": ["full", "max-min", "sum-se"]},
    )
    ceiling = 0.05 * (1 - 12 / 10_000)
    np.testing.assert_allclose(result["se_ergodic_upper"], ceiling)
    np.testing.assert_allclose(result["se"], ceiling * result["sinr"] / (1 + result["sinr"]))
    assert (result["se_ergodic"] <= result["se_ergodic_upper"]).all()
    powers_mw = result["transmit_power_ergodic_mw"]
    assert (powers_mw.sel(power=["max-min", "sum-se"]) < 0.1 * powers_mw.sel(power="full")).all()


def test_each_block_is_cut_and_not_the_mean():
    keys = {"power_control": {"rules": "full"}, "schemes": "conventional/perfect", "drops": 1}
    free = simulate_small(**keys)
    mean = float((free["se_ergodic_upper"] / free["prelog"]).max())
    cut = simulate_small(**keys, system={"radio": {"max_se": mean}})
    assert cut["se_ergodic_upper"].max() < 0.99 * free["se_ergodic_upper"].max()


def test_a_cap_that_no_block_reaches_changes_nothing():
    free, cut = (simulate_small(system={"radio": {"max_se": x}}) for x in (None, 60))
    xr.testing.assert_allclose(cut[MEASURES], free[MEASURES], rtol=1e-9)


@pytest.mark.parametrize("goal", [PhaseGoal(), PhaseGoal(is_sum=True, is_bound=True)])
def test_the_designs_gradient_under_a_cap_against_finite_differences(goal):
    problem, log_powers = design_problem(schemes_of()[0]), np.array([-0.5, 0, -2])

    def at(turns=0, raises=0, max_se=0.72):
        point = Point(problem.start * np.exp(1j * turns), log_powers + raises)
        objective = objective_of(problem, goal, max_se=max_se)
        return value_and_gradient(problem, objective, point, slice(12), 3, None)

    assert at()[0] < at(max_se=None)[0] - 0.05
    assert_gradient(lambda x: at(turns=x)[0], at()[1])
    assert_gradient(lambda x: at(raises=x)[0], at()[2])


@pytest.mark.parametrize("per_block", [False, True])
def test_a_joint_rule_climbs_under_the_studys_cap(per_block):
    parts, chunk = schemes_of(radio={"max_se": 0.72})
    problem = short_term(parts, chunk).problem(chunk) if per_block else design_problem(parts)

    def climbed(objective):
        if per_block:
            return refine(problem, objective)
        return design(replace(problem, shared={}), objective, np.random.default_rng(0))

    phases = JOINT_RULES["joint"](problem, np.random.default_rng(0))
    assert np.array_equal(phases, climbed(objective_of(problem)))
    assert not np.allclose(phases, climbed(objective_of(problem, max_se=None)), atol=0.01)
