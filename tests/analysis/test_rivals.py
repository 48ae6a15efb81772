"""The third question, the break-even size, and what users write to ask them."""

import numpy as np
import pytest
import yaml

import rispipe
from rispipe.analysis.break_even import crossing
from rispipe.cli.main import main
from rispipe.figures.plots import figure_table
from rispipe.figures.render import compose
from rispipe.report.page import render_report
from rispipe.report.tables import study_tables
from rispipe.study.loading import load_study
from tests.support import REPOSITORY, merged, simulate_small, small_study
from tests.tracing.test_deepmimo import deepmimo_study

SCHEMES = ["conventional/lmmse", "long-term/lmmse/relaxed", "repeater/lmmse"]
RIVALS = {
    "schemes": SCHEMES,
    "combiners": "rzf",
    "system": {
        "users": {"count": 2},
        "repeaters": {"gain_db": 33},
        "pilots": {"repeater_repeats": 8, "long_term_repeats": 8},
        "propagation": {"ue_bs": {"extra_loss_db": 40}, "ue_ris": {"los": "always"}},
    },
}


def rivals(**changes):
    return small_study(**merged(RIVALS, changes))


def reported(keys):
    study = load_study(keys)
    results = {"baseline": rispipe.simulate(study)}
    tables, findings = study_tables(study, results)
    return study, results, tables.answers, render_report(study, findings, {}, {}, {})


def test_the_crossing_is_interpolated_in_the_logarithm_and_knows_its_range():
    ratios = np.array([[0.5, 1.2, 0.1, 0.5], [0.75, 1.3, 0.2, 1.5], [1.25, 1.4, 0.3, 0.9]])
    found = crossing(np.array([16, 64, 256]), ratios, 1)
    np.testing.assert_allclose(found, [128, 0, np.inf, 32])


@pytest.mark.slow
def test_a_growing_ris_overtakes_the_repeater_where_the_figure_and_the_report_say():
    sweep = {"ris.columns": [2, 8, 32, 64]}
    study, results, answers, page = reported(rivals(drops=20, sweep=sweep))
    assert answers["ris_over_repeater_pays"].iloc[[0, -1]].tolist() == ["no", "yes"]
    assert answers["best"].iloc[[0, -1]].tolist() == ["repeater", "long-term"]
    (needed,) = answers["break_even_elements"].unique()
    reaches = answers["ris_over_repeater_gain"] >= 1 / 1.02
    assert (reaches == (4 * answers["columns"] >= needed)).all()
    assert (answers["break_even_elements_low"] < needed).all()
    assert (answers["break_even_elements_high"] > needed).all()
    words = f"about {float(f'{needed:.2g}'):.0f} elements"
    assert "Does the RIS beat the repeater?" in page
    assert f"each RIS needs {words}" in page
    assert "33 dB for repeater" in page

    figure = study.figures["baseline-break-even"]
    table = figure_table(figure, results, study.scenario(None))
    assert sorted(set(table["value"])) == [8, 32, 128, 256]
    assert words in " ".join(compose(figure, table, study.style).axes[0].get_title("right").split())


def test_a_study_with_no_repeater_never_hears_of_one():
    _, _, answers, page = reported(small_study())
    assert not answers.filter(like="repeater").size
    assert "repeater" not in page.partition('id="settings"')[0].lower()


@pytest.mark.parametrize(
    "changes",
    [
        {"sweep": {"ris.columns": [2, 4]}, "schemes": SCHEMES[:2]},
        {"sweep": {"max_power_mw": [2, 4]}},
        {"sweep": {"kind": {"a": {"ris.columns": 2}, "b": {"ris.amplifier.gain_db": 9}}}},
    ],
    ids=["no repeater", "another setting", "another RIS"],
)
def test_a_break_even_figure_needs_a_sweep_of_the_size_alone(changes):
    with pytest.raises(rispipe.InputError, match=r"figures\.even.*Sweep ris\.columns"):
        load_study(rivals(**changes, figures={"even": {"kind": "break-even"}}))


@pytest.mark.parametrize(
    ("system", "words"),
    [
        ({"ris": {"positions_m": []}}, r"Give repeaters\.positions_m"),
        ({"repeaters": {"positions_m": [[0, 0]]}}, r"repeaters\.positions_m.*stands on the BS"),
        ({"repeaters": {"boresight_deg": [1, 2, 3]}}, "3 angles for 2 repeaters"),
        ({"repeaters": {"gain_db": "max"}}, r"repeaters\.gain_db.*not a finite number"),
        ({"repeaters": {"gain": 70}}, "gain_db"),
    ],
)
def test_mistakes_name_their_key_and_the_fix(system, words):
    with pytest.raises(rispipe.InputError, match=words):
        load_study(rivals(system=system))


@pytest.mark.parametrize(
    ("system", "key"),
    [
        ({"repeaters": {"gain_db": 91}}, "repeaters.gain_db"),
        ({"repeaters": {"gain_db": "auto", "max_gain_db": 100}}, "repeaters.max_gain_db"),
        ({"ris": {"amplifier": {"gain_db": "95 dB"}}}, "ris.amplifier.gain_db"),
    ],
)
def test_a_gain_above_90_db_is_flagged(system, key):
    (note,) = (x for x in load_study(rivals(system=system)).notes if "no effect" not in x)
    assert f"{key}:" in note
    assert "oscillates" in note


def test_a_key_that_the_bs_and_the_repeaters_share_is_swept_by_its_section():
    with pytest.raises(rispipe.InputError, match="noise_figure_db: is ambiguous"):
        load_study(rivals(sweep={"noise_figure_db": [5, 7]}))
    sweep = {"radio.noise_figure_db": [5, 7], "repeaters.noise_figure_db": [5, 9]}
    keys = [axis.key for axis in load_study(rivals(sweep=sweep)).scenario(None).axes]
    assert keys == ["system.radio.noise_figure_db", "system.repeaters.noise_figure_db"]


@pytest.mark.parametrize("site", ["drawn", "traced"])
def test_an_exported_drop_repeats_the_studys_numbers(site, tmp_path, monkeypatch):
    system = {
        "repeaters": {"element": "tr38901", "gain_db": 70},
        "pilots": RIVALS["system"]["pilots"],
    }
    system["ris"] = {"amplifier": {"gain_db": 20}}
    keys = merged(rivals() if site == "drawn" else deepmimo_study(), {"system": system})
    shared = {"schemes": SCHEMES, "combiners": "rzf", "realizations": 20, "drops": 1}
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(keys | shared))
    main(["drop", "study.yaml", "--output", "drop.json"])
    whole, filed = (
        rispipe.simulate(load_study(x))
        for x in ("study.yaml", shared | {"drop_files": "drop.json"})
    )
    np.testing.assert_allclose(filed["se_ergodic"], whole["se_ergodic"], rtol=1e-4)


def test_the_energy_example_counts_what_the_devices_send_and_draw():
    plugins = str(REPOSITORY / "config/examples/energy_efficiency.py")
    result = simulate_small(
        **merged(RIVALS, {"system": {"repeaters": {"gain_db": 80}}}), plugins=plugins
    )
    one = result.sel(scheme="repeater/lmmse", combiner="rzf", power="full").isel({"drop": 0})
    assert one["device_power_mw"] > 1
    watts = (2 * 2000 + one["device_power_mw"]) / 1000 / 0.4 + 10 + 0.2 * 8 + 0.1 * 2 + 2 * 2
    assert one["energy_efficiency_se"].item() == pytest.approx((one["se"].sum() / watts).item())
