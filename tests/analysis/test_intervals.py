import numpy as np
import pytest
import scipy.stats

import rispipe
from benchmarks.coverage import ONE_DROP, coverage, one_drop_coverage
from rispipe.analysis import bootstrap
from rispipe.analysis.bootstrap import Samples
from rispipe.analysis.claims import claims_table, verdict
from rispipe.analysis.comparison import Bracket, beats
from rispipe.analysis.summary import summary_table
from rispipe.derived.sample_sizes import samples_needed
from rispipe.settings.metrics import Quantity, quantile_of
from rispipe.settings.presentation import Claim
from tests.analysis.test_answer import result_with

TRIALS, DROPS = 400, 300
# Three standard errors of a 95% rate over that many trials.
COVERAGE = pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / TRIALS))
SCHEMES = ["conventional/lmmse", "short-term/lmmse/relaxed", "long-term/lmmse/relaxed"]
SE = scipy.stats.gamma(4)


def max_min_drops(rng):
    """All UEs of a drop have one SE, so resampling UEs would give intervals √8 too narrow."""
    return Samples(SE.rvs((DROPS, 1), random_state=rng).repeat(8, axis=1))


@pytest.mark.parametrize("shape", [(2, 1), (2, 3), (37, 5), (50, 1)])
@pytest.mark.parametrize("statistic", [*bootstrap.STATISTICS, "q97.5"])
@pytest.mark.parametrize("groups", [0, 7])
def test_each_resample_equals_the_plain_computation(groups, statistic, shape):
    samples = np.random.default_rng(0).random(shape).round(1 + shape[1] % 2)
    share = quantile_of(statistic)
    resamples = [
        samples.repeat(row.astype(int), axis=0) for row in bootstrap._counts(len(samples), groups)
    ]
    expected = [np.quantile(x, share) if share else x.mean() for x in resamples]
    np.testing.assert_allclose(
        bootstrap.estimate(Samples(samples, groups), statistic).resampled, expected, atol=1e-12
    )


@pytest.mark.parametrize("statistic", bootstrap.STATISTICS)
def test_intervals_cover(statistic):
    rng = np.random.default_rng(0)
    truth = SE.mean() if statistic == "mean" else SE.ppf(quantile_of(statistic))
    intervals = [bootstrap.estimate(max_min_drops(rng), statistic).interval for _ in range(TRIALS)]
    assert np.mean([low <= truth <= high for low, high in intervals]) == COVERAGE


@pytest.mark.parametrize("statistic", ["mean", "median"])
def test_intervals_allow_for_a_finite_pool(statistic):
    """Each drop picks 8 of its group's 12 points, and its SE is that of the weakest."""
    rng, groups, covered = np.random.default_rng(0), 16, []
    truth = getattr(np, statistic)(SE.rvs((200_000, 8), random_state=rng).min(axis=1))
    for _ in range(TRIALS):
        pool = np.resize(SE.rvs((groups, 12), random_state=rng), (DROPS, 12))
        values = rng.permuted(pool, axis=1)[:, :8].min(axis=1, keepdims=True)
        intervals = [
            bootstrap.estimate(Samples(values, x), statistic).interval for x in (groups, 0)
        ]
        covered.append([low <= truth <= high for low, high in intervals])
    by_groups, by_drops = np.mean(covered, axis=0)
    assert by_groups == COVERAGE
    assert by_drops < 0.7


def test_cdf_bands_cover():
    rng, shares = np.random.default_rng(0), np.array([0.1, 0.5, 0.8])
    _, low, high = np.stack(
        [bootstrap.cdf_with_band(max_min_drops(rng), SE.ppf(shares)) for _ in range(TRIALS)], 1
    )
    assert all(rate == COVERAGE for rate in ((low <= shares) & (shares <= high)).mean(axis=0))


def test_intervals_of_ratios_cover_and_are_paired():
    rng, intervals = np.random.default_rng(0), []
    for _ in range(TRIALS):
        base = max_min_drops(rng)
        better = Samples(base.values * rng.uniform(1.0, 1.2, (DROPS, 1)))
        intervals.append(
            (bootstrap.estimate(better, "mean") / bootstrap.estimate(base, "mean")).interval
        )
    low, high = np.transpose(intervals)
    assert np.mean((low <= 1.1) & (high >= 1.1)) == COVERAGE
    assert np.max(high - low) < 0.03  # unpaired, it would be 0.18


def claim(**test):
    sides = [
        {
            "scheme": x,
            "scenario": "s",
            "combiner": "rzf",
            "power": "full",
            "metric": "se",
            "measure": "se",
        }
        for x in SCHEMES
    ]
    return Claim(of=sides[1], over=sides[0], statistic="mean", **test)


@pytest.mark.parametrize(
    ("test", "interval", "expected"),
    [
        ({"above": 1}, (1.1, 1.3), "supported"),
        ({"above": 1}, (np.inf, np.inf), "supported"),
        ({"above": 1}, (0.9, 1.3), "undecided"),
        ({"above": 1}, (0.7, 0.9), "not supported"),
        ({"above": 1}, (np.nan, np.nan), "undecided"),
        ({"below": 1}, (0, 0.9), "supported"),
        ({"below": 1}, (1.1, 1.2), "not supported"),
        ({"between": [0.9, 1.1]}, (0.95, 1.05), "supported"),
        ({"between": [0.9, 1.1]}, (0.95, 1.15), "undecided"),
        ({"between": [0.9, 1.1]}, (1.15, 1.2), "not supported"),
        ({"about": 1.8}, (1.3, 3.0), "supported"),
        ({"about": 1.8}, (0.8, 3.0), "undecided"),
        ({"about": 1.8}, (1.3, 1.78), "not supported"),
        ({"about": 1.8, "rounding": 0.05}, (1.3, 1.78), "supported"),
        ({"about": 0.5}, (0.4, 0.6), "supported"),
    ],
)
def test_verdicts(test, interval, expected):
    assert verdict(claim(**test), *interval) == expected


def test_a_claim_can_compare_two_ratios():
    second = {"of": claim().of.model_copy(update={"scheme": SCHEMES[2]}), "over": claim().over}
    table = claims_table({"c": claim(above=1, relative_to=second)}, {"s": result_with([1, 3, 2])})
    assert table["verdict"].tolist() == ["supported"]
    assert table["low"][0] < 1.5 < table["high"][0]


@pytest.mark.parametrize("statistic", bootstrap.STATISTICS)
def test_ratios_are_covered_at_the_fewest_drops_that_give_a_verdict(statistic):
    rng = np.random.default_rng(0)
    without = SE.rvs((20_000, 1), random_state=rng)
    with_ris = without + rng.gamma(2, 0.5, without.shape)
    assert coverage(without, with_ris, statistic, samples_needed(statistic), rng, TRIALS) >= 0.93


@pytest.mark.parametrize(("statistic", "needed"), [("median", 10), ("mean", 30), ("q05", 200)])
def test_fewer_drops_or_groups_give_no_verdict(statistic, needed):
    def verdict_from(drops, groups):
        values = np.random.default_rng(0).uniform(1, 1.1, (drops, 1))
        sides = (Samples(gain * values, groups) for gain in (2, 1))
        return beats(
            *(Bracket.between(x, x, Quantity.per_ue("se"), statistic) for x in sides), 0.02
        )

    assert verdict_from(needed, 0) == verdict_from(1000, needed) == "yes"
    assert verdict_from(needed - 1, 0) == verdict_from(1000, needed - 1) == "undecided"


def test_outage_that_a_sample_can_miss_is_covered():
    rng = np.random.default_rng(0)
    chance = rng.random((20_000, 1))
    assert coverage(chance > 0.06, chance > 0.001, "mean", 30, rng, TRIALS) >= 0.93


def test_a_sample_with_no_outage_says_no_only_once_it_rules_out_the_margin():
    outage = Quantity(metric="outage").under(Quantity.per_ue("se"))

    def verdict_from(drops):
        none = Samples(np.zeros((drops, 4)), is_share=True)
        return beats(*[Bracket.between(none, none, outage, "mean")] * 2, 0.02, one_sided=True)

    assert [verdict_from(drops) for drops in (30, 100, 300)] == ["undecided", "undecided", "no"]
    # Clopper and Pearson's upper end.
    found = bootstrap.estimate(Samples(np.zeros((100, 1)), is_share=True), "mean").interval
    assert found == pytest.approx((0, 1 - 0.025**0.01), abs=0.004)


def test_a_single_drop_has_the_interval_of_its_fading():
    seeds = 60
    assert one_drop_coverage(seeds) == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / seeds))
    sweep = {"realizations": [4, 400]}
    result = rispipe.simulate(rispipe.load_study(ONE_DROP, sweep=sweep))
    table = summary_table({"one": result}).query("power == 'full'")
    few, many = table["mean_high"] - table["mean_low"]
    assert few > 5 * many > 0
