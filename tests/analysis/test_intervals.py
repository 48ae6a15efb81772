import numpy as np
import pytest
import scipy.stats

from rispipe.analysis import bootstrap
from rispipe.analysis.bootstrap import Samples
from rispipe.analysis.claims import claims_table, verdict
from rispipe.settings.metrics import quantile_of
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


@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (37, 5), (50, 1)])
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
