"""The two questions, on results whose truth is known."""

import html
import re

import numpy as np
import pytest
import xarray as xr

import rispipe
from rispipe.analysis.answer import answer_table
from rispipe.cli.main import main
from rispipe.report.page import render_report
from rispipe.report.tables import study_tables
from rispipe.report.wording import change
from rispipe.settings.presentation import Answer
from tests.analysis.test_api import new_axes
from tests.support import REPOSITORY, paper_study, small_study

SCHEMES = ["conventional/lmmse", "short-term/lmmse/relaxed", "long-term/lmmse/relaxed"]
MEAN = {"statistic": "mean", "combiner": "rzf", "power": "full"}


def result_with(factors, drops=300, gap=0.0, bound=None, schemes=SCHEMES):
    """Each scheme's ergodic rate is a common one, times its factor and a little noise."""
    rng, dims = np.random.default_rng(0), ("scheme", "combiner", "power", "drop", "ue")
    common = rng.gamma(4, size=(drops, 1)) * rng.uniform(0.9, 1.1, (len(factors), 1, 1, drops, 1))
    lower, se = (np.reshape(x, (-1, 1, 1, 1, 1)) * common for x in (factors, bound or factors))
    measures = {"se": se, "se_ergodic": lower, "se_ergodic_upper": lower * (1 + gap)}
    return xr.Dataset(
        {name: (dims, values) for name, values in measures.items()}
        | {"blocks": 10, "pilot_length": ("scheme", [2] * len(factors))},
        {"scheme": schemes, "combiner": ["rzf"], "power": ["full"]},
    )


def row_of(result, **keys):
    (row,) = answer_table(result, Answer(**MEAN, **keys)).to_dict("records")
    return row


@pytest.mark.parametrize(
    ("factors", "options", "expected"),
    [
        ([1, 2, 1.5], {}, ("yes", "yes", "short-term")),
        ([1, 1.5, 2], {}, ("yes", "no", "long-term")),
        ([2, 1, 1], {}, ("no", "no", "no RIS")),
        ([1, 2, 2], {}, ("yes", "no", None)),
        ([1, 1, 1], {"drops": 2000}, ("no", "no", None)),
        ([1, 2.02, 2], {"drops": 5000}, ("yes", "no", None)),
        ([1, 1.97, 2], {}, ("yes", "no", None)),  # too close to name a winner, but no gain
        ([1, 2.03, 2], {}, ("yes", "undecided", None)),
        ([1, 2.2, 2], {"gap": 0.12}, ("yes", "undecided", None)),
        ([1, 2, 2], {"gap": 0.05}, ("yes", "undecided", None)),
        ([0, 2, 1], {}, ("yes", "yes", "short-term")),
        ([1, 0, 0], {}, ("no", "no service", "no RIS")),
        ([1, 2, 1.5], {"drops": 3}, ("undecided", "undecided", None)),
    ],
)
def test_each_question_is_judged_by_itself(factors, options, expected):
    row = row_of(result_with(factors, **options))
    assert (
        row["ris_pays"],
        row["estimation_pays"],
        row["best"] if row["decided"] else None,
    ) == expected


@pytest.mark.parametrize("factors", [[0, 0, 0], [1e-10, 1e-9, 1e-8]])
def test_with_no_service_no_winner_is_named(factors):
    row = row_of(result_with(factors))
    assert (row["best"], row["runner_up"], row["decided"]) == ("none", "none", False)
    assert row["ris_pays"] == row["estimation_pays"] == "no service"


def test_the_margin_and_the_metric_are_the_users():
    result = result_with([1, 2.1, 2], bound=[1, 1.5, 2])
    assert row_of(result)["estimation_pays"] == "yes"
    assert row_of(result, margin=0.1)["estimation_pays"] == "no"
    assert row_of(result, metric="se")["estimation_pays"] == "no"


def test_the_table_keeps_its_released_columns():
    published = "best,runner_up,decided,share_of_resamples,lead,lead_low,lead_high,statistic"
    published += ",combiner,power,drops,realizations,over_no_ris,over_no_ris_low,over_no_ris_high"
    assert ",".join(row_of(result_with([1, 2, 3]))).startswith(f"{published},conventional,")


def page_of(keys):
    study = rispipe.load_study(keys)
    results = {name: rispipe.simulate(study, name) for name in study.scenarios}
    tables, findings = study_tables(study, results)
    return tables, html.unescape(render_report(study, findings, {}, {}, dict.fromkeys(results, 1)))


def test_a_tie_that_lemma2_decides_is_no_win_and_the_report_says_so():
    system = {
        "bs": {"antennas": 16},
        "ris": {
            "positions_m": [[90, 2, 10]],
            "boresight_deg": 180,
            "spacing_wavelengths": 0.5,
            "subsurface": [16, 16],
        },
        "users": {"positions_m": [[70, 0, 1.5]]},
        "propagation": {"ue_bs": {"los": "always"}, "ue_ris": {"los": "always"}},
        "pilots": {"conventional_repeats": 2},
    }
    schemes = ["conventional/perfect", "long-term/perfect/relaxed"]
    tables, page = page_of(paper_study(drops=10, realizations=200, schemes=schemes, system=system))
    row = tables.answers.iloc[0]
    assert not row["decided"]
    assert (row["conventional"], row["long_term"]) == pytest.approx((19.56, 19.53), abs=0.05)
    assert "The Lemma 2 bound would have chosen another winner: no RIS, by 1.6" in page
    assert "conventional/perfect for no RIS, long-term/perfect/relaxed for long-term" in page


def test_the_report_says_when_another_listed_scheme_did_better():
    schemes = ["conventional/lmmse", "short-term/ls/relaxed", "short-term/lmmse/relaxed"]
    tables, page = page_of(small_study(drops=30, schemes=schemes, answer={"statistic": "mean"}))
    assert tables.answers["short_term_better"][0] == schemes[2]
    assert f"{schemes[2]} did clearly better than {schemes[1]}" in page


@pytest.mark.parametrize(
    ("answer", "own", "expected"),
    [
        ({}, None, "se"),
        ({"metric": "se_ergodic"}, None, "se_ergodic"),
        ({"metric": "se_ergodic"}, "SE", "se"),
    ],
)
def test_figures_and_claims_that_name_no_metric_keep_lemma2(answer, own, expected):
    sides = {"of": {"scheme": SCHEMES[1]}, "over": {"scheme": SCHEMES[0]}, "above": 1}
    shown = {"figures": {"f": {"metric": own}}, "claims": {"c": sides | {"metric": own}}}
    study = rispipe.load_study(small_study(answer=answer, **shown))
    assert {x.metric for x in (*study.figures["f"].curves, *study.claims["c"].selections)} == {
        expected
    }
    assert study.scenario(None).answer.judged.metric == "se_ergodic"


def test_a_result_stored_without_the_ergodic_rate_still_plots():
    stored = rispipe.open_result(REPOSITORY / "tests" / "formats" / "v1" / "baseline")
    assert "lower bound" in rispipe.plot(stored, new_axes()).get_ylabel()
    with pytest.raises(rispipe.InputError, match="'se_ergodic' is not simulated"):
        rispipe.plot(stored, new_axes(), metric="se_ergodic")


def test_a_verdict_is_a_sentence_in_per_cent_and_megabits():
    system = {"radio": {"bandwidth_hz": "2 MHz"}}
    tables, page = page_of(small_study(drops=12, schemes=SCHEMES[::2], system=system))
    row = tables.answers.iloc[0]
    pattern = r"no RIS, the median rate per UE changes by \+(\S+)% .*: (\S+) against (\S+) Mbit/s"
    expected = [100 * (row["ris_gain"] - 1), 2 * row["long_term"], 2 * row["conventional"]]
    assert list(map(float, re.search(pattern, page).groups())) == pytest.approx(expected, rel=0.03)


def test_a_caution_appears_once():
    scenarios = {"a": {}, "b": {"system": {"ris": {"height_m": 30}}}}
    _, page = page_of(small_study(drops=2, scenarios=scenarios))
    for words in ("relaxed phases aim", "elements are isotropic"):
        assert page.count(words) == 1


@pytest.mark.slow
def test_the_untouched_starter_decides_everything_with_no_flag(tmp_path):
    assert main(["init", str(tmp_path / "study.yaml")]) == 0
    tables, page = page_of(tmp_path / "study.yaml")
    assert tables.answers[["ris_pays", "estimation_pays"]].values.tolist() == [["yes", "no"]]
    assert "Check these inputs" not in page
    assert "Over the what-if cases, the change ranges from" in page


def test_a_change_that_rounds_to_nothing_has_no_minus_sign():
    assert [change(x) for x in (0.9999, 0.99, 1.58)] == ["+0.0%", "\N{MINUS SIGN}1.0%", "+58%"]
