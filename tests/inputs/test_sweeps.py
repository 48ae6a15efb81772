"""Axes of the user's own, ranges, units, and what is said of keys that do not exist."""

import unicodedata

import numpy as np
import pytest
import xarray as xr

import rispipe
from rispipe.derived.result_names import is_taken
from rispipe.reading.tree import Items
from rispipe.reading.validation import dotted_keys
from rispipe.report.tables import study_tables
from rispipe.settings.simulation import SimulationKeys
from rispipe.study.loading import load_study
from rispipe.study.sweeps import Swept, sweep_axes
from tests.support import merged, paper_study, run_to_report, simulate_small, small_study
from tests.tracing.test_deepmimo import deepmimo_study


def axis_of(sweep):
    (axis,) = load_study(small_study(sweep=sweep)).scenario(None).axes
    return axis.dimension, axis.values


def test_each_point_of_an_own_axis_is_the_study_with_its_keys():
    points = {
        16: {"ris.rows": 4, "ris.columns": 4},
        64: {"ris": {"rows": 8, "columns": 8}},
        24: None,
    }
    swept = simulate_small(sweep={"elements": points})
    assert swept["elements"].values.tolist() == [16, 64, 24]
    for elements, ris in ((64, {"rows": 8, "columns": 8}), (24, {})):
        alone = simulate_small(system={"ris": ris})["se"]
        xr.testing.assert_equal(swept["se"].sel(elements=elements, drop=True), alone)


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ({"site": {"north": {"antennas": 4}, "1e3": {}}}, ("site", ("north", "1e3"))),
        ({"x_m": {"1 km": {"antennas": 4}, 50: {}}}, ("x_m", (1000, 50))),
        ({"system": {"bs": {"antennas": [2, 4]}}}, ("antennas", (2, 4))),
        ({"antennas": {"from": 2, "to": 8, "steps": 4}}, ("antennas", (2, 4, 6, 8))),
        (
            {"bs": {"antennas": {"from": 2, "to": 8, "steps": 3, "scale": "log"}}},
            ("antennas", (2, 4, 8)),
        ),
        ({"max_power_dbm": {"from": -10, "to": 10, "steps": 3}}, ("max_power_dbm", (-10, 0, 10))),
        (
            {"max_power_mw": {"from": "0 dBm", "to": "20 dBm", "steps": 3}},
            ("max_power_mw", (1, 10, 100)),
        ),
        (
            {"bandwidth_hz": {"from": "500 kHz", "to": "1.5 MHz", "steps": 3}},
            ("bandwidth_hz", (5e5, 1e6, 1.5e6)),
        ),
        ({"max_power_dbm": ["1 W", 20]}, ("max_power_dbm", (30, 20))),
    ],
)
def test_axes(sweep, expected):
    assert axis_of(sweep) == expected


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"drop": {1: {"antennas": 4}}}, "cannot name an axis"),
        ({"a/b": {1: {"antennas": 4}}}, "cannot name an axis"),
        ({"n": {1: {}, 2: {}}}, "sets nothing"),
        ({"n": {1: {"antenas": 4}}}, "Did you mean 'antennas'"),
        ({"n": {1: {"antennas": 4}, "1.0": {}}}, "listed twice"),
        ({"n": {1: {"max_power_dbm": 4}}, "max_power_mw": [1]}, "swept twice"),
        ({"antennas": {"from": 2, "to": 8}}, "has no `steps`"),
        ({"antennas": {"from": 2, "to": 7, "steps": 3}}, "not a whole number"),
        ({"max_power_dbm": {"from": 0, "to": 8, "steps": 3, "scale": "log"}}, "above 0"),
        ({"max_power_mw": {"from": 0, "to": "8 dBm", "steps": 3}}, "only one end has a unit"),
        ({"velocity": [3, 30]}, "speed is users.speed_kmh. For an axis of your"),
        ({"ris.count": [1, 2]}, "one RIS for each entry of ris.positions_m"),
        ({"elements": [16, 64]}, r"ris.rows × ris.columns elements.{,130}$"),
        ({"weather": [1]}, r"^.{,200}$"),
    ],
)
def test_a_wrong_sweep_is_told_its_fix(sweep, message):
    with pytest.raises(rispipe.InputError, match=message):
        axis_of(sweep)


def test_no_name_in_the_results_can_name_an_axis():
    study = load_study(small_study())
    stages = [rispipe.simulate(study, stage=x) for x in ("geometry", "correlation", "estimation")]
    result = rispipe.simulate(study)
    tables = study_tables(study, {"baseline": result})[0]
    names = {name for dataset in (*stages, result) for name in dataset.variables}
    names |= {*tables.summary, *tables.answers}
    assert not {name for name in names if not is_taken(name)}


def test_an_axis_can_have_the_name_of_a_setting():
    name = "data_share"
    study = load_study(small_study(sweep={name: {"few": {"antennas": 4}, "more": {"antennas": 6}}}))
    results, tables, _ = run_to_report(study)
    assert results["baseline"][name].values.tolist() == ["few", "more"]
    assert set(tables.summary[name]) == {"few", "more"}


@pytest.mark.parametrize(
    ("section", "given", "key", "expected"),
    [
        ("radio", {"max_power_mw": "20 dBm"}, "max_power_mw", 100),
        ("radio", {"max_power_mw": "0.2W"}, "max_power_mw", 200),
        ("radio", {"max_power_mw": "\N{MINUS SIGN}10 dbm"}, "max_power_mw", 0.1),
        ("radio", {"max_power_mw": "500 \N{MICRO SIGN}W"}, "max_power_mw", 0.5),
        ("radio", {"max_power_dbm": 23}, "max_power_mw", 199.526231),
        ("radio", {"bandwidth_hz": "20 MHz"}, "bandwidth_hz", 2e7),
        ("radio", {"noise_density_dbm_per_hz": "-170 dBm/Hz"}, "noise_density_dbm_per_hz", -170),
        ("pilots", {"power_dbm": "10 mW"}, "power_mw", 10),
        ("propagation", {"carrier_ghz": "3500 MHz", "model": "umi"}, "carrier_ghz", 3.5),
        ("ris", {"boresight_deg": ["-90°", "1.5 rad"]}, "boresight_deg", (-90, 85.943669)),
        ("users", {"x_range_m": ["0.2 km", "300 m"]}, "x_range_m", (200, 300)),
    ],
)
def test_a_value_may_carry_its_unit(section, given, key, expected):
    study = load_study(small_study(system={"users": {"height_m": 2}}), {"system": {section: given}})
    system = study.scenario(None).simulations[0].system
    np.testing.assert_allclose(getattr(getattr(system, section), key), expected)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ({"radio": {"max_power_mw": "20 dB"}}, "'dB' is no unit of this. Use one of mW"),
        ({"radio": {"max_power_mw": "20 MW"}}, "'MW' is no unit"),
        ({"radio": {"max_power_mw": 20, "max_power_dbm": 20}}, "one power. Keep one"),
        ({"radio": {"max_power_dbm": "0 W"}}, "above 0"),
        ({"bs": {"antennas": "64 m"}}, "plain number"),
        ({"radio": {"bandwidth_mhz": 20}}, "`bandwidth_hz: 20 MHz`"),
        ({"radio": {"bandwidth": 20}}, "Did you mean 'bandwidth_hz'"),
        ({"ris": {"count": 2}}, "one RIS for each entry"),
        ({"users": {"antennas": 2}}, "unknown key. Choose from"),
        ({"users": {"max_power_mw": 2}}, "Move it to system.radio.max_power_mw"),
    ],
)
def test_a_wrong_unit_or_key_is_told_its_fix(system, message):
    with pytest.raises(rispipe.InputError, match=message):
        load_study(paper_study({"system": system}))


def test_a_point_is_named_in_any_unit():
    study = load_study(
        small_study(
            sweep={"max_power_mw": [10, 100]}, figures={"f": {"at": {"max_power_mw": "20 dBm"}}}
        )
    )
    assert study.figures["f"].curves[0].at == {"max_power_mw": 100}


def test_an_empty_study_says_what_it_is(tmp_path):
    (tmp_path / "empty.yaml").write_text("# nothing yet\n")
    (note,) = load_study(tmp_path / "empty.yaml").notes
    assert "every key has its default" in note


def test_both_spellings_of_an_accent_are_one_name(tmp_path):
    name = unicodedata.normalize("NFD", "Malmö")
    path = tmp_path / f"{name}.yaml"
    path.write_text(f"scenarios: {{{name}: {{}}}}\nfigures: {{f: {{scenario: Malmö}}}}", "utf-8")
    study = load_study(path)
    assert (study.name, study.scenario(name)) == (name, study.scenario("Malmö"))


def test_no_settings_axis_takes_a_name_that_the_results_use():
    schemes = ["conventional/lmmse", "long-term/lmmse/relaxed", "repeater/lmmse"]
    system = {
        "repeaters": {"gain_db": 60},
        "ris": {"amplifier": {}},
        "pilots": {"repeater_repeats": 2},
    }
    study = load_study(merged(deepmimo_study(), {"schemes": schemes, "system": system}))
    result = rispipe.simulate(study)
    tables = study_tables(study, {"baseline": result})[0]
    # A table's `drops` and `realizations` are the setting itself.
    used = {*result.variables, *tables.summary, *tables.answers} - {"drops", "realizations"}
    for key in dotted_keys(SimulationKeys):
        if key in ("schemes", "combiners", "power_control.rules"):
            continue
        twin = Swept(f"other.{key.rpartition('.')[2]}", Items(), [], is_own=True)
        for swept in ([], [twin]):
            axes = [Swept(key, Items(), [], is_own=True), *swept]
            for axis in axes:
                axis.values[:] = ["a"]
            assert sweep_axes(axes, [None])[0].dimension not in used, key


def test_an_axis_gives_way_to_a_name_of_an_earlier_stage():
    sweep = {"repeaters.gain_db": [60, 70], "amplifier.gain_db": [0, 20]}
    keys = small_study(schemes=["long-term/lmmse/zero", "repeater/lmmse"], drops=1, sweep=sweep)
    result = rispipe.simulate(load_study(keys, {"system": {"pilots": {"repeater_repeats": 2}}}))
    gains = result["amplifier_gain_db"].isel(scheme=0, repeaters_gain_db=0).squeeze()
    np.testing.assert_allclose(gains, result["ris_amplifier_gain_db"], atol=1e-9)

    study = load_study(small_study(drops=1, sweep={"ris.element": ["isotropic", "cosine"]}))
    assert "element" in rispipe.simulate(study)["se"].dims
    phases = rispipe.simulate(study, stage="estimation")["phase_rad"]
    assert (phases.sizes["ris_element"], phases.sizes["element"]) == (2, 24)
