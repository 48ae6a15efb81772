"""What a study gets where it says nothing: realistic physics, or the paper's in format 1."""

import json
import math
import re
from copy import deepcopy

import numpy as np
import pytest
import xarray as xr
import yaml

import rispipe
from rispipe.cli.main import main
from rispipe.errors import InputError
from rispipe.locations import PACKAGE
from rispipe.propagation.large_scale import LARGE_SCALE_MODELS, Hop
from rispipe.settings.propagation import Propagation
from rispipe.study.loading import load_study
from tests.support import REFERENCE, REPOSITORY, merged
from tests.tracing.test_deepmimo import deepmimo_study


def simulation_of(keys, *overrides):
    return load_study(keys, *overrides).scenario(None).simulations[0]


def system_of(**system):
    return simulation_of({"system": system}).system


def saved(folder, **files):
    for name, keys in files.items():
        (folder / f"{name}.yaml").write_text(json.dumps(keys))
    return folder / f"{name}.yaml"


def physics(system):
    ris, radio, propagation = system.ris, system.radio, system.propagation
    return [
        *(propagation.model, propagation.carrier_ghz, propagation.ris_diffuse_centre),
        *(radio.bandwidth_hz, radio.subbands, radio.max_se, system.users.height_m),
        *(ris.element, ris.spacing_wavelengths, ris.hardware.phase_bits, ris.hardware.loss_db),
    ]


REAL = ["umi", 3.5, "los", 20e6, "auto", 7.4, 1.5, "cosine", 0.5, 1, 4.3]
PAPER = ["microcell", 1.9, "mirror", 1e6, 1, None, 0, "isotropic", 0.25, "continuous", 0]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, REAL),
        ({"version": 2}, REAL),
        ({"version": 1}, PAPER),
        ({"version": "1.0"}, PAPER),
        ({"extends": "paper-model"}, PAPER),
        ({"extends": "paper"}, PAPER),
        ({"drop_files": REFERENCE / "small-los.json"}, PAPER),
    ],
)
def test_each_format_has_its_own_physics(keys, expected):
    assert physics(simulation_of(keys).system) == expected


def test_format_1_is_the_papers_model_with_the_fair_method():
    site = {"system": {"bs": {"antennas": 16}}}
    old = simulation_of(site | {"version": 1})
    assert old == simulation_of(site | {"extends": "paper-model"})
    assert (old.drops, old.realizations, old.system.ris.boresight_deg) == (600, 1000, 90)
    assert (old.system.ris.subsurface, old.system.pilots.long_term_repeats) == ("auto", "auto")
    assert old.schemes[1:] == ("short-term/lmmse/joint", "long-term/lmmse/joint")


def test_format_1_keeps_the_default_schemes_that_its_figures_and_claims_name():
    old = {"scheme": "Long-Term/lmmse/relaxed"}
    claim = {"of": old, "over": {"scheme": "conventional/lmmse"}, "above": 1}
    for shown in ({"figures": {"one": {"curves": [old]}}}, {"claims": {"one": claim}}):
        schemes = simulation_of({"version": 1, **shown}).schemes
        assert schemes[2:] == ("long-term/lmmse/joint", "long-term/lmmse/relaxed")


def test_the_papers_model_lies_under_every_file_of_a_study_that_has_one_of_format_1(tmp_path):
    wide = {"system": {"radio": {"bandwidth_hz": 5e6}}}
    path = saved(
        tmp_path, wide=wide, old={"version": 1}, both={"extends": ["wide.yaml", "old.yaml"]}
    )
    assert physics(simulation_of(path).system) == [*PAPER[:3], 5e6, *PAPER[4:]]


@pytest.mark.parametrize("base", [{"version": 1}, {"extends": "paper-method"}])
def test_a_drop_files_own_keys_stand_over_the_papers(tmp_path, base):
    drop = json.loads((REFERENCE / "small-los.json").read_text())
    own = {"radio": {"bandwidth_hz": 3e6}, "pilots": {"long_term_repeats": 2}}
    (tmp_path / "drop.json").write_text(json.dumps(merged(drop, {"system": own})))
    system = simulation_of(base | {"drop_files": tmp_path / "drop.json"}).system
    assert (system.radio.bandwidth_hz, system.pilots.long_term_repeats) == (3e6, 2)
    assert system.bs.antennas == drop["system"]["bs"]["antennas"]


def test_a_mistake_in_format_1_is_never_blamed_on_the_papers_model(tmp_path):
    path = saved(tmp_path, old={"version": 1, "system": {"propagation": {"model": "umi"}}})
    with pytest.raises(InputError, match=r"old\.yaml:1: .*a UE's height in m is 0"):
        load_study(path)


def test_format_1_may_give_a_bearing_by_the_compass():
    keys = {"version": 1, "system": {"ris": {"compass_deg": [180, 0]}}}
    assert simulation_of(keys).system.ris.boresight_deg == (-90, 90)


@pytest.mark.parametrize(
    ("position", "bearing"),
    [([100, 100], -90), ([100, -100], 90), ([300, 0], 180), ([200, 0], 180)],
)
def test_a_ris_with_no_bearing_faces_the_bs_and_the_users(position, bearing):
    users = {"x_range_m": [190, 210], "y_range_m": [-10, 10]}
    (mount,) = system_of(ris={"positions_m": [position]}, users=users).ris.mounts
    assert math.remainder(mount.boresight_deg - bearing, 360) == pytest.approx(0, abs=1e-9)


def test_candidates_need_no_bearing():
    placement = {"candidates": [{"position_m": [125, 125]}, {"position_m": [125, -125]}]}
    keys = {
        "schemes": ["long-term/lmmse/joint", "repeater/lmmse"],
        "system": {"ris": {"placement": placement}, "repeaters": {"placement": placement}},
    }
    system = simulation_of(keys).system
    for section, bearings in ((system.ris, [-90, 90]), (system.repeaters, [-45, 45])):
        assert [x.boresight_deg for x in section.placement.candidates] == pytest.approx(bearings)


def test_a_pattern_file_is_one_antenna_unless_the_study_says_otherwise(tmp_path):
    rows = [f"{x},0,5" for x in range(0, 360, 30)] + [f"0,{y},-10" for y in (-90, -45, 45, 90)]
    (tmp_path / "panel.csv").write_text("\n".join(["azimuth_deg,elevation_deg,gain_dbi", *rows]))
    panel = {"element_file": str(tmp_path / "panel.csv")}
    assert system_of(bs=panel).bs.antennas == 1
    assert system_of(bs=panel | {"antennas": 4}).bs.antennas == 4
    assert simulation_of({"version": 1, "system": {"bs": panel}}).system.bs.antennas == 100


def test_measured_states_replace_the_default_element():
    hardware = system_of(ris={"hardware": {"states": [[0, 0.8], [180, 0.7]]}}).ris.hardware
    assert (hardware.phase_bits, hardware.loss_db) == ("continuous", 0)


def test_the_microcell_model_has_its_own_carrier():
    assert system_of(propagation={"model": "microcell"}).propagation.carrier_ghz == 1.9


def traced(**system):
    keys = deepcopy(merged(deepmimo_study(), {"system": system}))
    del keys["extends"]
    return keys


def test_a_scene_must_state_its_carrier():
    keys = traced()
    del keys["system"]["propagation"]["carrier_ghz"]
    with pytest.raises(InputError, match=r"Give system\.propagation\.carrier_ghz"):
        load_study(keys)


@pytest.mark.parametrize(("outdoor", "model"), [(True, "umi"), (False, "inh")])
def test_cells_outside_a_scene_have_a_model_for_its_carrier(outdoor, model):
    keys = traced(scene={"outdoor": outdoor}, neighbours={"spacing_m": 300})
    assert simulation_of(keys).system.propagation.model == model


def test_a_large_millimetre_wave_array_must_state_its_chains():
    site = {"propagation": {"model": "umi", "carrier_ghz": 28}, "users": {"height_m": 1.5}}
    with pytest.raises(InputError, match=r"Set bs\.chains"):
        system_of(**site)
    assert system_of(**site, bs={"chains": 100}).bs.outputs == 100
    assert system_of(**site, bs={"antennas": 16}).bs.outputs == 16
    assert "Set bs.chains" in " ".join(load_study({"version": 1, "system": site}).notes)


@pytest.mark.parametrize("name", ["umi", "uma"])
def test_a_link_that_is_too_short_for_the_standard_is_in_free_space(name):
    law = LARGE_SCALE_MODELS[name](Hop(3, 1.5, 5.5), Propagation(carrier_ghz=3.5))
    assert law.los_probability == 1
    assert law.los_loss_db == pytest.approx((32.45 + 20 * math.log10(5 * 3.5), 0), abs=0.01)


def test_a_user_may_stand_by_a_ris():
    system = {"ris": {"positions_m": [[100, 3, 4]]}, "users": {"positions_m": [[100, 0]]}}
    drops = rispipe.simulate(load_study({"drops": 2, "system": system}), stage="geometry")
    free_space_db = 32.45 + 20 * math.log10(math.hypot(3, 2.5) * 3.5)
    np.testing.assert_allclose(
        drops["ue_ris_gain_db"], 10 * math.log10(math.pi) - free_space_db, atol=0.01
    )


def test_a_repeater_does_not_get_the_default_elements_loss():
    keys = {"drops": 1, "realizations": 4, "schemes": "repeater/lmmse"}
    keys["system"] = {"repeaters": {"gain_db": 70}, "pilots": {"repeater_repeats": 2}}
    ideal = {"system": {"ris": {"hardware": {"phase_bits": "continuous", "loss_db": 0}}}}
    xr.testing.assert_equal(*(rispipe.simulate(load_study(keys, x)) for x in ({}, ideal)))


def test_check_lists_the_defaults_that_the_study_has_not_set(tmp_path, capsys):
    system = {"radio": {"bandwidth_hz": 5e6, "max_power_mw": 10}, "ris": {"compass_deg": 180}}
    assert main(["check", str(saved(tmp_path, own={"system": system}))]) == 0
    listed = re.findall(r"\(`(\S+)`\)", said := capsys.readouterr().out)
    assert {"propagation.carrier_ghz", "ris.hardware", "radio.max_se"} <= set(listed)
    assert not {"radio.bandwidth_hz", "radio.max_power_dbm", "ris.boresight_deg"} & set(listed)
    assert "2 phases, and loses 4.3 dB" in said
    assert "any phase, and loses 0 dB" in " ".join(load_study({"version": 1}).assumed)
    assert not load_study("paper").assumed


def test_the_starter_is_little_more_than_a_site():
    def count(value):
        return sum(map(count, value.values())) if isinstance(value, dict) else 1

    assert count(yaml.safe_load((PACKAGE / "cli" / "starter.yaml").read_text())) <= 15


def test_the_manuals_data_shares_give_the_rates_of_ts_38_306():
    page = (REPOSITORY / "docs" / "planning" / "site.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| (\d+) MHz \| (\d+) kHz \| (\d+) \| ([\d.]+) \|", page)
    assert len(rows) >= 3
    for megahertz, kilohertz, blocks, share in (map(float, row) for row in rows):
        symbols_per_second = 14_000 * kilohertz / 15
        assert share == round(12 * blocks * symbols_per_second / (megahertz * 1e6), 2)
    share = float(re.search(r"bandwidth_hz: 100 MHz.*data_share: ([\d.]+)", page)[1])
    standard = 8 * 948 / 1024 * 12 * 273 * 28_000 * (1 - 0.14) * 0.74
    assert 7.4 * 100e6 * share == pytest.approx(standard, rel=0.01)


def test_a_base_that_two_parents_share_is_applied_once(tmp_path):
    files = {
        "site": "system: {bs: {antennas: 8}, ris: {rows: 4}}",
        "big": "extends: site.yaml\nsystem: {bs: {antennas: 64}}",
        "tall": "extends: site.yaml\nsystem: {ris: {rows: 32}}",
        "both": "extends: [big.yaml, tall.yaml]",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.yaml").write_text(text)
    system = rispipe.load_study(tmp_path / "both.yaml").scenario(None).simulations[0].system
    assert (system.bs.antennas, system.ris.rows) == (64, 32)


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ({"bs": {"boresight_deg": 10}}, {"bs": {"compass_deg": 70}}),
        ({"bs": {"element": "tr38901"}}, {"bs": {"element_file": "panel.csv"}}),
        ({"radio": {"bs_power_mw": 100}}, {"radio": {"bs_eirp_dbm": 50}}),
        ({"neighbours": {"spacing_m": 900}}, {"neighbours": {"positions_m": [[-800, 0]]}}),
    ],
    ids=["bearing", "antenna", "power", "neighbours"],
)
def test_a_later_form_of_a_setting_replaces_the_inherited_one(earlier, later, tmp_path):
    rows = "".join(f"{x},{y},3\n" for x in range(0, 360, 30) for y in range(-90, 91, 30))
    (tmp_path / "panel.csv").write_text(f"azimuth_deg,elevation_deg,gain_dbi\n{rows}")
    site = {"radio": {"link": "downlink"}, "bs": {"antennas": 1}, "users": {"count": 1}}
    (tmp_path / "base.json").write_text(json.dumps({"system": merged(site, earlier)}))
    (tmp_path / "child.json").write_text(json.dumps({"extends": "base.json", "system": later}))
    (tmp_path / "alone.json").write_text(json.dumps({"system": merged(site, later)}))
    child, alone = (rispipe.load_study(tmp_path / f"{x}.json") for x in ("child", "alone"))
    assert child.scenarios == alone.scenarios


def test_removing_a_section_that_is_not_inherited_says_so():
    with pytest.raises(rispipe.InputError, match="neighbours: has nothing to remove"):
        rispipe.load_study({"system": {"neighbours": "remove"}})
