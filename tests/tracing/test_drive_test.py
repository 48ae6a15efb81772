"""A drive test is made from a scene with a known error added, and the anchor must find it."""

import re

import numpy as np
import pandas as pd
import pytest

import rispipe
from rispipe.propagation.level_fit import LevelFit, Levels, held_out
from rispipe.sites.drop_text import drop_file_text
from rispipe.streams import Streams
from tests.stages import levels_here, site_here
from tests.support import merged, paper_study, run_to_report
from tests.tracing.made_up import BS, fan, in_building

NOISE_DB = 2
REFERENCE_DBM = 15
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def traced_db(x, y):
    return -100 - 0.3 * (x - 100) + 4 * np.sin(y / 3)


def in_sight(x, y):
    return y > 20


def error_db(x, y):
    """The trace is right in sight of the BS, and too strong elsewhere."""
    return np.clip(20 - y, 0, 20) * (0.6 + 0.2 * np.sin(x / 15))


def true_db(x, y):
    return traced_db(x, y) - error_db(x, y)


def paths(kind, rng, point, rays):
    if kind != "ue_bs":
        return [fan(rng, 1, -62, direct=1)]
    x, y, _ = point
    own = fan(rng, 3, traced_db(x, y), spread_deg=10)
    own["direct"][0] = in_sight(x, y)
    return [own]


@pytest.fixture
def driven(made_up, tmp_path):
    """Gives a study with 2000 samples of our cell, whose columns `levels` makes from the truth."""

    def study(levels=lambda db: {"path_gain_db": db}, x_range=(60, 140), measured=None, **changes):
        rng = np.random.default_rng(0)
        x, y = points = rng.uniform([x_range[0], -40], [x_range[1], 40], (2000, 2)).T
        db = true_db(x, y) + rng.normal(0, NOISE_DB, len(x)) - 25 * in_building(points.T)
        ours = pd.DataFrame({"x_m": x, "y_m": y, "pci": 7} | levels(db))
        other = ours.assign(pci=8, **levels(db - 20))
        pd.concat([ours, other, ours[:3].assign(x_m=900)]).to_csv(tmp_path / "drive.csv")
        keys = {"file": str(tmp_path / "drive.csv"), "cell": 7, "square_m": 5, "places": 150}
        system = {"measurements": keys | (measured or {})}
        return made_up(paths, **merged({"system": system, "drops": 4, "realizations": 10}, changes))

    return study


def levels_of(study):
    return levels_here(study.scenario(None).simulations[0])


def missed_db(study):
    """The drops' direct links, less the truth."""
    drops = rispipe.simulate(study, stage="geometry")
    x, y, _ = np.moveaxis(drops["ue_position_m"].values, -1, 0)
    return drops["ue_bs_gain_db"].values - true_db(x, y)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_the_direct_links_take_the_true_level_and_keep_their_directions(driven, made_up):
    study = driven(drops=40)
    plain = made_up(paths, drops=40)
    assert rms(missed_db(plain)) > 8
    assert rms(missed_db(study)) < NOISE_DB / 2
    anchored, traced = (rispipe.simulate(x, stage="geometry") for x in (study, plain))
    shared_db = anchored["ue_ris_gain_db"] - traced["ue_ris_gain_db"]
    assert abs(shared_db).max() < NOISE_DB / 4  # the trace is right in sight of the BS
    for name in set(traced) - {"ue_bs_gain_db", "ue_ris_gain_db", "trace_route_spread_ns"}:
        np.testing.assert_allclose(anchored[name], traced[name], rtol=1e-5, err_msg=name)


def test_the_stated_errors_are_the_known_ones(driven):
    levels = levels_of(driven())
    x, y, _ = levels["place_position_m"].values.T
    assert levels["trace_drive_error_before_db"] == pytest.approx(rms(error_db(x, y)), rel=0.1)
    assert 0.25 * NOISE_DB < levels["trace_drive_error_db"] < NOISE_DB
    assert (levels["trace_drive_places"], levels["trace_drive_off_scene"]) == (150, 3)
    assert levels["trace_drive_indoors"] == pytest.approx(2000 * 200 / 6400, rel=0.3)
    assert not in_building(levels["place_position_m"].values).any()
    assert not levels["is_far"].any()


def test_the_stated_error_is_from_places_that_the_fit_never_saw():
    rng = np.random.default_rng(1)
    known = Levels(rng.uniform(0, 300, (120, 2)), rng.normal(-100, 10, 120))
    measured_db = 0.3 * known.traced_db + rng.normal(0, 6, 120)
    assert rms(held_out(known, measured_db, 10).error_db) == pytest.approx(6, rel=0.2)
    assert LevelFit.of(known, measured_db).slope == pytest.approx(0.3, abs=0.15)
    spoilt_db = measured_db + 50 * (np.arange(120) == 0)
    moved_db = held_out(known, spoilt_db, 10).error_db - held_out(known, measured_db, 10).error_db
    assert moved_db[0] == pytest.approx(-50)


def test_samples_side_by_side_do_not_vouch_for_each_other():
    rng = np.random.default_rng(2)
    spots = 10 * rng.integers(100, size=(40, 2)) + 5
    known = Levels(spots.repeat(4, axis=0) + rng.uniform(-1, 1, (160, 2)), np.full(160, -100.0))
    measured_db = known.traced_db + rng.normal(0, 6, 40).repeat(4)
    assert rms(held_out(known, measured_db, 10).error_db) > 4


def test_a_constant_offset_is_found_exactly():
    known = Levels(np.arange(40.0).reshape(20, 2), np.full(20, -90.0))
    elsewhere = Levels(np.array([[500.0, 0]]), np.array([-120.0]))
    assert LevelFit.of(known, known.traced_db - 7).correction_db(elsewhere) == pytest.approx(-7)


def test_a_loss_and_an_rsrp_give_the_same_levels_as_a_gain(driven):
    expected = levels_of(driven())["correction_db"]
    loss = driven(lambda db: {"Path Loss (dB)": -db})
    np.testing.assert_allclose(levels_of(loss)["correction_db"], expected, atol=1e-3)
    rsrp = driven(
        lambda db: {"SS-RSRP": db + REFERENCE_DBM + 5 - 2},
        measured={"reference_power_dbm": REFERENCE_DBM},
        system={"bs": {"gain_dbi": 5}, "users": {"gain_dbi": -2}},
    )
    assert not [note for note in rsrp.notes if "reference" in note]
    np.testing.assert_allclose(levels_of(rsrp)["correction_db"], expected, atol=1e-2)


def test_an_rsrp_has_the_bs_elements_pattern_in_it(driven):
    def excess_db(**bs):
        study = driven(lambda db: {"rsrp": db + REFERENCE_DBM}, system={"bs": bs})
        return float(levels_of(study)["trace_drive_in_sight_db"])

    facing_away = excess_db(element="tr38901", boresight_deg=180)
    assert facing_away - excess_db() == pytest.approx(30 - 8, abs=0.01)


def test_with_no_reference_power_it_follows_from_the_bss_power_and_band(driven):
    radio = {"bs_power_dbm": 43, "bandwidth_hz": 20e6}  # 600 subcarriers of 30 kHz
    study = driven(lambda db: {"rsrp": db + REFERENCE_DBM}, system={"radio": radio})
    assert levels_of(study)["trace_drive_reference_dbm"] == pytest.approx(15.2, abs=0.05)
    assert "15.2 dBm, from the BS's power and bandwidth" in run_to_report(study)[2]


def test_a_loss_in_sight_of_the_bs_is_on_the_route_through_a_ris_once(driven):
    plain, lossy = (
        rispipe.simulate(driven(lambda db, x=x: {"path_gain_db": db - x}), stage="geometry")
        for x in (0, 30)
    )
    for link, expected_db in {"ue_bs": -30, "ue_ris": -30, "ris_bs": 0}.items():
        change_db = lossy[f"{link}_gain_db"] - plain[f"{link}_gain_db"]
        np.testing.assert_allclose(change_db, expected_db, atol=0.01, err_msg=link)


def test_the_cases_move_near_links_by_the_error_and_far_ones_by_ten_db(driven):
    study = driven(x_range=(20, 70), drops=30, what_if="direct-link")
    levels = levels_of(study)
    scenario = study.scenario(None)
    moved = scenario.model_copy(update={"simulations": (scenario.simulation(0, "weaker_direct"),)})
    weaker = study.model_copy(update={"scenarios": {"baseline": moved}})
    shifts_db = np.unique((missed_db(study) - missed_db(weaker)).round(3))
    assert shifts_db == pytest.approx([float(levels["trace_drive_error_db"]), 10], abs=2e-3)
    page = run_to_report(study)[2]
    assert f"{100 * levels['is_far'].mean().item():.3g}% of the UEs' points are over 20 m" in page
    assert "direct links weaker by the drive test's error" in page
    assert re.search(rf">{levels['trace_drive_error_db'].item():.1f} dB<", page)


def test_other_walls_keep_the_measured_level(driven, monkeypatch):
    def rough(kind, rng, point, rays, smooth=paths):
        (own,) = smooth(kind, rng, point, rays)
        own["rough_bounces"] = kind == "ue_bs"
        return [own]

    monkeypatch.setitem(globals(), "paths", rough)
    for scattering in (0.1, 0.4):
        assert rms(missed_db(driven(system={"scene": {"scattering": scattering}}))) < NOISE_DB


def test_a_search_for_places_runs_on_the_measured_levels(driven):
    places = [{"position_m": x, "boresight_deg": 0} for x in ([-30, 20, 10], [-30, -20, 10])]
    system = {"ris": {"placement": {"count": 1, "candidates": places}}}
    study = driven(
        system=system, tuning={"drops": 2, "realizations": 4}, precision=0.5, what_if="auto"
    )
    results, tables, _ = run_to_report(study)
    assert results["baseline"]["trace_drive_places"] == 150
    # These walls scatter nothing, so their roughness changes nothing and is not listed.
    listed = {"as-given", "direct-link-weaker", "direct-link-stronger", "real-ris", "neighbours"}
    assert set(tables.what_if["case"]) == listed


def test_an_anchored_drop_with_lossy_elements_goes_through_a_drop_file(driven, tmp_path):
    study = driven(drops=1, system={"ris": {"hardware": {"loss_db": 4}}})
    (simulation,) = study.scenario(None).simulations
    drop = site_here(simulation)(Streams(simulation.seed, 0))
    (tmp_path / "drop.json").write_text(drop_file_text(drop, simulation.system))
    keys = {"drop_files": str(tmp_path / "drop.json"), "realizations": 10, "combiners": "rzf"}
    filed = rispipe.simulate(rispipe.load_study(paper_study(keys)))
    np.testing.assert_allclose(filed["se"], rispipe.simulate(study)["se"], rtol=1e-3)


def test_a_sweep_of_what_the_drive_test_fixed_is_flagged(driven):
    study = driven(sweep={"bs.position_m": [BS, [5, 0, 20]]})
    assert any("varies the BS's position" in note for note in study.notes)
    assert not [x for x in driven(sweep={"bs.gain_dbi": [0, 3]}).notes if "varies" in x]


def test_a_drive_beside_the_scene_is_refused(driven):
    with pytest.raises(rispipe.InputError, match=r"drive\.csv: .* 2003 are off the scene"):
        levels_of(driven(x_range=(500, 550)))


def test_a_scenario_changes_one_key_of_the_drive_test(driven):
    study = driven(scenarios={"few": {"system": {"measurements": {"places": 40}}}})
    settings = study.scenario("few").simulations[0].system.measurements
    assert (settings.places, settings.square_m) == (40, 5)
