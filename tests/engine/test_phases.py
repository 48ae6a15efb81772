import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rispipe.engine.channels.layout import NOBODY, assign_tiles, patches
from rispipe.engine.estimation.low_rank_cascade import ProductCascade
from rispipe.engine.numerics.factors import dominant_space, pinned_direction
from rispipe.engine.phases import tile_rules as phases
from rispipe.engine.phases.long_term_tiles import long_term_problem
from rispipe.engine.phases.tile_rules import PhaseProblem
from rispipe.settings.system import Grid
from tests import dense
from tests.support import gaussian, relative_error, small_system, statistics_of

KKT = 1e-6


def problem_of(h, left, right):
    return PhaseProblem(h[None], ProductCascade(left[None], right[None]), np.arange(right.shape[1]))


def assert_global_optimum(problem):
    """(γI − ĤᴴĤ)φ = Ĥᴴĥ with γ ≥ λ_max and ‖φ‖² = N are necessary and sufficient."""
    H, h, phi = problem.cascade.dense()[0], problem.direct[0], problem.relaxed[0]
    H, h = H / np.abs(H).max(), h / np.abs(H).max()
    gradient = H.conj().T @ (h + H @ phi)
    gamma = np.vdot(phi, gradient).real / len(phi)
    assert np.vdot(phi, phi).real == pytest.approx(len(phi))
    assert relative_error(gradient, gamma * phi) < KKT
    assert gamma >= (1 - KKT) * np.linalg.norm(H, 2) ** 2


@given(
    seed=st.integers(0, 1000),
    sizes=st.tuples(st.integers(1, 12), st.integers(1, 12), st.integers(1, 30)),
    scale=st.integers(-40, 40),
    direct_scale=st.integers(-14, 14),
)
def test_lemma1_at_any_size_and_scale(seed, sizes, scale, direct_scale):
    rng, (antennas, rank, elements) = np.random.default_rng(seed), sizes
    h = 10.0 ** (scale + direct_scale) * gaussian(rng, antennas)
    left, right = 10.0**scale * gaussian(rng, rank, antennas), gaussian(rng, rank, elements)
    assert_global_optimum(problem_of(h, left, right))


@pytest.mark.parametrize(
    ("singular_values", "h"),
    [
        ([3, 2, 1], [0, 0, 0, 0]),
        ([3, 2, 1], [0, 1, 1, 0]),  # orthogonal to the dominant direction, and too short
        ([3, 2, 1], [0, 100, 100, 0]),  # orthogonal, and long enough
        ([3, 2, 1], [1e-12, 1, 1, 0]),
        ([3, 2, 1], [0, 0, 0, 5]),  # outside the range
        ([3, 3, 1], [0, 0, 1, 0]),
        ([2, 2, 2], [0, 0, 0, 0]),
        ([3, 0, 0], [0, 1, 0, 0]),
    ],
)
@pytest.mark.parametrize("rotated", [False, True])
def test_lemma1_in_degenerate_cases(singular_values, h, rotated):
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(gaussian(rng, n, n))[0] if rotated else np.eye(n) + 0j for n in (4, 6))
    assert_global_optimum(problem_of(h @ U, np.array(singular_values)[:, None] * U[:3], V[:3]))


@pytest.mark.parametrize("rule", phases.PHASE_RULES.values(), ids=phases.PHASE_RULES)
@pytest.mark.parametrize(("direct", "cascaded"), [(0, 0), (1, 0), (0, 1)])
def test_every_rule_gives_unit_modulus_with_a_blocked_link(rule, direct, cascaded):
    rng = np.random.default_rng(0)
    problem = problem_of(
        direct * gaussian(rng, 4), cascaded * gaussian(rng, 2, 4), gaussian(rng, 2, 6)
    )
    np.testing.assert_allclose(np.abs(rule(problem, rng)), 1, rtol=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_ascent_never_falls_and_ends_where_no_single_element_can_gain(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    problem = problem_of(gaussian(rng, 6), gaussian(rng, 4, 6), gaussian(rng, 4, 10))
    H, h = problem.cascade.dense()[0], problem.direct[0]

    def gain(phi):
        return np.linalg.norm(h + H @ phi) ** 2

    best = phases.ascent(problem, rng)[0]
    for n, angle in itertools.product(range(10), np.linspace(0, 2 * np.pi, 60)):
        assert gain(np.where(np.arange(10) == n, np.exp(1j * angle), best)) < 1.001 * gain(best)
    gains = [gain(phases.relaxed(problem, rng)[0])]
    for steps in range(1, 8):
        monkeypatch.setattr(phases, "_ASCENT_STEPS", steps)
        gains.append(gain(phases.ascent(problem, rng)[0]))
    assert np.all(np.diff([*gains, gain(best), gain(dense.lemma1(h, H))]) >= 0)
    assert gain(best) > gains[0]
    assert problem.upper_bound()[0] == pytest.approx(gain(dense.lemma1(h, H)))


@pytest.mark.parametrize("tile", [None, [2, 3]])
def test_long_term_ascent_climbs_the_trace_of_lemma4(tile):
    system = small_system(ris={"tile": tile}, propagation={"ue_ris": {"los": "always"}})
    statistics = statistics_of(system)
    paper, rng = dense.Paper(statistics.drop, system), np.random.default_rng(0)
    for ue, index, _ in paper.tiles:
        problem = long_term_problem(statistics, statistics.surfaces[index], ue)

        def expected_gain(phi, ue=ue, index=index, elements=problem.elements):
            reflections = np.zeros((paper.L, paper.N), complex)
            reflections[index, elements] = phi
            added = paper.lemma4_matrix(ue, reflections) - paper.h[ue][2]
            return np.trace(added).real * paper.p / paper.sigma2

        start, end = phases.relaxed(problem, rng), phases.ascent(problem, rng)
        assert problem.gain(end)[0] == pytest.approx(expected_gain(end[0]))
        assert expected_gain(start[0]) < expected_gain(end[0]) <= problem.upper_bound()[0]
        Q = problem.gain_and_gradient(np.eye(len(problem.elements)))[1]
        assert problem.upper_bound()[0] == pytest.approx(len(Q) * np.linalg.eigvalsh(Q)[-1])


@pytest.mark.parametrize("powers", [[3, 2, 1], [2, 2, 1]])
def test_dominant_direction_does_not_depend_on_the_factorisation(powers):
    rng = np.random.default_rng(0)
    factor = np.sqrt(powers)[:, None] * np.linalg.qr(gaussian(rng, 5, 5))[0][:3]
    remixed = np.linalg.qr(gaussian(rng, 3, 3))[0] @ factor
    direction = pinned_direction(dominant_space(factor))
    np.testing.assert_allclose(pinned_direction(dominant_space(remixed)), direction, atol=1e-12)
    np.testing.assert_allclose(
        factor.T @ factor.conj() @ direction, powers[0] * direction, atol=1e-12
    )


def test_tiles_go_along_the_columns_first_and_in_order_of_ue_index():
    assert patches(Grid(2, 4, 0.25), (1, 2)).tolist() == [[0, 2], [4, 6], [1, 3], [5, 7]]
    system = small_system(ris={"tile": [2, 3], "positions_m": [[200, 50]]})
    assert assign_tiles(statistics_of(system).drop, system.ris).tolist() == [[0, 1, 2, NOBODY]]
