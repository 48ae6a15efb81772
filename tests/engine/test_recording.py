"""A data set's blocks are the study's own, and a user's estimator sees the same pilots."""

from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import xarray as xr

import rispipe
from rispipe.engine.operations import short_term
from rispipe.stages import dataset as stage
from rispipe.storage.datasets import join_complex
from tests.stages import run_searches
from tests.support import merged, relative_error, simulate_small, small_study

WIDE = {"radio": {"subbands": 2}}
MIXED = {
    "bs": {"chains": 4},
    "ris": {"rows": [4, 2], "hardware": {"phase_bits": 2, "loss_db": 3}},
    "neighbours": {"spacing_m": 700},
    "radio": {"link": "downlink", "max_se": 3},
}
# Least squares, for any training. Elements that are trained together share their sum equally.
PLUGIN = """
import numpy as np

def inverse(pilots, training):
    return np.linalg.pinv(training.patterns) @ pilots / training.amplitude

def each_element(pilots, training):
    return inverse(pilots, training)

def fourier(shapes):
    count = 1 + sum(rows * columns for rows, columns in shapes)
    return np.fft.fft(np.eye(count))[:, 1:]

each_element.patterns = fourier
PILOT_ESTIMATORS = {"inverse": inverse, "each-element": each_element}
"""


def recorded(scheme, dataset=None, **changes):
    """Of the first drop: the files, their complex arrays, and the study's result."""
    keys = small_study(drops=1, schemes=scheme, dataset=dataset or {}, **changes)
    study = rispipe.load_study(keys)
    simulation = study.scenario(None).simulations[0]
    earlier = [rispipe.simulate(study, stage=x) for x in ("geometry", "correlation", "estimation")]
    files = []
    with mock.patch.object(stage, "save", lambda blocks, _: files.append(blocks)):
        stage.dataset(
            simulation, study.dataset, range(1), *earlier, run_searches(simulation), Path("x.nc")
        )
    whole = xr.concat(files, "block", data_vars="minimal").isel({"drop": 0, "training": 0})
    arrays = {x: join_complex(y.values) if "part" in y.dims else y.values for x, y in whole.items()}
    return files, arrays, rispipe.simulate(study).isel({"drop": 0, "scheme": 0})


def unknowns(data):
    if data["patterns"].shape == (1, 1):
        return data["channel"][:, :, None]
    through = data["ue_ris"][..., None] * data["ris_bs"].swapaxes(1, 2)[:, None]
    return np.concatenate([data["ue_bs"][:, :, None], through], axis=2)


@pytest.mark.parametrize(
    ("scheme", "system"),
    [
        ("conventional/lmmse", {}),
        ("long-term/lmmse/relaxed", MIXED),
        ("short-term/lmmse/relaxed", WIDE),
        ("short-term/ls/relaxed", MIXED),
        ("short-term/lmmse/joint-sum", {}),
        ("short-term/perfect/relaxed", {}),
        ("repeater/lmmse", {"repeaters": {"gain_db": 80}, "pilots": {"repeater_repeats": 2}}),
    ],
)
def test_its_blocks_give_the_studys_numbers(scheme, system):
    _, data, result = recorded(scheme, system=system, realizations=100)
    overall = data["ue_bs"]
    if "ue_ris" in data:
        overall = overall + data["ue_ris"] * data["reflection"][:, None] @ data["ris_bs"].swapaxes(
            1, 2
        )
    assert relative_error(data["channel"], overall, axis=-1) < 1e-4
    np.testing.assert_allclose(data["rate"].mean(axis=0), result["se_ergodic_upper"], rtol=1e-6)
    missed, whole = (
        (abs(x) ** 2).sum(axis=(0, 2))
        for x in (data["estimate"] - data["channel"], data["channel"])
    )
    np.testing.assert_allclose(missed / whole, result["nmse"], rtol=1e-3)
    noise = data["pilots"] - data["amplitude"] * data["patterns"] @ unknowns(data)
    assert np.mean(abs(noise) ** 2) == pytest.approx(1, abs=4 / noise.size**0.5)


def test_its_channels_are_those_of_the_api():
    _, data, _ = recorded("long-term/lmmse/relaxed")
    drawn = rispipe.draw_channels(rispipe.load_study(small_study()), blocks=20)
    np.testing.assert_allclose(data["to_gain"] * data["ue_bs"], drawn["ue_bs"], rtol=1e-5)
    np.testing.assert_array_equal(data["ue_ris"], drawn["ue_ris"].values.reshape(20, 3, -1))


@pytest.mark.parametrize("phases", ["relaxed", "joint-sum"])
def test_its_pilots_give_its_estimates(phases, monkeypatch):
    """A tile rule draws only a part of most UEs' noise, and the rest must agree with that."""
    monkeypatch.setattr(short_term, "_ranked", lambda *given: given[3])  # no try-out wins
    _, data, _ = recorded(f"short-term/ls-scaled/{phases}")
    found = np.linalg.pinv(data["patterns"]) @ data["pilots"] / data["amplitude"]
    expected = found[:, :, 0] + np.einsum("bn,bknm->bkm", data["reflection"], found[:, :, 1:])
    assert relative_error(data["estimate"], expected, axis=-1) < 1e-4


def test_the_completed_noise_is_white():
    _, data, _ = recorded("short-term/lmmse/relaxed", realizations=2000)
    noise = data["pilots"] - data["amplitude"] * data["patterns"] @ unknowns(data)
    for own in noise.reshape(2000, 3, -1).swapaxes(0, 1):
        np.testing.assert_allclose(np.cov(own.T), np.eye(own.shape[1]), atol=0.11)


def test_a_long_drop_is_cut_into_files(monkeypatch):
    _, whole, _ = recorded("long-term/lmmse/relaxed", realizations=600)
    monkeypatch.setattr(stage, "FILE_BYTES", 1)
    files, parts, _ = recorded("long-term/lmmse/relaxed", realizations=600)
    assert [int(x["block"][0]) for x in files] == [0, 250, 500]
    np.testing.assert_array_equal(parts["pilots"], whole["pilots"])


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "own.py").write_text(PLUGIN)
    return str(tmp_path / "own.py")


def test_a_users_least_squares_is_the_built_in_one_while_the_riss_are_held(plugin):
    schemes = [f"long-term/{name}/relaxed" for name in ("inverse", "ls")]
    result = simulate_small(schemes=schemes, plugins=plugin, combiners=["rzf", "mmse"])
    np.testing.assert_allclose(*result["nmse"], rtol=1e-4)
    np.testing.assert_allclose(*result["se"].sel(combiner="rzf"), rtol=1e-3)
    np.testing.assert_allclose(*result["se"].sel(combiner="mmse"), rtol=0.05)  # which is sampled


@pytest.mark.parametrize("phases", ["relaxed", "joint-sum"])
@pytest.mark.parametrize("system", [{}, merged(MIXED, WIDE)], ids=["plain", "mixed"])
def test_a_users_training_sets_the_pilots_and_with_loud_ones_finds_the_truth(
    phases, system, plugin, monkeypatch
):
    # So that true channels take the same way through the joint rule as estimates do.
    monkeypatch.setattr(short_term, "_solves_each_block", lambda *_: False)
    schemes = [f"short-term/{name}/{phases}" for name in ("each-element", "perfect")]
    system = merged(system, {"pilots": {"power_dbm": 70}})
    result = simulate_small(schemes=schemes, plugins=plugin, system=system, combiners="rzf")
    assert result["pilot_length"][0] == 3 * (1 + (36 if "bs" in system else 48))
    assert result["nmse"].max() < 1e-3
    own, true = (result["se_ergodic_upper"] / result["prelog"]).mean(["drop", "ue"])
    np.testing.assert_allclose(own, true, rtol=0.02)


def test_a_users_estimator_gets_the_pilots_of_its_data_set(plugin):
    _, data, result = recorded("short-term/each-element/relaxed", plugins=plugin)
    errors = np.linalg.pinv(data["patterns"]) @ data["pilots"] / data["amplitude"] - unknowns(data)
    energy = np.mean(abs(errors) ** 2) * int(result["pilot_length"])
    assert energy == pytest.approx(1, rel=0.03)
    found = (errors + unknowns(data)) * np.insert(data["reflection"], 0, 1, axis=1)[
        :, None, :, None
    ]
    assert relative_error(data["estimate"], found.sum(axis=2), axis=-1) < 1e-4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[:, 1:]", "[:, 2:]", r"fourier returned shape \(49, 47\); return \(49, 48\)"),
        ("return np.fft", "return 2 * np.fft", "fourier returned moduli above 1"),
        ("return inverse(pilots, training)", "return pilots[0]", "each_element returned shape"),
    ],
)
def test_a_wrong_plugin_is_named(old, new, message, tmp_path):
    (tmp_path / "own.py").write_text(PLUGIN.replace(old, new))
    with pytest.raises(rispipe.RispipeError, match=message):
        simulate_small(schemes="short-term/each-element/zero", plugins=str(tmp_path / "own.py"))
