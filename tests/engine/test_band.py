"""Sub-bands and moving UEs: the samplers, the closed forms, and what must not depend on them."""

import json

import numpy as np
import pytest
import xarray as xr
from scipy.special import j0

import rispipe
from rispipe.cli.main import main
from rispipe.derived.auto_settings import searches_before
from rispipe.propagation.delays import route_spread_ns
from rispipe.propagation.lags import expand
from rispipe.sites.site import site_of
from rispipe.streams import Streams
from rispipe.study.loading import load_study
from tests.engine.test_fading import BLOCKS, SAMPLING, assert_covariance, covariance
from tests.engine.test_joint import (
    NEAR,
    assert_refining_gradients,
    objective_of,
    schemes_of,
    short_term,
)
from tests.engine.test_simulation import EVERYTHING
from tests.support import (
    REFERENCE,
    REPOSITORY,
    chunk_of,
    merged,
    paper_study,
    simulate_small,
    small_study,
    small_system,
    statistics_of,
)
from tests.tracing.test_deepmimo import deepmimo_study

WIDE = {"radio": {"subbands": 4, "bandwidth_hz": 4e6}}
MOVING = {"users": {"speed_kmh": 30}, "ris": {"control_delay_ms": 3}}
TURN_RAD = 2 * np.pi * 30 / 3.6 * 0.003 * 1.9e9 / 299_792_458
NOISE_DBM, POWER_DBM = -174 + 60 + 7, 20


def ray(gain_db, *ends, **keys):
    angles = {f"{end}{x}_deg": 0 for end in ends or [""] for x in ("azimuth", "elevation")}
    return angles | {"gain_db": gain_db} | keys


def single_link(folder, direct, incident, hop_delay_ns=0, **system):
    """The keys of a study of one UE and one antenna, with a hop of unit SNR at 1 MHz."""
    hop = ray(NOISE_DBM - POWER_DBM + 60, "bs_", "ris_", delay_ns=hop_delay_ns)
    links = {"ue_bs": [direct], "ue_ris": [[incident]], "ris_bs": [{"los": True, "paths": [hop]}]}
    system = merged({"bs": {"antennas": 1}, "ris": {"rows": 1, "subsurface": [1, 1]}}, system)
    (folder / "drop.json").write_text(json.dumps({"version": 3, "system": system, "links": links}))
    keys = {"schemes": "short-term/perfect/relaxed", "combiners": "mr"}
    return keys | {"drop_files": str(folder / "drop.json"), "power_control": {"rules": "full"}}


def two_paths(folder, subbands):
    """20 dB each, and 100 ns apart, over 8 MHz."""
    snr_db = 20 + 10 * np.log10(8)
    direct = {"paths": [ray(NOISE_DBM - POWER_DBM + snr_db, delay_ns=500)]}
    incident = {"paths": [ray(snr_db - 60, delay_ns=200)]}
    radio = {"bandwidth_hz": 8e6, "subbands": subbands}
    keys = single_link(folder, direct, incident, 400, ris={"columns": 1}, radio=radio)
    result = rispipe.simulate(load_study(keys, {"realizations": 20}))
    return float((result["se_ergodic_upper"] / result["prelog"]).item())


@pytest.mark.parametrize(("subbands", "rate"), [(1, 8.647), (8, 7.740)])
def test_two_paths_get_the_closed_form(subbands, rate, tmp_path):
    assert two_paths(tmp_path, subbands) == pytest.approx(rate, abs=5e-4)


def test_more_sub_bands_than_auto_takes_would_not_move_that(tmp_path):
    assert two_paths(tmp_path, "auto") == pytest.approx(two_paths(tmp_path, 256), rel=0.01)


@pytest.mark.parametrize("subbands", [1, 2])
def test_old_phases_keep_the_closed_forms_gain(subbands, tmp_path):
    """Half a wavelength apart, a row's elements fade independently in isotropic scattering."""
    ris = {"columns": 8, "spacing_wavelengths": 0.5, "control_delay_ms": 3}
    system = {"ris": ris, "users": MOVING["users"], "propagation": {"correlation": "isotropic"}}
    incident = {"diffuse": ray(-60, delay_ns=0), "delay_spread_ns": 0}
    keys = single_link(tmp_path, {}, incident, radio={"subbands": subbands}, **system)
    result = rispipe.simulate(load_study(keys, {"realizations": BLOCKS}), stage="estimation")
    expected = 8 + 8 * 7 * j0(TURN_RAD) ** 2 * np.pi / 4
    assert float(result["mean_power"].mean()) == pytest.approx(expected, rel=SAMPLING)


def test_a_path_turns_by_its_angle_to_the_heading(tmp_path):
    """Two opposite paths turn opposite ways, and one that leaves upward does not turn."""
    ways = [(0, 0), (180, 0), (0, 90)]
    direct = {"paths": [ray(-100, ue_azimuth_deg=x, ue_elevation_deg=y) for x, y in ways]}
    simulation = (
        load_study(single_link(tmp_path, direct, {}, **MOVING)).scenario(None).simulations[0]
    )
    chunk = chunk_of(
        statistics_of(simulation.system, drawn=site_of(simulation)(Streams(1, 0))), BLOCKS
    )
    ahead, behind, upward = chunk.later.draws.direct[0] / chunk.draws.direct[0]
    np.testing.assert_allclose([ahead * behind, upward], 1, atol=1e-5)
    assert ahead.mean() == pytest.approx(j0(TURN_RAD), abs=SAMPLING)


@pytest.fixture(scope="module")
def chunk():
    return chunk_of(statistics_of(small_system(**WIDE, **MOVING)), BLOCKS)


def across_the_band(links, index):
    """A link's literal correlation between the four sub-bands."""
    apart = -2j * np.pi * 1e-3 * np.subtract.outer(np.arange(4), np.arange(4))
    diffuse = np.exp(apart * links.diffuse_delay_ns[index]) / (1 - apart * 251)
    paths = np.exp(apart[..., None] * links.path_delay_ns[index]) @ links.path_power[index]
    return (links.diffuse_power[index] * diffuse + paths) / links.gain[index]


def test_every_link_has_the_stated_correlation_between_sub_bands(chunk):
    drop, ris = chunk.statistics.drop, chunk.surfaces[1]
    for samples, links, index in (
        *((chunk.direct[:, ue, 2], drop.ue_bs, ue) for ue in range(3)),
        *((ris.incident[:, ue, 5], drop.ue_ris, (ue, 1)) for ue in range(3)),
        (chunk.later.direct[:, 0, 2], drop.ue_bs, 0),
        (ris.dense_onward()[:, 3, 7], drop.ris_bs, 1),
    ):
        scaled = samples.reshape(BLOCKS, 4) / np.sqrt(np.mean(np.abs(samples) ** 2))
        assert_covariance(scaled, across_the_band(links, index))


def test_each_block_alone_is_as_in_a_narrow_band_before_and_after_the_delay(chunk):
    statistics = chunk.statistics
    for each in (chunk, chunk.later):
        assert_covariance(each.direct[3::4, 1], expand(statistics.direct.tables[1]))
        assert_covariance(
            each.surfaces[0].incident[::4, 1], expand(statistics.surfaces[0].incident.tables[1])
        )


def test_the_ues_links_age_and_the_hop_does_not(chunk):
    before, after = chunk.surfaces[0], chunk.later.surfaces[0]
    np.testing.assert_array_equal(before.onward, after.onward)
    for old, new in ((chunk.direct, chunk.later.direct), (before.incident, after.incident)):
        kept = np.diag(covariance(new[..., 0], old[..., 0]) / covariance(old[..., 0]))
        np.testing.assert_allclose(kept, j0(TURN_RAD), atol=SAMPLING)


@pytest.mark.parametrize(("model", "spreads"), [("microcell", [251, 251]), ("umi", [40.0, 96.9])])
def test_a_drawn_link_starts_at_its_length_and_has_its_models_spread(model, spreads):
    propagation = {"model": model, "ue_bs": {"los": "always"}, "ue_ris": {"los": "never"}}
    propagation |= {"carrier_ghz": 3.5} if model == "umi" else {}
    keys = small_study(drops=300, system={"propagation": propagation, "users": {"height_m": 1.5}})
    drawn = rispipe.simulate(load_study(keys), stage="geometry")
    length_m = np.linalg.norm(drawn["ue_position_m"] - [0, 0, 10], axis=2)
    delays = drawn["ue_bs_path_delay_ns"].values
    np.testing.assert_allclose(delays[..., 0], length_m / 0.299792458)
    assert np.mean(delays[..., 1:] - delays[..., :1]) == pytest.approx(spreads[0], rel=0.12)
    for kind, spread in zip(("ue_bs", "ue_ris"), spreads, strict=True):
        np.testing.assert_allclose(drawn[f"{kind}_delay_spread_ns"], spread, atol=0.05)


def test_every_scheme_runs_and_only_short_term_rates_depend_on_the_band_and_the_speed():
    keys = EVERYTHING | {"drops": 1, "combiners": ["rzf", "mmse"]}
    narrow = simulate_small(system={"radio": {"bandwidth_hz": 4e6}}, **keys)
    held = [name for name in narrow["scheme"].values if not name.startswith("short-term")]
    for system in (WIDE, WIDE | MOVING, merged(MOVING, {"radio": {"bandwidth_hz": 4e6}})):
        other, names = simulate_small(system=system, **keys), ["se", "se_ergodic", "nmse"]
        xr.testing.assert_equal(other[names].sel(scheme=held), narrow[names].sel(scheme=held))
        changed = (other["se"] != narrow["se"]).any(["combiner", "power", "drop", "ue"])
        assert changed.sel(scheme="short-term/lmmse/relaxed")


def test_the_second_pilot_is_long_terms_and_is_searched_for_first():
    system = merged(
        MOVING, {"pilots": {"long_term_repeats": "auto"}, "ris": {"subsurface": "auto"}}
    )
    keys = small_study(system=system, tuning={"drops": 1, "realizations": 4})
    (simulation,) = load_study(keys).scenario(None).simulations
    assert searches_before(simulation, "short-term") == ["long-term"]
    _, short, long = rispipe.simulate(load_study(keys))["pilot_length"].values
    assert short - long in [3 * (1 + 48 // area) for area in (24, 12, 8, 6, 4, 3, 2, 1)]


def test_the_second_pilots_filter_knows_what_the_ris_reflects():
    system = merged(NEAR | MOVING, {"pilots": {"long_term_repeats": 1, "power_mw": 200}})
    schemes = [f"short-term/{x}/relaxed" for x in ("lmmse", "ew", "ls")]
    lmmse, *others = simulate_small(system=system, schemes=schemes, realizations=300)["nmse"]
    assert all((lmmse < other).all() for other in others)


@pytest.mark.parametrize(("subbands", "samples"), [(1, 18_934), (4, 4733), ("auto", 1456)])
def test_an_auto_block_lasts_a_quarter_wavelength(subbands, samples):
    radio = {"bandwidth_hz": 4e6, "subbands": subbands, "coherence_samples": "auto"}
    result = simulate_small(system={"radio": radio, "users": MOVING["users"]}, drops=1)
    assert result["block_samples"] == samples
    np.testing.assert_allclose(result["prelog"], 1 - result["pilot_length"] / samples)


def test_speed_delay_and_sub_bands_can_be_swept():
    sweep = {"speed_kmh": [0, "20 m/s"], "subbands": [1, "auto"]}
    system = merged(NEAR, {"ris": MOVING["ris"], "radio": {"bandwidth_hz": 2e6}})
    result = simulate_small(system=system, sweep=sweep, realizations=200)
    rates = (
        result["se_ergodic"]
        .sel(scheme="short-term/lmmse/relaxed")
        .mean(["combiner", "power", "drop", "ue"])
    )
    assert result["subbands_used"].values.tolist() == [[1, 7]] * 2
    assert (rates.sel(speed_kmh=0) > rates.sel(speed_kmh=72)).all()
    delays = simulate_small(sweep={"control_delay_ms": [0, "500 us"]}, drops=1)["pilot_length"]
    assert delays.sel(scheme="short-term/lmmse/relaxed").values.tolist() == [39, 78]


def test_the_joint_rules_gradient_sums_over_the_sub_bands():
    parts, chunk = schemes_of(radio=WIDE["radio"])
    problem = short_term(parts, chunk).problem(chunk)
    assert_refining_gradients(problem, objective_of(problem))
    stacked, apart = (x.overall(problem.start) for x in (problem.channels, problem.by_subband))
    np.testing.assert_array_equal(stacked[1], np.hstack(apart[4:8]))
    np.testing.assert_array_equal(
        problem.channels.adjoint(stacked), problem.by_subband.adjoint(apart)
    )


def test_plugins_work_unchanged_or_are_refused_by_name(tmp_path):
    (tmp_path / "rule.py").write_text(
        "def rule(problem, rng):\n"
        "    problem.per_block and problem.rehearsal.error_covariances\n"
        "    return problem.start\n"
        "JOINT_RULES = {'robust': rule}\n"
    )
    examples = (REPOSITORY / f"config/examples/{x}.py" for x in ("own_design", "strongest_mode"))
    keys = {"plugins": [*map(str, examples), str(tmp_path / "rule.py")], "drops": 1}
    schemes = [f"short-term/lmmse/{x}" for x in ("fair-gain", "strongest-mode", "random")]
    result = simulate_small(system=NEAR | WIDE, schemes=schemes, realizations=100, **keys)
    *own, blind = result["se_ergodic"].sel(combiner="rzf", power="max-min").mean(["drop", "ue"])
    assert min(own) > blind
    simulate_small(schemes="short-term/lmmse/robust", **keys)
    with pytest.raises(rispipe.RispipeError, match=r"robust cannot run: with sub-b.*rule.py:2"):
        simulate_small(system=WIDE, schemes="short-term/lmmse/robust", **keys)


def test_draw_channels_gives_the_sub_bands_behind_the_results():
    keys = small_study(system=WIDE, drops=1, schemes="short-term/perfect/zero", combiners="mr")
    drawn = rispipe.draw_channels(study := load_study(keys), blocks=20)
    assert drawn["offset_hz"].values.tolist() == [-1.5e6, -0.5e6, 0.5e6, 1.5e6]
    overall = drawn["ue_bs"] + xr.dot(drawn["ris_bs"], drawn["ue_ris"], dim=["ris", "element"])
    snr = study.scenario(None).simulations[0].system.radio.full_power_snr
    powers = rispipe.simulate(study, stage="estimation")["mean_power"].mean("batch").squeeze()
    expected = snr * (abs(overall) ** 2).sum("antenna").mean(["block", "subband"])
    np.testing.assert_allclose(np.diag(powers), expected, rtol=1e-5)
    assert "subband" not in rispipe.draw_channels(load_study(small_study())).dims


@pytest.mark.parametrize("study", [small_study, deepmimo_study], ids=["drawn", "DeepMIMO"])
def test_a_drop_file_repeats_a_wide_and_moving_study(study, tmp_path):
    keys = merged(study(), {"drops": 1, "system": WIDE | MOVING})
    (tmp_path / "study.json").write_text(json.dumps(keys))
    assert main(["drop", str(tmp_path / "study.json"), "--output", str(tmp_path / "0.json")]) == 0
    again = load_study(
        paper_study({"drop_files": str(tmp_path / "0.json"), "realizations": keys["realizations"]})
    )
    assert not any("no delays" in note for note in again.notes)
    first, second = (rispipe.simulate(x)["se_ergodic"] for x in (load_study(keys), again))
    xr.testing.assert_allclose(first, second, rtol=1e-3)


def test_a_traced_site_takes_its_sub_bands_from_its_own_delays():
    keys = merged(
        deepmimo_study(), {"system": {"radio": {"bandwidth_hz": 5e7, "subbands": "auto"}}}
    )
    result = rispipe.simulate(load_study(keys))
    turns = 0.05 * float(result["trace_route_spread_ns"])
    assert 1 < result["subbands_used"] == np.ceil(max(5 * turns, min(12 * turns, 16)))


def test_routes_that_are_100_ns_apart_spread_by_50(tmp_path):
    two_paths(tmp_path, 1)
    (simulation,) = (
        load_study(paper_study({"drop_files": str(tmp_path / "drop.json")}))
        .scenario(None)
        .simulations
    )
    assert route_spread_ns([site_of(simulation)(Streams(1, 0))]) == pytest.approx(50)


def test_with_no_route_by_a_ris_the_direct_links_own_spread_counts(tmp_path):
    keys = single_link(tmp_path, {"diffuse": ray(-100, delay_ns=9), "delay_spread_ns": 70}, {})
    (simulation,) = load_study(keys).scenario(None).simulations
    assert site_of(simulation).route_spread_ns() == pytest.approx(70)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"system": {"radio": {"bandwidth_hz": 2e7}}}, "one block is too few for a band of 25.5"),
        ({"system": {"radio": {"bandwidth_hz": 2e7, "subbands": 4}}}, "auto, which takes 26"),
        ({"system": {"radio": {"bandwidth_hz": 2e7, "subbands": 16}}}, None),
        ({"system": {"radio": {"bandwidth_hz": 2e7}}, "schemes": "long-term/lmmse/zero"}, None),
        ({"system": {"users": {"speed_kmh": 3}}}, "speed_kmh: has no effect"),
        ({"system": WIDE, "drop_files": str(REFERENCE / "small-los.json")}, "with no delays"),
    ],
)
def test_flags(keys, words):
    notes = load_study(paper_study(keys)).notes
    assert any(words in note for note in notes) if words else not notes


@pytest.mark.parametrize(
    ("system", "words"),
    [
        ({"radio": {"subbands": 257}}, "subbands: 257 is out of range. Use at most the limit, 256"),
        (
            {"radio": {"subbands": "auto", "bandwidth_hz": 4e8}},
            "need 510 sub-bands, over the limit",
        ),
        ({"radio": {"coherence_samples": "auto"}}, "follows from the UEs' speed. Set users.speed"),
        (
            {"radio": {"coherence_samples": "auto", "subbands": 16}, "users": {"speed_kmh": 60}},
            "fill the coherence block of 147. Lower users.speed_kmh",
        ),
        ({"radio": {"coherence_samples": 500}, "ris": MOVING["ris"]}, "short-term pilots take 528"),
    ],
)
def test_refusals(system, words):
    with pytest.raises(rispipe.InputError, match=words):
        load_study(paper_study({"system": system}))
