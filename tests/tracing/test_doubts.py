"""What a traced answer may be trusted for: convergence, missing paths, roughness and spreads."""

import numpy as np
import pytest

import rispipe
from rispipe.figures.plots import figure_table
from rispipe.figures.render import compose
from rispipe.propagation.measured_spreads import median_spreads
from rispipe.report.page import render_report
from rispipe.report.tables import study_tables
from tests.support import small_study
from tests.tracing.made_up import answered, fan, scattered
from tests.tracing.test_deepmimo import deepmimo_study

LOOSE = {"metric": "se_ergodic_upper"}  # with no gap between bounds, so that ties are decided


def through_a_ris(direct):
    """A site with a clear way through its RIS, and direct paths from `direct(rng, point, rays)`."""

    def paths(kind, rng, point, rays):
        return direct(rng, point, rays) if kind == "ue_bs" else [fan(rng, 1, -62, direct=1)]

    return paths


def one_edge(rng, gain_db=-95):
    """Every UE's strong path comes over the same roof edge."""
    return fan(rng, 1, gain_db, spread_deg=0)


def test_weak_paths_that_move_the_rate_and_not_the_power_are_noticed(made_up):
    def direct(rng, point, rays):
        return [one_edge(rng), scattered(rng, 30, -115 if rays > 1000 else -121)]

    study = made_up(through_a_ris(direct))
    result, tables, page = answered(study)
    assert result["trace_moved"] == 0
    assert result["trace_rate_moved"] > 0.2
    assert tables.answers[["ris_pays", "trace_converged"]].values.tolist() == [["yes", False]]
    assert "not converged" in page


def test_a_verdict_that_changes_with_the_rays_is_undecided(made_up):
    def paths(kind, rng, point, rays):
        if kind == "ue_bs":
            return [scattered(rng, 30, -118)]
        return [fan(rng, 1, -62 if rays > 1000 else -120, direct=1)]

    answers = answered(made_up(paths, answer=LOOSE))[1].answers
    assert answers["ris_gain"].item() > 1.1
    assert answers[["ris_pays", "trace_converged"]].values.tolist() == [["undecided", False]]


def test_a_figure_names_the_points_of_a_sweep_that_have_not_converged(made_up):
    def direct(rng, point, rays):
        return [one_edge(rng), scattered(rng, 30, -115 if rays > 1000 else -121)]

    study = made_up(through_a_ris(direct), sweep={"scattering": [0, 0.2]}, drops=3)
    figure, results = study.figures["baseline-sweep"], {"baseline": rispipe.simulate(study)}
    canvas = compose(figure, figure_table(figure, results, study.scenario(None)), study.style)
    assert canvas.axes[0].get_title("right").endswith("has not converged at 0.2")


def test_a_link_whose_power_moves_but_no_rate_has_converged(made_up):
    def paths(kind, rng, point, rays):
        gain_db = -105 if kind == "ue_bs" else -130 if rays > 1000 else -140
        return [scattered(rng, 30, gain_db)]

    result, tables, _ = answered(made_up(paths, answer=LOOSE))
    assert (result["trace_moved"], result["trace_converged"]) == (1, 1)
    assert tables.answers["ris_pays"].tolist() == ["no"]


def test_other_samples_of_the_same_scattering_have_converged(made_up):
    study = made_up(through_a_ris(lambda rng, point, rays: [scattered(rng, rays // 4, -118)]))
    result, tables, _ = answered(study)
    assert result["trace_rate_moved"] > 0
    assert tables.answers[["ris_pays", "trace_converged"]].values.tolist() == [["yes", True]]


@pytest.mark.parametrize(
    ("beyond_m", "statistic", "expected"),
    [
        (0, "median", "undecided"),
        (0, "mean", "undecided"),
        (88, "median", "undecided"),
        (119, "q01", "undecided"),
        (119, "median", "yes"),
        (119, "mean", "yes"),
    ],
)
def test_a_ue_with_no_path_is_a_doubt_and_not_a_zero(beyond_m, statistic, expected, made_up):
    def direct(rng, point, rays):
        return [scattered(rng, 30, -125)] if point[0] < beyond_m else []

    none, long = ({"scheme": x} for x in ("conventional/lmmse", "long-term/lmmse/relaxed"))
    claims = {
        "gain": {"of": long, "over": none, "above": 1},
        "loss": {"of": none, "over": long, "below": 1},
    }
    keys = {
        "answer": {"statistic": statistic},
        "claims": claims,
        "system": {"scene": {"points": 90}},
    }
    result, tables, page = answered(
        made_up(through_a_ris(direct), drops=90, realizations=20, **keys)
    )
    assert result["trace_no_direct"] > 0
    assert tables.answers["ris_pays"].tolist() == [expected]
    assert set(tables.claims["verdict"]) == {expected.replace("yes", "supported")}
    assert "have no path to the BS. A tracer misses paths" in page


def test_a_ris_with_no_path_to_the_bs_is_not_called_useless(made_up):
    def paths(kind, rng, point, rays):
        return [] if kind == "ris_bs" else [scattered(rng, 30, -105)]

    _, tables, page = answered(made_up(paths, answer=LOOSE))
    assert tables.answers["ris_pays"].tolist() == ["undecided"]
    assert "100% of the RISs have no path" in page


def rough_street(rng, point, rays):
    return [one_edge(rng, -90), scattered(rng, 100, -119)]


def test_the_roughness_checks_are_the_study_at_half_and_twice_its_scattering(made_up):
    paths = through_a_ris(rough_street)
    result = rispipe.simulate(made_up(paths, drops=3, what_if="auto"))
    for check, scattering in (("half_rough", 0.1), ("twice_rough", 0.4)):
        other = rispipe.simulate(
            made_up(paths, drops=3, system={"scene": {"scattering": scattering}})
        )
        checked = result[f"se_ergodic_{check}"]
        np.testing.assert_array_equal(
            checked.sel(power="max-min"), other["se_ergodic"].sel(power="max-min")
        )
        assert checked.sel(power="full").isnull().all()


def test_a_verdict_that_leans_on_the_roughness_says_so(made_up):
    system = {"radio": {"max_se": 5.55}}  # 64-QAM
    study = made_up(through_a_ris(rough_street), answer=LOOSE, system=system, what_if="walls")
    _, tables, page = answered(study)
    (row,) = tables.answers.to_dict("records")
    assert (row["half_rough_ris_pays"], row["ris_pays"], row["twice_rough_ris_pays"]) == (
        "yes",
        "yes",
        "no",
    )
    assert row["half_rough_ris_gain"] > row["ris_gain"] > row["twice_rough_ris_gain"]
    assert "It holds with walls half as rough" in page
    assert "With walls twice as rough it is “no”" in page


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sweep": {"scattering": [0, 0.3]}}, "The sweep shows how"),
        ({"system": {"scene": {"scattering": 0}}}, "These walls are mirrors"),
        ({"sweep": {"max_se": [5, None]}}, "walls twice as rough"),
        ({"precision": 0.5, "execution": {"shard_drops": 2}}, "walls twice as rough"),
    ],
)
def test_the_report_always_speaks_of_the_roughness(changes, words, made_up):
    study = made_up(through_a_ris(rough_street), drops=3, what_if="auto", **changes)
    assert words in answered(study)[2]


def test_for_paths_traced_elsewhere_it_says_how_to_find_out():
    study = rispipe.load_study(deepmimo_study() | {"what_if": "auto"})
    assert "trace the scenario again with half" in answered(study)[2]


def test_the_measured_medians_at_3_5_ghz():
    medians = median_spreads(3.5, los=False, outdoor=True)
    assert np.round(list(medians.values())).tolist() == [[24, 97], [12, 267]]


@pytest.mark.parametrize(("spread_deg", "flag"), [(5, "below"), (25, ""), (70, "above")])
def test_a_spread_far_from_the_measured_ones_is_flagged(spread_deg, flag, made_up):
    paths = through_a_ris(lambda rng, point, rays: [scattered(rng, 300, -110, spread_deg)])
    result, _, page = answered(made_up(paths, drops=2))
    assert float(result["trace_azimuth_spread_deg"]) == pytest.approx(spread_deg, rel=0.05)
    assert "urban micro 97 ns, urban macro 267 ns, out of sight" in page
    assert (f"azimuth spread at the BS is far {flag}" in page) == bool(flag)
    assert "delay spread at the BS is far" not in page


@pytest.mark.parametrize(
    ("radio", "flagged"),
    [({}, False), ({"max_power_mw": 1e7}, True), ({"max_power_mw": 1e7, "max_se": 9.26}, False)],
)
def test_rates_past_any_modem_are_flagged_unless_there_is_a_cap(radio, flagged):
    study = rispipe.load_study(small_study(system={"radio": radio}))
    findings = study_tables(study, {"baseline": rispipe.simulate(study)})[1]
    assert ("Set system.radio.max_se" in render_report(study, findings, {}, {}, {})) == flagged


@pytest.mark.parametrize(("subbands", "flagged"), [(1, True), ("auto", False)])
def test_the_report_flags_a_band_that_is_too_wide_for_the_traced_delays(subbands, flagged):
    radio = {"bandwidth_hz": 2e8, "subbands": subbands}
    study = rispipe.load_study(deepmimo_study(), system={"radio": radio}, drops=1, realizations=2)
    assert ("In this trace one block is too few" in answered(study)[2]) == flagged
