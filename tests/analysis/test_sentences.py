"""A sentence's numbers are of the thing that it names, and a threshold can be a throughput."""

import html
import re

import numpy as np
import pytest

import rispipe
from rispipe.figures.labels import metric_label
from rispipe.figures.plots import figure_table
from rispipe.report.page import render_report
from rispipe.report.tables import study_tables
from rispipe.report.wording import change
from rispipe.study.loading import load_study
from tests.support import REPOSITORY, run_to_report, small_study

SCHEMES = ["conventional/lmmse", "long-term/lmmse/relaxed"]
SENTENCE = re.compile(
    r"no RIS, the (.*?) changes by ([+−][\d.]+)%(?: \(.*?\))?: ([\d.e+-]+)%? against ([\d.e+-]*\d)"
)


def study_of(**keys):
    return rispipe.load_study(small_study(schemes=SCHEMES, drops=12, combiners="rzf", **keys))


@pytest.mark.parametrize(
    ("answer", "named"),
    [
        ({"metric": "outage", "threshold": 0.3}, "share of UEs not in outage"),
        ({"metric": "nmse", "statistic": "q90"}, "inverse of the 90% quantile of the NMSE"),
        ({"metric": "se", "statistic": "q10"}, "90%-likely rate per UE"),
        ({"metric": "se_ergodic"}, "median rate per UE"),
        ({"metric": "sum_se"}, "median sum SE"),
        ({"metric": "throughput", "statistic": "mean"}, "mean throughput"),
        ({"metric": "energy_efficiency"}, "median energy efficiency"),
    ],
    ids=lambda value: value["metric"] if isinstance(value, dict) else "",
)
def test_the_two_levels_give_the_change_that_the_sentence_states(answer, named):
    plugin = REPOSITORY / "config/examples/energy_efficiency.py"
    study = study_of(answer=answer | {"power": "full"}, plugins=str(plugin))
    tables, findings = study_tables(study, {"baseline": rispipe.simulate(study)})
    page = html.unescape(render_report(study, findings, {}, {}, {}))
    name, change, own, other = SENTENCE.search(page).groups()
    assert name == named
    ratio = 1 + float(change.replace("−", "-")) / 100
    assert abs(ratio - 1) > 0.05
    assert float(own) / float(other) == pytest.approx(ratio, rel=0.02)
    if answer["metric"] == "outage":
        assert float(own) == round(100 * (1 - tables.answers["long_term"].item()))


@pytest.mark.parametrize(
    "written",
    [{"threshold": "1.8 Mbit/s"}, {"threshold": "1800kbps"}, {"threshold_mbit_per_s": 1.8}],
)
def test_a_threshold_in_mbit_per_s_follows_each_points_bandwidth(written):
    study = study_of(answer={"metric": "outage"} | written, sweep={"bandwidth_hz": [1e6, 2e6]})
    result = rispipe.simulate(study)
    answers = study_tables(study, {"baseline": result})[0].answers
    assert answers["threshold"].tolist() == pytest.approx([1.8, 0.9])
    se = result["se_ergodic"].sel(scheme=SCHEMES[1], power="max-min", combiner="rzf")
    below = (se * se["bandwidth_hz"] < 1.8e6).mean(["drop", "ue"])
    assert below.min() > 0
    np.testing.assert_allclose(answers["long_term"], below)
    table = figure_table(
        study.figures["baseline-sweep"], {"baseline": result}, study.scenario(None)
    )
    assert metric_label(table).startswith("Share of UEs below 1.8 Mbit/s")


def test_a_threshold_that_nobody_can_reach_is_flagged():
    keys = {"answer": {"metric": "outage", "threshold": 100}, "system": {"radio": {"max_se": 7.4}}}
    with pytest.warns(UserWarning, match=r"answer\.threshold: .*write 100 Mbit/s"):
        study_of(**keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"system": {"radio": {"max_se": "100 Mbit/s"}}},
        {"answer": {"threshold": "12 MB/s"}},
        {"answer": {"threshold": "3 dB"}},
        {"answer": {"margin": "1 dB"}},
        {"realizations": "10k"},
    ],
    ids=str,
)
def test_a_unit_that_cannot_be_converted_is_never_to_be_dropped(keys):
    with pytest.raises(rispipe.InputError, match=r"is no unit of this|cannot be converted"):
        study_of(**keys)


def test_the_first_screen_sums_up_all_scenarios_and_a_reproduction_gets_no_remarks():
    scenarios = {"near": {}, "far": {"sweep": {"antennas": [4, 8]}}}
    _, tables, page = run_to_report(load_study(small_study(drops=12, scenarios=scenarios)))
    first_screen = page[: page.index('<section id="figures"')]
    gains = tables.answers["ris_gain"]
    assert (
        f"changes by {change(gains.min())} to {change(gains.max())}. Of 3 settings" in first_screen
    )
    assert first_screen.count('class="track"') == 6
    places = re.findall(r'class="gain[ yes]*" style="left: ([\d.]+)', first_screen)[:3]
    assert np.corrcoef(np.log(gains), np.array(places, float))[0, 1] > 0.9999
    assert "relaxed phases" in page.removeprefix(first_screen)
    *_, page = run_to_report(load_study(small_study(reproduces="A paper")))
    assert page.index('id="figures"') < page.index('id="answer"')
    assert "relaxed phases" not in page
    assert not load_study({"extends": "quick"}).reproduces
