"""What a notebook can do without the workflow."""

import matplotlib.figure
import numpy as np
import pytest
import xarray as xr

import rispipe
from rispipe.figures.plots import figure_table
from rispipe.figures.render import compose
from rispipe.locations import shipped_studies
from rispipe.settings.presentation import Style
from tests import dense
from tests.support import (
    FEW,
    TRACED_STUDIES,
    simulate_small,
    small_study,
    small_system,
    statistics_of,
)

PLUGIN = """
import numpy as np

def own_rzf(estimates, errors):
    outer = estimates.swapaxes(1, 2) @ estimates.conj() + np.eye(estimates.shape[-1])
    return np.linalg.solve(outer, estimates.swapaxes(1, 2)).swapaxes(1, 2)

def own_lmmse(covariance, pilot_snr):
    return pilot_snr**0.5 * covariance @ np.linalg.inv(pilot_snr * covariance + np.eye(8))

def own_rule(problem, rng):
    return np.exp(1j * np.angle(np.vecmat(problem.direct, problem.cascade.dense()).conj()))

COMBINERS = {"own": own_rzf, "nan": lambda estimates, errors: estimates * np.nan}
ESTIMATORS = {"own": own_lmmse}
PHASE_RULES = {
    "Own": own_rule,
    "short": lambda problem, rng: np.ones(3),
    "angles": lambda problem, rng: np.zeros(problem.shape),
    "raises": lambda problem, rng: 1 / 0,
}
"""


def new_axes():
    return matplotlib.figure.Figure().add_subplot()


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    return tmp_path / "mine.py"


def test_own_algorithms_that_restate_the_built_in_ones_give_their_numbers(plugin):
    # With one element to a sub-surface, estimating its sum is Lemma 3. With every UE steering, all
    # pilot noise is drawn in full, and so is the same for both.
    system = {"ris": {"subsurface": [1, 1], "tile": [4, 2], "positions_m": [[200, 50]]}}
    names = ["conventional/{}", "short-term/{}/{}", "long-term/{}/{}"]
    own = simulate_small(
        system=system,
        plugins=plugin,
        combiners="own",
        schemes=[x.format("own", "own") for x in names],
    )
    built_in = simulate_small(
        system=system, combiners="rzf", schemes=[x.format("lmmse", "per-element") for x in names]
    )
    np.testing.assert_allclose(own["se"], built_in["se"], rtol=1e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"schemes": "short-term/ls/short"}, r"shape \(3,\); return \(20, 24\)"),
        ({"schemes": "long-term/ls/angles"}, "moduli other than 1"),
        ({"schemes": "long-term/ls/raises"}, r"ZeroDivisionError.*mine.py:20"),
        ({"combiners": "nan"}, "NaN"),
    ],
)
def test_a_faulty_algorithm_names_the_drop_and_the_fault(keys, message, plugin):
    with pytest.raises(rispipe.RispipeError, match=f"drop 0 with seed 1 failed: .*{message}"):
        simulate_small(plugins=plugin, **keys)


@pytest.mark.parametrize(
    ("sweep", "dimension", "labels"),
    [
        ({"radio.max_power_mw": ["1e3", 10]}, "max_power_mw", [1000, 10]),
        ({"system": {"users": {"count": [2, 4]}}}, "count", [2, 4]),
        ({"subsurface": [[2, 2], [4, 6]]}, "subsurface", ["2x2", "4x6"]),
        ({"ue_bs.los": [True, "Never"]}, "los", ["always", "never"]),
        ({"phase_bits": [1, "continuous"]}, "phase_bits", ["1", "continuous"]),
        ({"ris.positions_m": [[], [[200, 50]]]}, "positions_m", ["none", "200x50"]),
        ({"realizations": [5, 30]}, "realizations", [5, 30]),
        ({"drops": [2, 4]}, "drops", [2, 4]),
        ({"tile": [[2, 2], [4, 6]]}, "ris_tile", ["2x2", "4x6"]),
        ({"tuning.drops": [2, 4]}, "tuning_drops", [2, 4]),
        ({"seed": [2, 4]}, "seed", [2, 4]),
    ],
)
def test_any_setting_can_be_swept_and_plotted(sweep, dimension, labels):
    result = simulate_small(sweep=sweep)
    assert result["se"].dims == (dimension, "scheme", "combiner", "power", "drop", "ue")
    assert result[dimension].values.tolist() == labels
    lines = rispipe.plot(result, new_axes()).lines
    assert len(lines) == 3
    assert all(np.isfinite(line.get_ydata()).sum() == 2 for line in lines)


def test_a_sweep_point_equals_the_same_settings_unswept():
    grid = simulate_small(sweep={"bs.rows": [1, 2], "ris.rows": [2, 4, 6]})
    alone = simulate_small(system={"bs": {"rows": 2}, "ris": {"rows": 6}})
    np.testing.assert_array_equal(grid["se"].sel(bs_rows=2, ris_rows=6), alone["se"])
    assert [text.get_text()[1] for text in rispipe.plot(grid, new_axes()).texts] == ["?"] * 6
    assert len(rispipe.plot(grid.sel(bs_rows=1, ris_rows=2), new_axes()).lines) == 3


def test_a_cdf_is_that_of_the_data_and_its_band_can_be_turned_off():
    result, options = simulate_small(drops=6), {"schemes": ["conventional/lmmse"], "power": "full"}
    shaded, bare = (rispipe.plot(result, new_axes(), bands=x, **options) for x in (True, False))
    assert (len(shaded.collections), len(bare.collections)) == (1, 0)
    se = result["se"].sel(scheme="conventional/lmmse", combiner="rzf", power="full").values.ravel()
    x, y = bare.lines[0].get_data()
    np.testing.assert_allclose(y, (se <= np.array(x)[:, None]).mean(axis=1))


def test_labels_stay_text_and_the_figure_states_its_size():
    labels = ["$5 or $\\oops{", "_hidden"]
    curves = [{"scheme": "conventional/lmmse", "label": label} for label in labels]
    keys = {"curves": curves, "title": labels[0], "x_label": labels[0]}
    study = rispipe.load_study(small_study(figures={"f": keys}))
    table = figure_table(
        study.figures["f"], {"baseline": rispipe.simulate(study)}, study.scenario(None)
    )
    canvas = compose(study.figures["f"], table, Style(bands=False))
    canvas.draw_without_rendering()  # fails if the `$` starts mathematics
    assert [text.get_text() for text in canvas.legends[0].get_texts()] == labels
    assert (
        canvas.axes[0].get_title("right")
        == "Regularised zero-forcing, max-min power; lower bound;\n3 drops × 20 blocks"
    )


def test_expanding_a_correlation_gives_lemma6():
    tables = rispipe.simulate(rispipe.load_study(small_study()), stage="correlation")
    matrices = rispipe.expand_correlation(tables["ue_ris"].sel({"drop": 2, "ris": 1}))
    angles = statistics_of(small_system(), drop=2).drop.ue_ris.arrival
    expected = dense.lemma6(
        small_system().ris.envelope, angles.azimuth_deg[1, 1], angles.elevation_deg[1, 1], 15, 15
    )
    assert matrices.dims == ("ue", "m", "l")
    np.testing.assert_allclose(matrices.sel(ue=1), expected, atol=1e-13)


def test_drawn_channels_are_those_behind_the_results():
    """With true channels and zero phases, the SE follows from the realizations alone."""
    study = rispipe.load_study(small_study(schemes="long-term/perfect/zero"))
    drawn = rispipe.draw_channels(study, drop=1, blocks=20)
    b = (drawn["ue_bs"] + drawn["ris_bs"].dot(drawn["ue_ris"], ["ris", "element"])).values.astype(
        complex
    )
    paper = dense.Paper(statistics_of(small_system(), drop=1).drop, small_system())
    sinr = rispipe.simulate(study)["sinr"].sel({"combiner": "rzf", "power": "full", "drop": 1})
    np.testing.assert_allclose(
        sinr[0], paper.sinr([paper.combiner("rzf", x) for x in b], b), rtol=1e-4
    )


@pytest.mark.filterwarnings("ignore:.*extrapolated")
@pytest.mark.parametrize(
    "name", [x for x in shipped_studies() if not x.startswith(("paper", *TRACED_STUDIES))]
)
@pytest.mark.slow
@pytest.mark.usefixtures("brief")
def test_every_shipped_study_runs(name):
    tiny = {"bs": {"antennas": 4}, "users": {"count": 2}, "ris": {"rows": 8, "columns": 8}}
    few = FEW | {"drops": 1 if name == "guo" else 2}  # which has one drop file
    scenarios = dict.fromkeys(rispipe.load_study(name).scenarios, few)
    tiny["radio"] = {"coherence_samples": 60} if name == "revisited" else {}  # for short searches
    tiny = (
        {} if name in ("guo", "square-law", "pan") else tiny
    )  # which are small, and have given UEs
    study = rispipe.load_study(name, system=tiny, scenarios=scenarios)
    results = {scenario: rispipe.simulate(study, scenario) for scenario in study.scenarios}
    for figure in study.figures.values():
        if figure.kind != "deployment":
            table = figure_table(figure, results, study.scenarios[figure.scenario])
            # A ladder's lowest rung is no step.
            assert table.drop(columns="step_share", errors="ignore").notna().all(axis=None)


def test_the_shipped_plugin_adds_a_joint_rule_a_power_rule_and_a_path_loss_model():
    system = small_study()["system"] | {"propagation": {"model": "two-slope", "carrier_ghz": 3.5}}
    study = rispipe.load_study(small_study(extends="own-design", system=system))
    result = rispipe.simulate(study).sel(combiner="rzf")
    powers = result["transmit_power_ergodic_mw"].sel(power="fractional")
    assert (powers.max("ue") == 2000).all()
    assert (powers.min("ue") < 2000).all()
    assert (result["se"].sel(power="fractional") != result["se"].sel(power="max-min")).all()
    phases = rispipe.simulate(study, stage="estimation")["phase_rad"]
    assert (
        phases.sel(scheme="long-term/lmmse/fair-gain")
        != phases.sel(scheme="long-term/lmmse/relaxed")
    ).any()


def test_a_users_path_loss_model_and_power_rule_can_restate_the_built_in_ones(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "def paper(hop, carrier_ghz):\n"
        "    d = hop.distance_m\n"
        "    return {'los_probability': max(0, 1 - d / 300), 'rician_factor_db': 13 - 0.03 * d,\n"
        "            'los_loss_db': (30.18 + 26 * np.log10(d), 4),\n"
        "            'nlos_loss_db': (34.53 + 38 * np.log10(d), 10)}\n"
        "def fair(problem):\n"
        "    powers = np.ones(len(problem.signal))\n"
        "    for _ in range(300):\n"
        "        powers /= problem.rates(powers)\n"
        "        powers /= powers.max()\n"
        "    return powers\n"
        "PATH_LOSS_MODELS, POWER_RULES = {'paper': paper}, {'fair': fair}\n"
    )
    keys = {"drops": 1, "combiners": "rzf", "schemes": "long-term/lmmse/relaxed"}
    own = simulate_small(
        plugins=tmp_path / "mine.py",
        system={"propagation": {"model": "paper"}},
        power_control={"rules": "fair"},
        **keys,
    )
    built_in = simulate_small(power_control={"rules": "max-min"}, **keys)
    for metric in ("se", "se_ergodic"):
        np.testing.assert_allclose(own[metric], built_in[metric], rtol=1e-4)


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        (
            "POWER_RULES = {'x': lambda p: 100 + 0 * p.signal}",
            {"power_control": {"rules": "x"}},
            "outside 0 to 1",
        ),
        (
            "JOINT_RULES = {'x': lambda p, rng: p.start[0]}",
            {"schemes": "long-term/ls/x"},
            r"return \(1, 2, 24\)",
        ),
        (
            "PATH_LOSS_MODELS = {'x': lambda hop, f: 80}",
            {"system": {"propagation": {"model": "x"}}},
            "a dict with",
        ),
        (
            "PATH_LOSS_MODELS = {'x': lambda hop, f: hop.m}",
            {"system": {"propagation": {"model": "x"}}},
            "mine.py:1",
        ),
    ],
)
def test_other_faulty_plugins(source, keys, message, tmp_path):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(rispipe.RispipeError, match=message):
        simulate_small(plugins=tmp_path / "mine.py", **keys)


@pytest.mark.parametrize(
    ("table", "name"),
    [("PHASE_RULES", "joint"), ("COMBINERS", "zf"), ("METRICS", "sinr_db"), ("PRECODERS", "wmmse")],
)
def test_a_plugin_cannot_take_a_built_in_name(table, name, tmp_path):
    (tmp_path / "mine.py").write_text(f"{table} = {{'{name}': print}}")
    with pytest.raises(rispipe.InputError, match=f"'{name}' is already taken"):
        simulate_small(plugins=tmp_path / "mine.py")


@pytest.mark.parametrize("subbands", [1, 3])
def test_fewer_blocks_are_the_first_of_more(subbands):
    study = rispipe.load_study(small_study(system={"radio": {"subbands": subbands}}))
    many = rispipe.draw_channels(study, blocks=300)
    for blocks in (5, 20, 25):
        xr.testing.assert_equal(
            rispipe.draw_channels(study, blocks=blocks), many.isel(block=slice(blocks))
        )


@pytest.mark.parametrize("amplifier", [None, {"gain_db": 85, "max_output_dbm": 90}], ids=str)
def test_the_drawn_channels_are_the_studys_own(amplifier):
    system = {"ris": {"amplifier": amplifier}, "radio": {"link": "downlink"}, "users": {"count": 1}}
    keys = small_study(system=system, schemes="long-term/perfect/zero", combiners="mr", drops=1)
    study = rispipe.load_study(keys)
    drawn = rispipe.draw_channels(study, blocks=25).isel(block=slice(20), ue=0)
    reflected = (drawn["ris_bs"] * drawn["ue_ris"]).sum(["ris", "element"])
    overall = drawn["ue_bs"] + reflected * 10 ** ((amplifier or {}).get("gain_db", 0) / 20)
    expected = (abs(overall) ** 2).sum("antenna").values.reshape(2, 10).mean(axis=0)
    stored = rispipe.simulate(study, stage="estimation")["mean_power"].values.ravel()
    np.testing.assert_allclose(stored / stored.mean(), expected / expected.mean(), rtol=1e-4)
