"""The downlink, against the literal equations and by duality with the uplink."""

from dataclasses import replace

import numpy as np
import pytest

import rispipe
from rispipe.engine.channels import statistics
from rispipe.engine.channels.noise import THERMAL, Noise, Receivers
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.operations.table import build
from rispipe.engine.phases.joint_design import Point, value_and_gradient
from rispipe.engine.phases.joint_rules import GradientRule
from rispipe.engine.rates.ergodic_bounds import BlockGains
from rispipe.engine.rates.hardening_bound import Coupling
from rispipe.engine.rates.power_control import POWER_RULES
from rispipe.engine.schemes.tiles_per_block import observe
from rispipe.settings.radio import Radio
from tests.dense import Paper
from tests.engine.test_joint import (
    GOALS,
    NEAR,
    assert_gradient,
    design_problem,
    in_bits,
    literal_rate,
    objective_of,
    schemes_of,
)
from tests.support import (
    chunk_of,
    parts_of,
    run_of,
    simulate_small,
    small_study,
    small_system,
    statistics_of,
)

RADIO = {"link": "downlink", "bs_power_dbm": 40, "ue_noise_figure_db": 9}
UE_NOISE_MW = 10 ** ((-174 + 60 + 9) / 10)
RULES = {"rules": ["equal", "max-min", "sum-se"], "tolerance": 1e-9}


@pytest.mark.parametrize("combiner", ["mr", "rzf"])
def test_both_measures_are_those_of_the_literal_equations(combiner):
    keys = {"schemes": "long-term/perfect/zero", "combiners": combiner, "power_control": RULES}
    study = rispipe.load_study(small_study(drops=1, system={"radio": RADIO}, **keys))
    result, system = rispipe.simulate(study).squeeze(), study.scenario(None).simulations[0].system
    paper, drawn = (
        Paper(statistics_of(system).drop, system),
        rispipe.draw_channels(study, blocks=20),
    )
    links = zip(*(drawn[x].values for x in ("ue_bs", "ue_ris", "ris_bs")), strict=True)
    b = np.array([paper.overall(*block, np.ones((paper.L, paper.N))) for block in links])
    v = [paper.precoder(combiner, block, UE_NOISE_MW) for block in b]
    for rule in RULES["rules"]:
        own = result.sel(power=rule)
        bound, ergodic = (
            paper.downlink(v, b, own[x].values, UE_NOISE_MW, int(own["pilot_length"]), 10_000)
            for x in ("transmit_power_mw", "transmit_power_ergodic_mw")
        )
        stored = [own[x] for x in ("se", "se_ergodic", "se_ergodic_upper")]
        np.testing.assert_allclose(stored, [bound[0], *ergodic[1:]], rtol=1e-3, atol=1e-9)
        assert own["transmit_power_mw"].sum() == pytest.approx(10_000)
        assert own["transmit_power_ergodic_mw"].sum() == pytest.approx(10_000)
    fair = result.sel(power="max-min")
    assert max(np.ptp(fair[x].values) for x in ("se", "se_ergodic_upper")) < 1e-6


def test_max_min_reaches_the_uplinks_sinr_under_the_same_sum_of_powers():
    """With the same noise at both ends, and vectors that no power regularises."""
    keys = {
        "drops": 1,
        "combiners": "mr",
        "power_control": {"rules": "max-min", "tolerance": 1e-10},
    }
    uplink = simulate_small(**keys).squeeze()
    for scheme in uplink["scheme"].values:
        own = uplink.sel(scheme=scheme)
        radio = {"link": "downlink", "bs_power_mw": own["transmit_power_mw"].sum().item()}
        downlink = simulate_small(system={"radio": radio}, schemes=scheme, **keys)
        np.testing.assert_allclose(downlink["sinr"].squeeze(), own["sinr"], rtol=1e-5)


def test_a_precoder_is_the_combiner_of_an_uplink_with_the_bss_power_shared_out():
    keys = {"drops": 1, "combiners": ["rzf", "mmse"]}
    radio = {"link": "downlink", "bs_power_mw": 3 * 2000 * 10**0.2, "ue_noise_figure_db": 9}
    uplink, downlink = (
        rispipe.simulate(rispipe.load_study(small_study(system=x, **keys)), stage="estimation")
        for x in ({}, {"radio": radio})
    )
    transposed = downlink["mean_power"].values.swapaxes(-1, -2)
    np.testing.assert_allclose(transposed, 3 * uplink["mean_power"], rtol=1e-6)


PERFECT = ["conventional/perfect"] + [
    f"{operation}/perfect/{rule}"
    for operation in ("short-term", "long-term")
    for rule in ("relaxed", "joint")
]


@pytest.mark.parametrize("uplink", [{"max_power_mw": 0.25}, {"noise_figure_db": 30}])
def test_with_true_channels_nothing_of_the_uplink_moves_the_downlink(uplink):
    keys = {"schemes": PERFECT, "combiners": ["mr", "rzf", "mmse"], "drops": 2}
    usual, other = (
        simulate_small(system=NEAR | {"radio": RADIO | x}, **keys)["se_ergodic"]
        for x in ({}, uplink)
    )
    np.testing.assert_allclose(other, usual, rtol=1e-3)


def test_the_noise_at_the_bs_stays_out_of_the_downlinks_data(monkeypatch):
    keys = {"schemes": PERFECT, "combiners": "rzf", "drops": 2, "system": NEAR | {"radio": RADIO}}
    alone = simulate_small(**keys)["se_ergodic"]
    loud = Noise(9 * np.eye(8))
    monkeypatch.setattr(DropStatistics, "noise", property(lambda x: loud if x.whitens else THERMAL))
    monkeypatch.setattr(statistics, "_spectrum_behind", lambda _, x, basis: (x / 10, basis))
    np.testing.assert_allclose(simulate_small(**keys)["se_ergodic"], alone, rtol=1e-3)


@pytest.mark.parametrize("estimator", ["perfect", "lmmse"])
def test_a_tile_rule_raises_the_gain_that_the_ue_sees_whatever_the_bs_hears(estimator):
    active = {"amplifier": {"gain_db": 95, "max_output_dbm": 90}, "positions_m": [[200, 50]]}
    own = statistics_of(small_system(radio=RADIO, ris=active))
    assert np.linalg.eigvalsh(own.noise.extra).max() > 5
    run, chunk = run_of(f"short-term/{estimator}/relaxed", own), chunk_of(own, 5)
    parts = parts_of(own)
    (((problem,), *_),) = observe(parts.cascaded_estimators(run), chunk)[1]
    sent = build(parts, run).transmit(chunk)
    (ue,) = own.surfaces[0].steered
    seen = np.linalg.norm(own.noise.unwhitened(sent.estimates)[:, ue], axis=1) ** 2
    ratios = problem.gain(sent.reflections[0][:, problem.elements]) / seen
    np.testing.assert_allclose(ratios, ratios[0], rtol=1e-4)


def random_measures(seed):
    rng = np.random.default_rng(seed)
    squares = 10 ** rng.uniform(-3, 2, (4, 4, 1)) * rng.exponential(size=(4, 4, 30))
    squares[range(4), range(4)] *= 100
    coupling = Coupling(np.diag(squares.mean(axis=2))[None], squares.min(axis=2)[None], True)
    return coupling, BlockGains(squares, np.ones((1, 30)), True)


@pytest.mark.parametrize("seed", range(10))
def test_no_nearby_split_of_the_power_does_better(seed):
    nearby = np.exp(0.02 * np.random.default_rng(seed).standard_normal((50, 4)))
    for measure in random_measures(seed):
        for rule, merit in (("max-min", np.min), ("sum-se", np.sum)):
            powers = POWER_RULES[rule](measure, 1e-10).powers
            others = powers * nearby / (powers * nearby).sum(axis=1, keepdims=True)
            best = max(merit(measure.rates(x[None])) for x in others)
            assert (powers.sum(), merit(measure.rates(powers)) > best - 1e-6) == (
                pytest.approx(1),
                True,
            )


@GOALS
def test_a_joint_design_climbs_the_downlinks_own_rate(goal):
    problem = design_problem(schemes_of(radio=RADIO)[0], "perfect")
    objective, log_powers = objective_of(problem, goal), np.log([0.3, 0.6, 0.1])

    def at(turns=0, raises=0, sharpness=1.0):
        point = Point(problem.start * np.exp(1j * turns), log_powers + raises)
        return value_and_gradient(problem, objective, point, slice(20), sharpness, None)

    assert_gradient(lambda step: at(turns=step)[0], at()[1])
    assert_gradient(lambda step: at(raises=step)[0], at()[2])
    literal = literal_rate(problem, goal, np.exp(log_powers), 20)
    assert in_bits(at(sharpness=1e6)[0], goal) == pytest.approx(literal, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("operation", ["long-term", "short-term"])
def test_a_design_for_the_downlink_beats_one_for_the_uplink(operation, monkeypatch):
    keys = {"schemes": f"{operation}/lmmse/joint", "combiners": "rzf", "realizations": 200}
    keys |= {"drops": 8, "power_control": {"rules": "max-min"}, "system": NEAR | {"radio": RADIO}}
    own, call = simulate_small(**keys)["se_ergodic"], GradientRule.__call__
    monkeypatch.setattr(
        GradientRule,
        "__call__",
        lambda x, y, z: call(x, replace(y, receivers=Receivers(Radio(max_se=None))), z),
    )
    ratios = (own / simulate_small(**keys)["se_ergodic"]).mean("ue")
    assert ratios.mean() > 1
