"""A study that describes only its site judges each operation at its best, in one measure."""

import html

import numpy as np
import pytest
from matplotlib.figure import Figure

import rispipe
from rispipe.derived.auto_settings import searches_of
from rispipe.report.page import _with_code
from rispipe.study.loading import load_study
from tests.support import merged, run_to_report, small_study

SITE = {
    "drops": 12,
    "realizations": 4,
    "schemes": ["conventional/lmmse", "long-term/lmmse/relaxed"],
    "combiners": "rzf",
    "tuning": {"drops": 2, "realizations": 4},
    "system": {
        "bs": {"antennas": 4},
        "users": {"count": 2, "x_range_m": [90, 120], "y_range_m": [-15, 15]},
        "ris": {"positions_m": [[110, 30]]},
        "propagation": {
            "ue_bs": {"los": "never", "extra_loss_db": 20},
            "ue_ris": {"los": "always"},
        },
    },
}


def site(**changes):
    return load_study(merged(SITE, changes))


def test_every_operations_pilots_are_searched_for_with_its_own_scheme():
    (simulation,) = load_study({}).scenario(None).simulations
    assert {"conventional", "short-term", "long-term"} <= set(searches_of(simulation))
    assert simulation.goal.schemes["short-term"] == "short-term/lmmse/joint"
    keys = {"schemes": "long-term/ls/relaxed", "combiners": "mr", "answer": {"metric": "se"}}
    goal = site(**keys, power_control={"rules": "full"}).scenario(None).simulations[0].goal
    assert (goal.measure, goal.combiner, goal.power) == ("se", "mr", "full")
    assert goal.schemes["long-term"] == "long-term/ls/relaxed"


def test_a_large_ris_does_not_pay_for_a_short_term_training_that_it_never_sends():
    large = {"ris": {"rows": 32, "columns": 32}, "radio": {"coherence_samples": 300}}
    papers = merged(large, {"ris": {"subsurface": [4, 4]}, "pilots": {"long_term_repeats": 65}})
    fair, unfair = (
        rispipe.simulate(site(system=x, what_if="none", drops=3)).isel(scheme=1)
        for x in (large, papers)
    )
    assert fair["pilot_length"] < unfair["pilot_length"] / 4
    assert fair["se_ergodic"].mean() > 1.2 * unfair["se_ergodic"].mean()


def test_known_channels_need_only_the_shortest_pilots():
    schemes = ["conventional/perfect", "long-term/perfect/relaxed"]
    result = rispipe.simulate(site(schemes=schemes, what_if="none", drops=1))
    assert result["pilot_length"].values.tolist() == [2, 2]


def test_a_ris_that_faces_away_is_not_worth_having():
    verdicts = [
        run_to_report(site(what_if="none", system={"ris": ris}))[1].answers.iloc[0]
        for ris in ({}, {"boresight_deg": 60})
    ]
    assert [row["ris_pays"] == "yes" for row in verdicts] == [True, False]
    assert verdicts[1]["ris_gain"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("answer", "measure"),
    [({}, "se_ergodic"), ({"metric": "se"}, "se"), ({"metric": "sum_se"}, "se_ergodic")],
)
def test_figures_claims_and_searches_follow_the_answers_measure(answer, measure):
    sides = [{"scheme": scheme} for scheme in SITE["schemes"]]
    study = site(
        answer=answer,
        figures={"sum": {"metric": "sum_se"}, "plain": {}},
        claims={"gain": {"of": sides[1], "over": sides[0], "above": 1}},
    )
    shown = [*study.claims["gain"].selections, *study.figures["sum"].curves]
    assert {x.measure for x in (*shown, *study.figures["plain"].curves)} == {measure}
    assert study.scenario(None).simulations[0].goal.measure == measure


def test_plot_follows_the_answer():
    answer = {"metric": "throughput", "statistic": "mean", "power": "full"}
    study = site(answer=answer, sweep={"max_power_dbm": [0, 10]}, what_if="none", drops=2)
    result = rispipe.simulate(study)
    ax = rispipe.plot(result, Figure().add_subplot())
    expected = 20 * result["se_ergodic"].sel(power="full").mean(["drop", "ue", "combiner"])
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines], expected.T)
    other = rispipe.plot(result.sel(power=["max-min"]), Figure().add_subplot(), metric="se")
    assert "lower bound" in other.get_ylabel()


@pytest.fixture(scope="module")
def report():
    return run_to_report(site())


def test_the_first_screen_gives_the_range_over_the_cases_that_run_by_default(report):
    _, tables, page = report
    cases = ["as-given", "direct-link-weaker", "direct-link-stronger", "ideal-ris", "neighbours"]
    assert tables.what_if["case"].tolist() == cases
    least, most = (f"{100 * (x - 1):+.0f}" for x in np.sort(tables.what_if["gain"])[[0, -1]])
    first_screen = page[: page.index('<section id="figures">')]
    assert f"Over the what-if cases, the change ranges from {least}% to {most}%" in first_screen
    assert "loses 4.3 dB (<code>ris.hardware</code>)" in first_screen


def test_a_users_report_has_nothing_that_only_a_reader_of_the_paper_needs(report):
    page = report[2]
    assert "Lemma" not in page
    assert "Does it need channel estimation?" not in page
    assert "Lemma 2 bound / ergodic rate" in run_to_report(load_study(small_study()))[2]


def test_a_case_is_evidence_only_for_the_questions_that_it_changes():
    cases = {"same": {"ris.rows": 16}, "quiet": {"repeaters.gain_db": 40}}
    system = {"repeaters": {"gain_db": 80}}
    schemes = [*SITE["schemes"], "repeater/lmmse"]
    study = site(schemes=schemes, what_if=["real-ris", cases], system=system, drops=2)
    _, tables, page = run_to_report(study)
    tested = tables.what_if.query("case != 'as-given'")
    assert tested[["case", "question"]].values.tolist() == [["quiet", "ris_over_repeater"]]
    assert "“same”" not in page
    assert "not the measured one already" in " ".join(study.notes)


def test_a_case_of_the_users_replaces_the_built_in_one_of_its_name():
    study = site(what_if=["auto", {"ideal-ris": {"hardware.loss_db": 0}}])
    (case,) = (x for x in study.scenario(None).cases(0) if x.name == "ideal-ris")
    assert case.simulation.system.ris.hardware.phase_bits == 1


@pytest.mark.parametrize(
    "keys", [{"reproduces": "a paper"}, {"system": {"propagation": {"model": "power-law"}}}]
)
def test_a_study_of_a_model_and_not_of_a_site_has_no_cases_by_default(keys):
    assert not site(**keys).scenario(None).has_cases


def test_markup_is_never_shown_as_text():
    assert _with_code("set `a<b` <now>") == "set <code>a&lt;b</code> &lt;now&gt;"
    assert html.unescape(_with_code("plain")) == "plain"
