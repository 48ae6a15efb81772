"""The ergodic bounds, against their literal form and against theory."""

import numpy as np
import pytest
import scipy.special
from hypothesis import given
from hypothesis import strategies as st

import rispipe
from rispipe.engine.rates import ergodic_tally
from rispipe.engine.rates.ergodic_bounds import BlockGains
from rispipe.engine.rates.max_min import max_min
from tests.dense import Paper
from tests.support import paper_study, simulate_small, small_study, small_system, statistics_of


def test_both_bounds_follow_from_the_drawn_channels():
    system = {"radio": {"coherence_samples": 100}}
    study = rispipe.load_study(small_study(schemes="long-term/perfect/zero", system=system))
    drawn = rispipe.draw_channels(study, drop=1, blocks=20)
    b = (drawn["ue_bs"] + drawn["ris_bs"].dot(drawn["ue_ris"], ["ris", "element"])).values
    paper = Paper(statistics_of(small_system(), drop=1).drop, small_system())
    v = [paper.combiner("rzf", x) for x in b.astype(complex)]
    for power in ("full", "max-min"):
        ours = rispipe.simulate(study).sel({"combiner": "rzf", "power": power, "drop": 1}).squeeze()
        powers = ours["transmit_power_ergodic_mw"].values
        lower, upper = paper.ergodic_bounds(v, b, powers, paper.T * paper.K, 100)
        np.testing.assert_allclose(ours["se_ergodic_upper"], upper, rtol=1e-4)
        np.testing.assert_allclose(ours["se_ergodic"], lower, rtol=1e-4)
        assert powers.max() == paper.p
    np.testing.assert_allclose(upper, upper[0], rtol=1e-4)


@pytest.mark.parametrize("power_mw", [1, 100, 10_000])
def test_one_rayleigh_antenna_has_the_closed_form(power_mw):
    system = {
        "bs": {"antennas": 1},
        "ris": {"positions_m": []},
        "users": {"positions_m": [[70, 12, 1.5]]},
        "propagation": {"ue_bs": {"los": "never"}, "microcell": {"nlos_shadowing_db": 0}},
        "pilots": {"conventional_repeats": 1},
        "radio": {"max_power_mw": power_mw},
    }
    keys = {"drops": 1, "realizations": 40_000, "schemes": "conventional/perfect", "system": system}
    study = rispipe.load_study(paper_study(keys))
    gain_db = rispipe.simulate(study, stage="geometry")["ue_bs_gain_db"].item()
    snr = power_mw * 10 ** ((gain_db + 174 - 60 - 7) / 10)
    expected = (1 - 1e-4) * np.exp(1 / snr) * scipy.special.exp1(1 / snr) / np.log(2)
    result = rispipe.simulate(study)
    assert (abs(result["se_ergodic_upper"] - expected) < 4 * result["se_ergodic_upper_error"]).all()
    assert (result["se_ergodic_upper"] - result["se_ergodic"] < 0.003).all()
    assert (result["se"] < np.log2(1 + np.pi / (4 - np.pi)) + 0.05).all()  # where Lemma 2 saturates


@given(
    seed=st.integers(0, 10_000),
    users=st.integers(1, 12),
    level=st.integers(-20, 20),
    leak=st.integers(-12, 2),
)
def test_max_min_equalises_the_upper_bound_at_any_scale(seed, users, level, leak):
    rng, blocks = np.random.default_rng(seed), 30
    means = 10 ** (level + rng.uniform(-4, 4, (users, 1)))
    couplings = np.where(np.eye(users), 1, 10 ** (leak + rng.uniform(-4, 0, (users, users))))
    squares = couplings[..., None] * means * rng.exponential(size=(users, users, blocks)) ** 2
    gains = BlockGains(squares, np.ones((1, blocks)))
    powers = max_min(gains, 1e-9).powers
    rates = gains.rates(powers)
    assert powers.max() == 1
    np.testing.assert_allclose(rates, rates.max(), rtol=2e-9)


def test_blocks_beyond_those_held_count_at_the_first_ones_powers(monkeypatch):
    keys = {"drops": 1, "realizations": 1100, "combiners": "rzf"}
    whole = simulate_small(**keys)
    monkeypatch.setattr(ergodic_tally, "held_blocks", lambda users: 500)
    parts, first = simulate_small(**keys), simulate_small(**keys | {"realizations": 500})
    for name in ("se_ergodic", "se_ergodic_error"):
        np.testing.assert_allclose(parts[name].sel(power="full"), whole[name].sel(power="full"))
    powers = "transmit_power_ergodic_mw"
    np.testing.assert_array_equal(parts[powers], first[powers])
    assert (abs(parts["se_ergodic"] - whole["se_ergodic"]) < 5 * parts["se_ergodic_error"]).all()


def test_stored_results_do_not_grow_with_the_blocks():
    few, many = (
        rispipe.simulate(rispipe.load_study(small_study(realizations=x)), stage="estimation")
        for x in (10, 600)
    )
    assert few.nbytes == many.nbytes
