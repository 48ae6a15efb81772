"""Metrics and statistics, against the plain computation, wherever a study can name them."""

import shutil

import numpy as np
import pytest

import rispipe
from rispipe.figures.plots import figure_table
from rispipe.report.page import render_report
from rispipe.report.tables import study_tables
from rispipe.study.loading import load_study
from tests.analysis.test_answer import SCHEMES, result_with, row_of
from tests.support import REPOSITORY, small_study

EXAMPLE = str(REPOSITORY / "config" / "examples" / "energy_efficiency.py")
KEYS = small_study(drops=12, plugins=EXAMPLE, sweep={"count": [2, 3]}, answer={"power": "full"})
KEYS["system"] = KEYS["system"] | {"radio": {"max_power_mw": 2000, "bandwidth_hz": "2 MHz"}}


@pytest.fixture(scope="module")
def result():
    return rispipe.simulate(load_study(KEYS))


def energy_efficiency(x):
    watts = (
        2 * 2 / 0.4
        + 10
        + 0.2 * 8
        + 0.1 * 2
        + 48 * (0.005 if "short" in str(x.scheme.item()) else 0.001)
    )
    return np.median(2 * x["se"].sum("ue") / watts)


@pytest.mark.parametrize(
    ("keys", "plain"),
    [
        (
            {"metric": "se_ergodic", "statistic": "q97.5"},
            lambda x: np.quantile(x["se_ergodic"], 0.975),
        ),
        ({"metric": "sum_se", "statistic": "mean"}, lambda x: x["se"].sum("ue").mean()),
        (
            {"metric": "sum_se", "measure": "se_ergodic"},
            lambda x: x["se_ergodic"].sum("ue").median(),
        ),
        ({"metric": "throughput", "statistic": "q5"}, lambda x: 2 * np.quantile(x["se"], 0.05)),
        ({"metric": "outage", "threshold": 2}, lambda x: (x["se"] < 2).mean()),
        ({"metric": "nmse"}, lambda x: x["nmse"].median()),
        ({"metric": "energy_efficiency"}, energy_efficiency),
    ],
)
def test_a_metric_is_the_same_in_a_figure_a_claim_and_the_answer(keys, plain, result):
    short, long = ({"scheme": name, "at": {"count": 2}} for name in SCHEMES[1:])
    shown = {
        "figures": {"f": {"kind": "sweep", **keys}},
        "claims": {"c": {"of": short, "over": long, "above": 1, **keys}},
    }
    study, results = load_study(KEYS | shown), {"baseline": result}
    point = result.sel(count=2, combiner="rzf", power="full", ue=[0, 1])
    expected = [float(plain(point.sel(scheme=name))) for name in SCHEMES[1:]]

    table = figure_table(study.figures["f"], results, study.scenario(None))
    low, value, high = (table.query("value == 2 and curve > 0").iloc[:, x] for x in (10, 9, 11))
    np.testing.assert_allclose(value, expected)
    assert ((low <= value) & (value <= high) & (low < high)).all()
    assert study_tables(study, results)[0].claims["value"][0] == pytest.approx(
        expected[0] / expected[1]
    )

    own = {"measure": "se"} if keys["metric"] != "se_ergodic" else {}
    study = load_study(KEYS, {"answer": own | keys})
    tables, findings = study_tables(study, results)
    np.testing.assert_allclose(
        tables.answers.loc[0, ["short_term", "long_term"]].astype(float), expected
    )
    assert "Is a RIS worth having?" in render_report(study, findings, {}, {}, {})


def test_the_summary_has_every_metric_and_every_statistic_that_the_study_names(result):
    study = load_study(KEYS, {"answer": {"statistic": "q25", "metric": "se_ergodic"}})
    row = study_tables(study, {"baseline": result})[0].summary.iloc[0]
    chosen = result.isel(count=0, scheme=0, combiner=0, power=0, ue=[0, 1])
    assert row["se_ergodic_q25"] == pytest.approx(np.quantile(chosen["se_ergodic"], 0.25))
    assert row["sum_se"] == pytest.approx(chosen["se_ergodic"].sum("ue").mean())
    for metric in ("throughput", "outage", "nmse", "energy_efficiency"):
        assert row[f"{metric}_low"] <= row[metric] <= row[f"{metric}_high"]


def test_less_outage_is_better():
    row = row_of(result_with([1, 3, 2]), metric="outage", threshold=5)
    assert (row["best"], row["decided"], row["ris_pays"]) == ("short-term", True, "yes")
    assert row["short_term"] < row["conventional"]


@pytest.mark.parametrize("facts", [{"trace_converged": 0}, {"pool_groups": 9}])
def test_a_starved_trace_or_a_small_pool_decides_nothing(facts):
    row = row_of(result_with([1, 3, 2]).assign(facts))
    assert (row["ris_pays"], row["estimation_pays"], row["decided"]) == (
        "undecided",
        "undecided",
        False,
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"answer": {"metric": "troughput"}}, "Did you mean 'throughput'"),
        ({"answer": {"statistic": "q0.05"}}, "q05 or q00.05"),
        ({"answer": {"metric": "se", "measure": "se_ergodic"}}, "different rates"),
        ({"answer": {"metric": "outage", "statistic": "q05"}}, "has no statistic"),
        ({"figures": {"f": {"metric": "outage"}}}, "one point of the SE's CDF"),
        ({"figures": {"f": {"kind": "coverage", "metric": "sum_se"}}}, "belongs to no place"),
        (
            {
                "figures": {
                    "f": {"curves": [{"scheme": SCHEMES[0], "metric": x} for x in ("se", "nmse")]}
                }
            },
            "different metrics",
        ),
        ({"figures": {"f": {"title": r"$\nosuch$", "math": True}}}, "cannot set"),
    ],
)
def test_a_metric_that_cannot_be_shown_is_refused(keys, message):
    with pytest.raises(rispipe.InputError, match=message):
        load_study(small_study(**keys))


def test_a_plugins_metric_cannot_take_a_name_in_use(tmp_path):
    path = shutil.copy(EXAMPLE, tmp_path / "mine.py")
    path.write_text(path.read_text().replace('{"energy_efficiency"', '{"sinr"'))
    with pytest.raises(rispipe.InputError, match="cannot name a metric"):
        load_study(small_study(plugins=str(path)))
