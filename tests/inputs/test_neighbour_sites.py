"""The ways to say where the neighbours are, and what the results then tell of them."""

import json

import numpy as np
import pytest

import rispipe
from rispipe.cli.main import main
from rispipe.derived.cells import other_cells
from rispipe.derived.dependencies import settings_for
from rispipe.figures.plots import figure_table
from rispipe.study.loading import load_study
from tests.support import REFERENCE, merged, paper_study, run_to_report, small_study

TWO = {"schemes": ["conventional/lmmse", "long-term/lmmse/relaxed"], "combiners": "rzf"}


def among(neighbours, **changes):
    return merged(small_study(system={"neighbours": neighbours}, **TWO), changes)


def system_of(keys):
    return load_study(keys).scenario(None).simulations[0].system


def test_sites_in_metres_in_degrees_and_in_a_file_are_the_same(tmp_path):
    bs = {"system": {"bs": {"position_deg": [0, 0], "element": "tr38901"}}}
    degrees = [[0, 0.0045], [0.0045, 0]]
    (tmp_path / "sites.csv").write_text("name,latitude,longitude\na,0,0.0045\nb,0.0045,0\n")
    points = {"type": "MultiPoint", "coordinates": [x[::-1] for x in degrees]}
    (tmp_path / "sites.geojson").write_text(json.dumps(points))
    files = [{"positions_file": str(tmp_path / f"sites.{x}")} for x in ("csv", "geojson")]
    for given in ({"positions_deg": degrees}, *files):
        system = system_of(among(given | {"compass_deg": [0, 90]}, **bs))
        np.testing.assert_allclose(system.neighbours.positions_m, [[501, 0], [0, 497.6]], atol=0.1)
        first_sectors = [x.boresight_deg for x in other_cells(system) if x.sector == 0]
        assert first_sectors == pytest.approx([90, 0], abs=0.01)


@pytest.mark.parametrize(
    ("neighbours", "words"),
    [
        ({"load": 1}, "does not say where they are"),
        ({"spacing_m": 500, "positions_m": [[600, 0]]}, "a ring and a list"),
        ({"positions_m": [[600, 0], [600, 0]]}, "site 2 is 0 m from site 1"),
        ({"positions_m": [[0, 1]]}, "site 1 is 1 m from our BS"),
        ({"positions_m": []}, "lists no site"),
        ({"positions_m": [[100 * n, 500] for n in range(37)]}, "36"),
        ({"spacing_m": 500, "boresight_deg": [0, 1]}, "2 angles for 6 sites"),
        ({"spacing_m": 500, "sectors": 2}, "sectors"),
        ({"spacing_m": 500, "load": 50}, "load"),
        ({"noise_rise_db": -3}, "noise_rise_db"),
    ],
)
def test_a_mistake_is_named(neighbours, words):
    with pytest.raises(rispipe.InputError, match=r"system\.neighbours") as refusal:
        load_study(among(neighbours))
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (among({"spacing_m": 500, "sectors": 3}), "as loud as ours"),
        (among({"spacing_m": 500, "sectors": 1, "element": "tr38901"}), "UEs all around it"),
        (among({"noise_rise_db": 3, "load": 1}), "load: has no effect"),
        (
            among(
                {"spacing_m": 4000},
                system={"propagation": {"model": "umi"}, "users": {"height_m": 1.5}},
            ),
            "the longest are extrapolated",
        ),
    ],
)
def test_a_doubt_is_noted(keys, words):
    assert words in " ".join(load_study(keys).notes)


def test_drop_files_take_a_noise_rise_but_no_places():
    keys = {"drop_files": REFERENCE / "small-los.json", "realizations": 10}
    risen = load_study(keys | {"system": {"neighbours": {"noise_rise_db": 10}}})
    assert rispipe.simulate(risen)["se"].mean() < rispipe.simulate(load_study(keys))["se"].mean()
    with pytest.raises(rispipe.InputError, match="neighbours' links in the files"):
        load_study(keys | {"system": {"neighbours": {"spacing_m": 500}}})


def exported(tmp_path, keys):
    (tmp_path / "study.json").write_text(json.dumps(keys))
    assert main(["drop", str(tmp_path / "study.json"), "-o", str(tmp_path / "drop.json")]) == 0
    return json.loads((tmp_path / "drop.json").read_text())


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_an_exported_drop_keeps_its_neighbours(link, tmp_path):
    schemes = {"schemes": [*TWO["schemes"], "repeater/lmmse"], "combiners": "rzf", "drops": 1}
    site = {"bs": {"element": "tr38901"}, "radio": {"link": link}, "repeaters": {"gain_db": 70}}
    site["pilots"] = {"repeater_repeats": 2}
    keys = among({"spacing_m": 450, "noise_rise_db": 1, "power_dbm": 33}, system=site, **schemes)
    assert exported(tmp_path, keys)["version"] == 4
    again = load_study(
        paper_study({"drop_files": tmp_path / "drop.json", "realizations": 20}) | schemes
    )
    expected = rispipe.simulate(load_study(keys))
    for name in ("se", "other_cell_lead_db"):
        np.testing.assert_allclose(rispipe.simulate(again)[name], expected[name], rtol=1e-5)


@pytest.mark.parametrize("key", ["other_ue_bs", "other_ue_ris", "cell_ue", "cell_power_share"])
def test_a_drop_file_whose_senders_do_not_add_up_is_refused(key, tmp_path):
    content = exported(tmp_path, among({"positions_m": [[500, 0], [0, 500]]}))
    content["links"][key].pop()
    (tmp_path / "drop.json").write_text(json.dumps(content))
    with pytest.raises(rispipe.InputError, match=key):
        load_study(paper_study({"drop_files": tmp_path / "drop.json"}))


def test_the_report_and_the_map_say_who_hears_another_cell_best():
    # With no shadowing, the UE beyond the middle hears the other site, and only it.
    steady = {"los": "always", "extra_loss_db": 0}
    site = {"propagation": {"ue_bs": steady, "microcell": {"los_shadowing_db": 0}}}
    site["users"] = {"positions_m": [[230, 0], [245, 0], [255, 0]]}
    sweep = {"load": [0, 1], "neighbours.spacing_m": [500, 900]}
    study = load_study(among({}, system=site, sweep=sweep))
    results, tables, page = run_to_report(study)
    assert tables.answers["other_cell_share"].tolist() == pytest.approx([1 / 3, 0, 1 / 3, 0])
    assert (
        "From 0% to 33.3% of the UEs receive another cell more strongly than ours. A network would"
        in page
    )
    shown = figure_table(study.figures["deployment"], results, study.scenario(None))
    assert (shown["item"] == "Other cells").sum() == 6
    assert set(shown.query("item == 'UEs better served by another cell'")["x_m"]) == {255}


def test_a_lone_cell_is_tried_in_a_network_and_a_network_at_other_loads():
    lone = load_study(small_study(what_if="neighbours", **TWO))
    results, tables, _ = run_to_report(lone)
    assert "610 m away" in tables.what_if.query("case == 'neighbours'")["assumes"].item()
    ring = rispipe.simulate(load_study(among({"spacing_m": 610})))
    case = results["baseline"]["se_in_network"].sel(power="max-min")
    np.testing.assert_allclose(case, ring["se"].sel(power="max-min"), rtol=1e-6)
    cases = load_study(among({"spacing_m": 610}, what_if="neighbours")).scenario(None).cases(0)
    assert [x.name for x in cases] == ["neighbours-silent", "neighbours-busy"]


@pytest.mark.parametrize(
    "change",
    [{"radio": {"max_power_mw": 1}}, {"bs": {"gain_dbi": 3}}, {"users": {"gain_dbi": 3}}],
)
def test_what_moves_their_ues_powers_draws_the_drops_again(change):
    def drawn(keys):
        study = load_study(keys)
        shares = rispipe.simulate(study, stage="geometry")["other_ue_power_share"].values
        return settings_for("geometry", study.scenario(None).simulations[0]), shares.tolist()

    before = drawn(among({"spacing_m": 500}))
    after = drawn(among({"spacing_m": 500}, system=change))
    assert before[0] != after[0]
    assert before[1] != after[1]


def test_a_short_key_must_name_one_of_the_studys_own_settings():
    among_cells = small_study(system={"neighbours": {"spacing_m": 600}})
    with pytest.raises(rispipe.InputError, match=r"pilots\.power_dbm, .*neighbours\.power_dbm"):
        load_study(among_cells, {"sweep": {"power_dbm": [10, 20]}})
    (axis,) = load_study(among_cells, {"sweep": {"spacing_m": [500, 600]}}).scenario(None).axes
    assert axis.key == "system.neighbours.spacing_m"
    sweep = {"power_dbm": [10], "noise_rise_db": [3]}
    axes = load_study(small_study(sweep=sweep)).scenario(None).axes
    assert [x.key for x in axes] == ["system.pilots.power_dbm", "system.neighbours.noise_rise_db"]
