"""Joint and fixed phases are designed for what the study's answer measures."""

import numpy as np
import pytest

import rispipe
from rispipe.engine.phases.area_rates import AreaRates, SampledDrop
from rispipe.graph.plan import Plan
from rispipe.settings.simulation import PhaseGoal
from rispipe.streams import Streams
from tests.engine.test_joint import NEAR, assert_gradient
from tests.support import merged, small_study, small_system, statistics_of

# UEs around a RIS in sight, and far from the BS. Aiming the RIS at all of them makes their channels
# alike, which RZF can undo and MR cannot.
ARC = [[700 + 20 * np.cos(angle), 20 * np.sin(angle), 0] for angle in np.linspace(0.4, 2.7, 6)]
CROWDED = {
    "extends": "paper-model",
    "drops": 1,
    "realizations": 200,
    "tuning": {"design_ues": 12},
    "system": {
        "bs": {"antennas": 32, "position_m": [0, 200, 0]},
        "users": {"positions_m": ARC, "min_distance_m": 1},
        "ris": {"positions_m": [[700, 0, 0]], "rows": 6, "columns": 8, "subsurface": [2, 2]}
        | {"spacing_wavelengths": 0.5, "area_factor": False},
        "propagation": {"model": "power-law", "correlation": "independent", "los_phase": "fixed"}
        | {"ue_bs": {"exponent": 4}, "ue_ris": {"exponent": 2, "rician_db": 10}}
        | {"ris_bs": {"exponent": 2.5, "rician_db": 0}},
        "pilots": {"conventional_repeats": 1, "long_term_repeats": 1, "free": True},
        "radio": {"max_power_dbm": 30, "noise_figure_db": 10},
    },
}


def goal_of(**keys):
    return rispipe.load_study(small_study(**keys)).scenario(None).simulations[0].phase_goal


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ({}, {}),
        ({"combiner": "mr", "metric": "se"}, {"combiner": "mr", "is_bound": True}),
        ({"combiner": "mmse", "metric": "sum_se"}, {}),
        ({"power": "full"}, {"power": "full", "is_sum": True}),
        ({"power": "full", "statistic": "q05"}, {"power": "full"}),
        ({"power": "full", "metric": "outage"}, {"power": "full"}),
        (
            {"power": "sum-se", "combiner": "zf"},
            {"power": "sum-se", "combiner": "zf", "is_sum": True},
        ),
        ({"combiner": "wmmse"}, {"combiner": "wmmse", "power": "full", "is_sum": True}),
    ],
)
def test_the_goal_follows_the_answer(answer, expected):
    keys = {
        "combiners": ["mr", "zf", "rzf", "mmse", "wmmse"],
        "system": {"radio": {"link": "downlink"}},
    }
    keys["power_control"] = {"rules": ["full", "max-min", "sum-se"]}
    assert goal_of(answer=answer, **keys) == PhaseGoal(**expected)


@pytest.mark.parametrize(("phases", "reruns"), [("relaxed", False), ("joint", True)])
def test_the_answer_reruns_only_the_simulations_that_design_for_it(phases, reruns):
    def shard(combiner):
        keys = small_study(schemes=f"long-term/lmmse/{phases}", answer={"combiner": combiner})
        return Plan(rispipe.load_study(keys)).shards("baseline", "estimation")[0][0].path

    assert (shard("mr") != shard("rzf")) == reruns


@pytest.mark.parametrize(
    ("link", "measure", "power"),
    [
        ("uplink", "se", "full"),
        ("uplink", "se_ergodic", "max-min"),
        ("downlink", "se_ergodic", "equal"),
    ],
)
def test_a_design_for_mr_beats_one_for_rzf_random_phases_and_no_ris(link, measure, power):
    designed = ["fixed/lmmse/joint", "long-term/lmmse/joint", "short-term/lmmse/joint"]
    plain = ["conventional/lmmse", "long-term/lmmse/random", "long-term/lmmse/relaxed"]
    keys = merged(CROWDED, {"system": {"radio": {"link": link}}, "power_control": {"rules": power}})

    def mr_rates(combiner, schemes):
        answer = {"metric": measure, "statistic": "mean", "combiner": combiner}
        result = rispipe.simulate(rispipe.load_study(keys, answer=answer, schemes=schemes))
        return result[measure].sel(combiner="mr").mean("ue").values.ravel()

    for_mr, others = np.split(mr_rates("mr", designed + plain), 2)
    assert for_mr.min() > 1.05 * others.max()
    assert (for_mr > mr_rates("rzf", designed)).all()


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize(
    "goal",
    [PhaseGoal(combiner="mr"), PhaseGoal(is_bound=True), PhaseGoal(combiner="mr", power="full")],
)
def test_the_fixed_designs_gradient_has_the_power_rule_in_it(goal, link, monkeypatch):
    monkeypatch.setattr("rispipe.engine.phases.joint_objective._POWER_TOLERANCE", 1e-10)
    system = small_system(**NEAR, radio={"link": link}, ris={"rows": 2, "columns": 2})
    drops = [SampledDrop.of(statistics_of(system, x), Streams(1, x), 8) for x in range(2)]
    area, weights = AreaRates(drops, goal, 8), np.array([[1, 2, 3], [3, 1, 1]])
    phases = np.exp(1j * np.arange(8))[None]
    by_angles = 2 * (area.evaluate(phases)[1](weights).conj() * 1j * phases).real
    assert_gradient(
        lambda x: (weights * area.evaluate(phases * np.exp(1j * x))[0]).sum(), by_angles
    )
