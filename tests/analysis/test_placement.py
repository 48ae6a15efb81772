"""The search for the RISs' places, among listed candidates."""

import numpy as np
import pytest

import rispipe
from rispipe.derived.search_for_places import SEARCH
from rispipe.figures.plots import figure_table
from rispipe.pipeline.planning.freezing import FrozenStudy
from rispipe.pipeline.planning.resources import Resources
from rispipe.placement.table import placement_table
from rispipe.report.page import render_report
from rispipe.report.tables import study_tables
from rispipe.study.loading import load_study
from tests.support import merged, paper_study, run_to_report, small_study
from tests.tracing.made_up import answered

# Two UEs far apart, with no direct link: each needs a RIS of its own.
NEAR_NORTH, NEAR_SOUTH = [[90, 70, 6], -120], [[90, -70, 6], 120]
SECOND_NORTH, FAR = [[70, 90, 6], -90], [[600, 0, 6], 180]


def listed(*places):
    return [{"position_m": x, "boresight_deg": bearing} for x, bearing in places]


def keys(*places, count=2, **changes):
    ris = {"rows": 8, "columns": 8, "element": "cosine"}
    blocked = {"ue_bs": {"extra_loss_db": 40}, "ue_ris": {"los": "always"}}
    system = {
        "bs": {"antennas": 8},
        "ris": ris
        | {"placement": {"count": count, "candidates": listed(*places)} if places else None},
        "users": {"positions_m": [[90, 50], [90, -50]], "min_distance_m": 5},
        "propagation": blocked,
        "pilots": {"conventional_repeats": 4, "long_term_repeats": 8},
    }
    own = {"name": "small", "drops": 12, "realizations": 20, "combiners": "rzf", "system": system}
    own["schemes"] = ["conventional/lmmse", "long-term/lmmse/relaxed"]
    return merged(paper_study(own) | {"tuning": {"drops": 6, "realizations": 10}}, changes)


@pytest.fixture(scope="module")
def searched():
    study = rispipe.load_study(keys(FAR, SECOND_NORTH, NEAR_NORTH, NEAR_SOUTH))
    result, _, page = answered(study)
    return study, result, placement_table(result, study.scenario(None)), page


def test_the_second_ris_serves_the_ue_that_the_first_does_not(searched):
    _, _, table, page = searched
    assert table["chosen"].tolist() == [1, 2, 0, 0]
    assert sorted(table["y_m"][:2]) == [-70, 70]
    assert table["gain_low"][1] > 1
    assert f"{table['gain'][1]:.3f} [" in page


@pytest.mark.parametrize("count", [1, 2])
def test_the_numbers_are_those_of_a_study_that_gives_those_places(count, searched):
    study, result, table, _ = searched
    chosen = table[:count]
    ris = {"positions_m": chosen[["x_m", "y_m", "z_m"]].values.tolist()}
    ris["boresight_deg"] = chosen["boresight_deg"].tolist()
    given = load_study(keys(system={"ris": ris}))
    rates = rispipe.simulate(given)["se_ergodic"].sel(power="max-min").isel(scheme=1)
    assert table["value"][count - 1] == pytest.approx(rates.median().item(), rel=1e-6)
    if count == 2:
        np.testing.assert_array_equal(result["se"], rispipe.simulate(given)["se"])
        np.testing.assert_array_equal(*(rispipe.draw_channels(x)["ris_bs"] for x in (study, given)))


def test_the_search_never_sees_the_reported_drops(searched):
    study, _, table, _ = searched
    assert (
        study.scenario(None).simulation(0, SEARCH).seed != study.scenario(None).simulation(0).seed
    )
    assert table["worth"][0] != table["value"][0]


@pytest.mark.parametrize(("metric", "best"), [("sum_se", np.argmax), ("nmse", np.argmin)])
def test_it_follows_the_answers_metric(metric, best):
    study = rispipe.load_study(keys(FAR, NEAR_NORTH, count=1, answer={"metric": metric}))
    result = rispipe.simulate(study)
    worth = result["placement_worth"].values
    assert result["placement_chosen"].values.argmax() == best(worth) == 1
    assert (worth < 1).all() == (metric == "nmse")


def test_other_searches_and_a_sweep_go_with_it():
    auto = {"pilots": {"long_term_repeats": "auto"}}
    study = rispipe.load_study(
        keys(NEAR_NORTH, NEAR_SOUTH, system=auto, sweep={"placement.count": [1, 2]})
    )
    table = placement_table(rispipe.simulate(study), study.scenario(None))
    assert table[["count", "chosen"]].values.tolist() == [[1, 1], [1, 0], [2, 1], [2, 2]]


def test_candidates_may_be_given_on_the_globe():
    candidate = {"position_deg": [48.14, "11°34'16\"E"], "compass_deg": 270}
    system = {
        "bs": {"position_deg": [48.14, 11.57]},
        "ris": {"placement": {"candidates": [candidate]}},
    }
    (mount,) = (
        load_study(paper_study({"system": system}))
        .scenario(None)
        .simulation(0, SEARCH)
        .system.ris.mounts
    )
    np.testing.assert_allclose(
        [*mount.site, abs(mount.boresight_deg)], [82.7, 0, 10, 180], atol=0.1
    )


def test_its_forecast_grows_linearly_with_the_candidates():
    def seconds(count):
        places = [[[90 + n, 70, 6], -120] for n in range(count)]
        plan = FrozenStudy.of(load_study(keys(*places))).plan
        return sum(
            Resources(plan).seconds(x) for x in plan.jobs.values() if x.subject.check == SEARCH
        )

    assert seconds(12) - seconds(8) == pytest.approx(seconds(8) - seconds(4))


@pytest.mark.parametrize(
    ("ris", "message"),
    [
        ({"placement": {"candidates": "facades"}}, "need the walls of a scene"),
        ({"placement": {"candidates": "roofs"}}, "write facades, or a list"),
        ({"placement": {"count": 3}}, "3 RISs need more than 2"),
        ({"placement": {"candidates": [{"boresight_deg": 9}]}}, r"candidates\[0\]: needs either"),
        ({"placement": {"candidates": listed([[90, 50.1, 0], 0], FAR)}}, "within 5 m"),
        ({"rows": [8, 4]}, "all alike"),
    ],
)
def test_a_search_that_cannot_run_is_refused(ris, message):
    with pytest.raises(rispipe.InputError, match=message):
        load_study(keys(NEAR_NORTH, NEAR_SOUTH, system={"ris": ris}))


def test_positions_beside_a_search_are_flagged():
    study = load_study(keys(NEAR_NORTH, NEAR_SOUTH, system={"ris": {"positions_m": [[9, 9]]}}))
    assert [note for note in study.notes if "has no effect" in note and "ris.positions_m" in note]


FAR_THEN_GOOD = [
    {"position_m": [900, 30, 10], "boresight_deg": 180},
    {"position_m": [120, 30, 10], "boresight_deg": -120},
]
STREET = {
    "bs": {"position_m": [0, 0, 10]},
    "users": {"count": 1, "x_range_m": [90, 150], "y_range_m": [-6, 6], "min_distance_m": 10},
    "ris": {"element": "cosine", "placement": {"candidates": FAR_THEN_GOOD}},
    "propagation": {"ue_bs": {"los": "never"}, "ue_ris": {"los": "always"}},
}


@pytest.mark.parametrize(
    ("answer", "radio"),
    [({"metric": "outage", "threshold": 1e-3}, {}), ({"metric": "se_ergodic"}, {"max_se": 0.01})],
    ids=["nobody is in outage", "everybody is at the ceiling"],
)
def test_a_tie_goes_to_the_better_place_and_is_said(answer, radio):
    keys = small_study(system=STREET | {"radio": radio}, answer=answer, tuning={"drops": 4})
    keys["schemes"] = ["conventional/lmmse", "long-term/lmmse/relaxed"]
    # An axis that is named as one of the table's own columns is.
    study = rispipe.load_study(keys, sweep={"bs.boresight_deg": [0, 10]})
    results = {"baseline": rispipe.simulate(study)}
    chosen = placement_table(results["baseline"], study.scenario(None)).query("chosen == 1")
    assert chosen[["bs_boresight_deg", "x_m", "boresight_deg", "tied_with"]].values.tolist() == [
        [0, 120, -120, 1],
        [10, 120, -120, 1],
    ]
    page = render_report(study, study_tables(study, results)[1], {}, {}, {})
    assert "The place of RIS 1 tied with another" in page


def test_a_coverage_maps_cells_fit_a_street():
    system = {key: STREET[key] for key in ("bs", "users")}
    keys = small_study(system=system, drops=30, schemes="conventional/lmmse")
    study = rispipe.load_study(keys, figures={"map": {"kind": "coverage"}})
    results = {"baseline": rispipe.simulate(study)}
    cells = figure_table(study.figures["map"], results, study.scenario(None)).query(
        "item == 'cell'"
    )
    assert 5 < cells["cell_m"].iloc[0] <= 12
    assert cells["drops_in_cell"].sum() == 30


def rivals_keys(*places, count=1, **changes):
    repeaters = {"placement": {"count": count, "candidates": listed(*places)}, "max_gain_db": 70}
    own = keys(NEAR_NORTH, NEAR_SOUTH, count=1, tuning={"drops": 2, "realizations": 4}, drops=4)
    own["schemes"].append("repeater/lmmse")
    system = {"repeaters": repeaters, "pilots": {"repeater_repeats": 4}}
    return merged(merged(own, {"system": system}), changes)


def test_repeaters_get_places_of_their_own_even_a_riss():
    study = load_study(rivals_keys(FAR, NEAR_NORTH, NEAR_SOUTH, count=2))
    results, _, page = run_to_report(study)
    table = placement_table(results["baseline"], study.scenario(None)).query("chosen > 0")
    assert table["placed_device"].tolist() == ["RIS", "repeater", "repeater"]
    assert sorted(table["y_m"][1:]) == [-70, 70]
    assert table["gain"].iloc[2] > 1
    assert "Where to put the RISs and the repeaters" in page
    assert {"baseline-placement", "baseline-repeater-placement"} <= study.figures.keys()
    given = rivals_keys(FAR)
    for section, rows in (("ris", table[:1]), ("repeaters", table[1:])):
        given["system"][section] |= {
            "placement": None,
            "positions_m": rows[["x_m", "y_m", "z_m"]].to_numpy().tolist(),
            "boresight_deg": rows["boresight_deg"].tolist(),
        }
    direct = rispipe.simulate(load_study(given))
    np.testing.assert_array_equal(results["baseline"]["se_ergodic"], direct["se_ergodic"])


def test_a_search_can_be_judged_by_a_fixed_ris():
    own = keys(FAR, NEAR_NORTH, NEAR_SOUTH, drops=2, tuning={"drops": 2, "design_ues": 4})
    study = load_study(own | {"schemes": "fixed/lmmse/joint"})
    table = placement_table(rispipe.simulate(study), study.scenario(None))
    assert sorted(table["y_m"][:2]) == [-70, 70]


def test_a_placements_short_keys_stay_the_riss():
    (axis,) = (
        load_study(keys(FAR, NEAR_NORTH, sweep={"placement.count": [1, 2]})).scenario(None).axes
    )
    assert axis.key == "system.ris.placement.count"
