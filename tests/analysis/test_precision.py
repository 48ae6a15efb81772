"""Stopping on width keeps the intervals honest, and `realizations: auto` keeps the bias inside."""

from functools import cache

import numpy as np
import pytest
import scipy.stats
import xarray as xr

import rispipe
from rispipe.analysis import bootstrap
from rispipe.analysis.claims import claimed_ratio
from rispipe.analysis.precision import next_drops
from rispipe.searches.trials import tuned
from rispipe.settings.metrics import quantile_of
from tests.stages import run_searches
from tests.support import paper_study, small_study

SCHEMES = ["long-term/lmmse/relaxed", "long-term/lmmse/zero"]
pytestmark = pytest.mark.slow
TRIALS, RATIO = 300, 1.2


def study_with(statistic, test, **keys):
    claim = {"of": {"scheme": SCHEMES[0]}, "over": {"scheme": SCHEMES[1]}, "statistic": statistic}
    keys = {"drops": 3000, "execution": {"shard_drops": 10}, "claims": {"c": claim | test}} | keys
    return rispipe.load_study(
        paper_study(keys), schemes=SCHEMES, combiners="rzf", power_control={"rules": "full"}
    )


def stopped(study, seed):
    """The claim's interval and drops, where the first scheme's SE is `RATIO` times the second's."""
    rng = np.random.default_rng(seed)
    se = rng.gamma(4, size=3000) * rng.lognormal(0, 0.2, (2, 3000)) * [[RATIO], [1]]
    whole = xr.Dataset(
        {"se": (("scheme", "combiner", "power", "drop", "ue"), se[:, None, None, :, None])},
        {"scheme": SCHEMES, "combiner": ["rzf"], "power": ["full"]},
    )
    drops = study.first_drops(["baseline"])
    while True:
        results = {"baseline": whole.isel({"drop": slice(drops["baseline"])})}
        drops, before = next_drops(study, results, drops), drops
        if drops == before:
            return claimed_ratio(study.claims["c"], results)[0], drops["baseline"]


@pytest.mark.parametrize(
    ("statistic", "precision"), [("mean", 0.05), ("median", 0.1), ("q10", 0.15)]
)
def test_intervals_cover_after_stopping(statistic, precision, monkeypatch):
    # The trials pass through the same numbers of drops, and so share their resamples.
    monkeypatch.setattr(bootstrap, "_counts", cache(bootstrap._counts))
    study = study_with(statistic, {"above": 1}, precision=precision)
    ratios, drops = zip(*(stopped(study, seed) for seed in range(TRIALS)), strict=True)
    low, high = np.transpose([ratio.interval for ratio in ratios])
    assert np.all((high - low) / 2 <= precision * np.array([ratio.value for ratio in ratios]))
    assert len(set(drops)) > 5
    covered = np.sum((low <= RATIO) & (high >= RATIO))
    assert scipy.stats.binomtest(covered, TRIALS, 0.95, alternative="less").pvalue > 0.001


def test_the_verdict_plays_no_part():
    tests = [{"above": 0.1}, {"above": RATIO}, {"below": 0.1}]
    assert len({stopped(study_with("mean", x, precision=0.05), 0)[1] for x in tests}) == 1


def test_only_scenarios_that_a_claim_ties_are_checked_together():
    sides = [{"scheme": SCHEMES[0], "scenario": name} for name in "ac"]
    scenarios = {"a": {"precision": 0.1}, "b": {"precision": 0.1}, "c": {}, "d": {}}
    claims = {"x": {"of": sides[0], "over": sides[1], "above": 1}}
    study = rispipe.load_study(paper_study({"scenarios": scenarios, "claims": claims}))
    assert sorted(study.precision_groups) == [("a", "c"), ("b",)]
    assert study.first_drops(("a", "c")) == {"a": 100, "c": 600}


HARD = {
    "the tail": {"answer": {"statistic": "q05"}},
    "weak UEs": {
        "system": {"radio": {"max_power_mw": 20}},
        "answer": {"statistic": "q10", "power": "full", "metric": "se"},
    },
    "saturated": {"system": {"radio": {"max_power_mw": 1e6}}, "answer": {"metric": "se"}},
}


@pytest.mark.parametrize("case", HARD.values(), ids=HARD)
def test_the_chosen_blocks_leave_the_bias_well_inside_the_interval(case):
    """The same drops at the chosen blocks and at many more."""
    precision, schemes = 0.05, ["conventional/lmmse", "long-term/lmmse/relaxed"]
    keys = small_study(drops=300, schemes=schemes, combiners="rzf", **case)
    study = rispipe.load_study(keys, realizations="auto", precision=precision)
    (simulation,), answer = study.scenario(None).simulations, study.scenario(None).answer
    blocks = tuned(simulation, run_searches(simulation)).realizations
    assert 20 <= blocks <= 1000
    few, many = (
        rispipe.simulate(rispipe.load_study(keys, realizations=x))[answer.judged.metric].sel(
            power=answer.power
        )
        for x in (blocks, 1500)
    )
    # Near the quantile, in order of size: the statistic's shift, with less noise than its own.
    share, count = quantile_of(answer.statistic), few[0].size
    near = slice(int(max(share - 0.1, 0) * count), int((share + 0.15) * count))
    few, many = (np.sort(x.values.reshape(2, -1))[:, near].mean(axis=1) for x in (few, many))
    np.testing.assert_allclose(few, many, rtol=precision / 2)
