"""Zero-forcing, WMMSE, the UEs' weights, and phases for the weighted sum rate."""

import numpy as np
import pytest
from scipy.optimize import minimize

import rispipe
from rispipe.engine.channels.noise import Noise, Receivers
from rispipe.engine.phases.joint_objective import Objective, Received, weighted_gradient
from rispipe.engine.rates.combiners import zero_forcing
from rispipe.engine.rates.precoders import wmmse
from rispipe.settings.radio import Radio
from rispipe.settings.simulation import PhaseGoal
from tests.climb import blocks_of, climbed_rate
from tests.engine.test_joint import NEAR
from tests.support import gaussian, simulate_small, small_study

WEIGHTS = np.array([0.5, 1.0, 2.0])
DOWNLINK = {"radio": {"link": "downlink", "bs_power_mw": 5000}, "users": {"weights": [0.5, 1, 2]}}
EQUAL = {"power_control": {"rules": "equal"}, "system": DOWNLINK}


def weighted_rate(precoders, channels):
    squares = np.abs(precoders.conj() @ channels.T) ** 2
    own = np.diag(squares)
    return np.log1p(own / (squares.sum(axis=0) - own + 1)) @ WEIGHTS


def literal_wmmse(channels, steps=2000):
    """As Shi et al. write it, with M×M inverses and a bisection for the power limit."""
    identity = np.eye(channels.shape[1])
    precoders = np.linalg.solve(channels.T @ channels.conj() / 3 + identity, channels.T).T
    precoders /= np.linalg.norm(precoders)
    for _ in range(steps):
        gains = channels.conj() @ precoders.T
        receivers = np.diag(gains) / ((np.abs(gains) ** 2).sum(axis=1) + 1)
        weights = WEIGHTS / (1 - receivers.conj() * np.diag(gains)).real
        powers, basis = np.linalg.eigh(channels.T * weights * abs(receivers) ** 2 @ channels.conj())
        wanted = basis.conj().T @ (channels.T * weights * receivers)
        low, high = 0, 1e3
        for _ in range(45):
            price = (low + high) / 2
            is_over = np.linalg.norm(wanted / (powers + price)[:, None]) > 1
            low, high = (price, high) if is_over else (low, price)
        precoders = (basis @ (wanted / (powers + high)[:, None])).T
    return precoders


@pytest.mark.parametrize("amplitude", [0.3, 2])
def test_wmmse_reaches_the_literal_iterations_rate_which_no_step_improves(amplitude):
    channels = amplitude * gaussian(np.random.default_rng(1), 3, 3, 4)
    for own, found in zip(channels, wmmse(channels, WEIGHTS), strict=True):
        assert np.linalg.norm(found) == pytest.approx(1)
        rate = weighted_rate(found, own)
        assert rate == pytest.approx(weighted_rate(literal_wmmse(own, 100), own), rel=1e-3)

        def loss(parts, own=own):
            return -weighted_rate(parts.view(complex).reshape(3, 4) / np.linalg.norm(parts), own)

        assert -minimize(loss, found.view(float).ravel()).fun < 1.001 * rate


def test_wmmse_on_orthogonal_channels_is_weighted_water_filling():
    gains = np.array([0.5, 4, 9])
    found = wmmse(np.diag(np.sqrt(gains))[None].astype(complex), WEIGHTS)[0]
    level = (1 + 1 / 4 + 1 / 9) / 3
    expected = np.maximum(WEIGHTS * level - 1 / gains, 0)
    np.testing.assert_allclose(np.linalg.norm(found, axis=1) ** 2, expected, atol=5e-3)


def test_zero_forcing_is_the_pseudo_inverse_however_the_gains_differ():
    estimates = gaussian(np.random.default_rng(0), 1, 4, 6) * np.array([[1e-4], [1], [1e4], [0]])
    vectors = zero_forcing(estimates, None)[0]
    expected = np.linalg.pinv(estimates[0, :3].conj()).T
    unit = [x / np.linalg.norm(x, axis=1, keepdims=True) for x in (vectors[:3], expected)]
    np.testing.assert_allclose(*unit, atol=1e-6)
    assert not vectors[3].any()


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_the_sum_rates_gradient(link):
    rng = np.random.default_rng(2)
    channels, direction = gaussian(rng, 2, 2, 3, 4)
    noise = Noise(np.outer(channels[0, 0], channels[0, 0].conj()))
    receivers = Receivers(
        Radio(link=link, max_se=None), noise, np.array([1, 2, 3.0]), tuple(WEIGHTS)
    )
    combiner = "wmmse" if link == "downlink" else "rzf"
    objective = Objective(PhaseGoal(combiner=combiner, power="full", is_sum=True), receivers)

    def rates_and_gradient(channels):
        reception = None
        for _ in range(200):  # until WMMSE has converged
            reception = objective.receive(channels, channels, earlier=reception)
        powers = objective.allocate(reception)[1]
        received = Received.of(reception, powers)
        terms = objective.terms(received, received)[0]
        return terms.values @ WEIGHTS, weighted_gradient(reception, powers, terms, WEIGHTS)[0]

    before, here, after = (rates_and_gradient(channels + x * direction) for x in (-1e-4, 0, 1e-4))
    expected = 2 * np.sum(here[1].conj() * direction, axis=(1, 2)).real
    np.testing.assert_allclose((after[0] - before[0]) / 2e-4, expected, rtol=1e-3)


@pytest.mark.parametrize(
    "system",
    [
        {"radio": {"bs_power_dbm": 15}},
        {"users": {"count": 6}, "bs": {"antennas": 4}, "ris": {"rows": 6}},
        {"users": {"count": 4}, "radio": {"link": "uplink", "max_power_dbm": 0}},
    ],
    ids=["published", "more UEs than antennas", "uplink"],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_short_term_phases_reach_a_climb_from_a_start_for_each_ue(system):
    is_downlink = "link" not in system.get("radio", {})
    own = {"schemes": "short-term/perfect/joint-sum", "sweep": "remove", "system": system}
    keys = {"drops": 6, "realizations": 2, "combiners": "wmmse" if is_downlink else "rzf"}
    study = rispipe.load_study(
        "jiang", figures="remove", scenarios={"power": own, "pilots": "remove"}, **keys
    )
    (simulation,) = study.scenario("power").simulations
    blocks = [x for drop in range(6) for x in blocks_of(simulation, drop)]
    climbed = np.mean([climbed_rate(*block, is_downlink) for block in blocks])
    reached = rispipe.simulate(study)["se_ergodic_upper"].sum("ue").mean()
    assert 0.98 < reached / climbed < 1.02


def test_guos_drop_gives_the_rates_of_an_independent_wmmse():
    """Those are from 1500 draws, with a standard error of 0.005 or less, as ours are."""
    keys = {"sweep": {"bs_power_dbm": [0, 5, 10]}, "figures": {"sum-rate": "remove"}}
    result = rispipe.simulate(rispipe.load_study("guo", **keys))
    nats = np.log(2) * result["sum_se_se_ergodic_upper"].squeeze()
    np.testing.assert_allclose(nats[:, 0], [0.605, 1.089, 1.734], atol=0.015)
    assert nats[0, 2] == pytest.approx(0.959, abs=0.015)


@pytest.mark.parametrize("estimator", ["perfect", "lmmse"])
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_phases_for_the_sum_raise_it(link, estimator):
    schemes = [
        f"{x}-term/{estimator}/{y}" for y in ("joint-sum", "relaxed") for x in ("long", "short")
    ]
    system = DOWNLINK | {"radio": DOWNLINK["radio"] | {"link": link}}
    combiner = "wmmse" if link == "downlink" else "rzf"
    # With all UEs in sight of the RISs. If each RIS has one, the paper's phases are the best too.
    result = simulate_small(
        **EQUAL | {"system": system | NEAR}, schemes=schemes, combiners=combiner
    )
    total = result["sum_se_se_ergodic_upper"].mean("drop").squeeze().values
    assert (total[:2] > total[2:]).all()
    weighted = result["se_ergodic_upper"].values @ WEIGHTS
    np.testing.assert_allclose(result["sum_se_se_ergodic_upper"], weighted)


def test_no_power_rule_changes_a_precoders_own_powers():
    keys = EQUAL | {"power_control": {"rules": ["equal", "max-min", "sum-se"]}}
    with pytest.warns(UserWarning, match="sets its own powers"):
        result = simulate_small(**keys, combiners=["wmmse", "rzf"], schemes="conventional/perfect")
    for measure in ("se", "se_ergodic_upper"):
        own = result[measure].sel(combiner="wmmse")
        assert (own == own.sel(power="equal")).all()
    totals = result["sum_se_se_ergodic_upper"].squeeze()
    assert (totals.sel(combiner="wmmse", power="equal") >= totals.sel(combiner="rzf") - 1e-3).all()


def test_the_sum_se_rule_follows_the_weights():
    def rates(weights):
        system = DOWNLINK | {"users": {"weights": weights}}
        keys = {"power_control": {"rules": "sum-se"}, "system": system, "combiners": "rzf"}
        return simulate_small(**keys, schemes="conventional/lmmse")["se_ergodic_upper"].squeeze()

    assert (rates([100, 1, 1])[:, 0] > rates([1, 1, 1])[:, 0]).all()


PLUGIN = """
import numpy as np
def even(estimates, weights):
    return {} * estimates / np.linalg.norm(estimates, axis=2, keepdims=True) / len(weights) ** 0.5
PRECODERS = {{"even": even}}
"""


def test_a_plugin_gives_a_precoder(tmp_path):
    (path := tmp_path / "own.py").write_text(PLUGIN.format(1))
    keys = EQUAL | {"plugins": str(path), "combiners": ["even", "mr"]}
    result = simulate_small(**keys)
    np.testing.assert_allclose(*(result["se"].sel(combiner=x) for x in ("even", "mr")), rtol=1e-6)
    path.write_text(PLUGIN.format(2))
    with pytest.raises(rispipe.RispipeError, match="even returned a power of 4 in a block"):
        simulate_small(**keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"combiners": "wmmse"}, "wmmse is a precoder"),
        ({"combiners": "zf", "system": {"users": {"count": 9}}}, "zf cannot separate 9 UEs with 8"),
        ({"system": {"users": {"weights": [1, 2]}}}, "3 UEs have 2 weights"),
    ],
)
def test_what_cannot_be_done_is_refused(keys, message):
    with pytest.raises(rispipe.InputError, match=message):
        rispipe.load_study(small_study(**keys))
