"""How often a 95% interval holds the true ratio, at the fewest samples that give a verdict.

    python -m benchmarks.coverage

Many drops of each site stand for all that there could be. Each trial draws a study from those, and
compares the RISs with no RIS. A single drop is simulated anew with another seed in each trial.
"""

import numpy as np

import rispipe
from rispipe.analysis.bootstrap import Samples, estimate
from rispipe.analysis.metrics import samples_of
from rispipe.derived.sample_sizes import samples_needed
from rispipe.settings.metrics import Quantity, quantile_of
from tests.support import merged

TRIALS, DROPS, SEEDS = 1000, 2000, 300
COMMON = {
    "drops": DROPS,
    "realizations": 10,
    "schemes": ["conventional/lmmse", "long-term/lmmse/relaxed"],
    "combiners": "rzf",
    "what_if": "none",
    "system": {"pilots": {"conventional_repeats": 16, "long_term_repeats": 16}},
}
YARD = {
    "bs": {"antennas": 16},
    "users": {"count": 4, "x_range_m": [90, 120], "y_range_m": [-15, 15]},
    "ris": {"positions_m": [[110, 35], [110, -35]]},
    "propagation": {"ue_bs": {"los": "never"}, "ue_ris": {"los": "always"}},
}
SITES = {
    "the paper's": {"extends": "paper-model"},
    "a hidden yard": {"system": YARD},
    "few users gain": {"system": {"bs": {"antennas": 16}, "users": {"count": 1}}},
}
ONE_DROP = {
    "extends": "paper-model",
    "drops": 1,
    "realizations": 100,
    "schemes": "conventional/perfect",
    "combiners": "rzf",
    "system": {
        "bs": {"antennas": 4},
        "users": {"positions_m": [[100, 0], [150, 50], [150, -60]]},
        "propagation": {"model": "power-law", "correlation": "independent"},
        "pilots": {"conventional_repeats": 1},
    },
}


def coverage(without, with_ris, statistic, drops, rng, trials=TRIALS):
    """From the values `[drops, K]` of two schemes. Booleans are shares of the UEs served."""
    share = quantile_of(statistic)
    true = [x.mean() if share is None else np.quantile(x, share) for x in (with_ris, without)]
    covered = 0
    for _ in range(trials):
        picked = rng.integers(len(without), size=drops)
        of, over = (
            estimate(Samples(x[picked].astype(float), is_share=x.dtype == bool), statistic)
            for x in (with_ris, without)
        )
        low, high = (of / over).interval
        covered += low <= true[0] / true[1] <= high
    return covered / trials


def one_drop_coverage(seeds):
    """Of the sum SE. Nothing but the fading is random in this drop."""

    def interval(**keys):
        result = rispipe.simulate(rispipe.load_study(ONE_DROP, **keys)).isel(
            scheme=0, combiner=0, power=0
        )
        total = Quantity(metric="sum_se", measure="se_ergodic_upper")
        return estimate(samples_of(result, total), "mean").interval

    true = np.mean(interval(seed=0, realizations=200_000))
    low, high = np.transpose([interval(seed=1 + seed) for seed in range(seeds)])
    return np.mean((low <= true) & (true <= high))


def main():
    rng = np.random.default_rng(0)
    for name, keys in SITES.items():
        result = rispipe.simulate(rispipe.load_study(merged(COMMON, keys)))
        rates = result["se_ergodic"].sel(combiner="rzf", power="max-min").values
        served = rates > np.quantile(rates[0], 0.06)
        cases = {x: (rates, x) for x in ("median", "mean", "q10", "q05")} | {
            "outage": (served, "mean")
        }
        for label, (values, statistic) in cases.items():
            for drops in dict.fromkeys([fewest := samples_needed(statistic), max(fewest, 100)]):
                found = coverage(*values, statistic, drops, rng)
                print(f"{name}, {label}, {drops} drops: {found:.1%}", flush=True)
    print(f"one drop, {SEEDS} seeds: {one_drop_coverage(SEEDS):.1%}")


if __name__ == "__main__":
    main()
