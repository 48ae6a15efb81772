import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rispipe.engine.rates.hardening_bound import Coupling
from rispipe.engine.rates.max_min import max_min
from rispipe.engine.rates.power_control import POWER_RULES, sum_se

TOLERANCE = 1e-8


def random_coupling(seed, users, problems=1, decades=4):
    rng = np.random.default_rng(seed)
    gains = 10 ** rng.uniform(-decades, decades, (problems, users))
    return Coupling(gains, gains[:, None] * 10 ** rng.uniform(-5, 0, (problems, users, users)))


def spectral_radius_sinr(signal, interference):
    users = len(signal)
    extended = [(interference + np.eye(users)[k]) / signal[:, None] for k in range(users)]
    return 1 / np.abs(np.linalg.eigvals(extended)).max()


@given(seed=st.integers(0, 10_000), users=st.integers(1, 12))
def test_algorithm1_meets_the_spectral_radius_solution(seed, users):
    coupling = random_coupling(seed, users)
    powers = max_min(coupling, TOLERANCE).powers
    expected = spectral_radius_sinr(coupling.signal[0], coupling.interference[0])
    np.testing.assert_allclose(coupling.sinr(powers), expected, rtol=10 * TOLERANCE)
    assert powers.max() == 1


@pytest.mark.parametrize(
    "interference",
    [[[0, 1e7], [4e7, 0]], [[1e7, 1e-3], [1e-3, 1.0001e7]], [[0, 1e12], [3e12, 0]]],
    ids=["oscillating", "nearly decoupled", "noise-free"],
)
def test_the_optimum_is_found_where_the_fixed_point_crawls(interference):
    coupling = Coupling(np.array([[1e8, 1e8]]), np.array([interference], float))
    expected = spectral_radius_sinr(coupling.signal[0], coupling.interference[0])
    sinr = coupling.sinr(max_min(coupling, TOLERANCE).powers)
    np.testing.assert_allclose(sinr, expected, rtol=10 * TOLERANCE)


def test_an_unreachable_ue_is_the_limit_of_a_very_weak_one():
    results = []
    for weakest in (0, 1e-30):
        coupling = Coupling(np.array([[weakest, 5]]), np.array([[[0, 1], [0, 1.0]]]))
        powers = max_min(coupling, TOLERANCE).powers
        results.append([powers, coupling.sinr(powers)])
    np.testing.assert_allclose(*results, atol=1e-20)


@pytest.mark.parametrize("rule", POWER_RULES.values(), ids=POWER_RULES)
def test_a_problem_is_solved_alike_in_any_company(rule):
    coupling = random_coupling(0, users=5, problems=30)
    together = rule(coupling, 1e-6).powers
    for index in range(30):
        np.testing.assert_array_equal(
            rule(coupling.select([index]), 1e-6).powers[0], together[index]
        )


def total(coupling, powers):
    return np.log2(1 + coupling.sinr(powers)).sum(axis=1)


def test_sum_se_beats_the_other_rules():
    coupling = random_coupling(0, users=6, problems=300)
    powers = sum_se(coupling, TOLERANCE).powers
    assert powers.min() >= 0
    assert powers.max() <= 1
    for rule in POWER_RULES.values():
        assert np.all(
            total(coupling, powers) >= total(coupling, rule(coupling, TOLERANCE).powers) - 1e-12
        )


def test_sum_se_against_a_grid_search():
    """It is a local method: it must reach the grid's best nearly always, and is never far off."""
    coupling = random_coupling(1, users=3, problems=100, decades=3)
    grid = np.array(list(itertools.product([0, *np.logspace(-4, 0, 25)], repeat=3)))
    best = [total(coupling.select([index] * len(grid)), grid).max() for index in range(100)]
    reached = total(coupling, sum_se(coupling, TOLERANCE).powers) / best
    assert np.mean(reached > 1 - 1e-4) >= 0.95
    assert reached.min() > 0.9
