"""The error of the cascaded channel, and training with any number of patterns."""

import numpy as np
import pytest

import rispipe
from rispipe.engine.estimation import pattern_estimates
from rispipe.engine.estimation.own_estimates import Sounding, receive
from tests.dense import Paper
from tests.engine.test_recording import MIXED, recorded, unknowns
from tests.support import (
    chunk_of,
    merged,
    relative_error,
    simulate_small,
    small_study,
    small_system,
    statistics_of,
)

ELEMENTS = 32
# Independent Rayleigh fading. At full power, the path through one element has an SNR of 0.01.
RAYLEIGH = {
    "extends": "paper-model",
    "drops": 1,
    "realizations": 400,
    "combiners": "mr",
    "power_control": {"rules": "full"},
    "system": {
        "bs": {"antennas": 4, "position_m": [0, 0, 0]},
        "users": {"positions_m": [[500, 100, 0], [500, 200, 0]]},
        "ris": {"positions_m": [[250, -500, 0]], "rows": 4, "columns": 8, "area_factor": False},
        "propagation": {"model": "power-law", "correlation": "independent"}
        | {x: {"exponent": 0, "loss_at_1m_db": 60} for x in ("ue_ris", "ris_bs")}
        | {"ue_bs": {"exponent": 0, "loss_at_1m_db": 120}},
        "radio": {"max_power_dbm": 0, "noise_density_dbm_per_hz": -160, "noise_figure_db": 0},
    },
}


def errors(*estimators, **system):
    schemes = [f"short-term/{name}/random" for name in estimators]
    study = rispipe.load_study(merged(RAYLEIGH, {"system": system, "schemes": schemes}))
    return rispipe.simulate(study)["nmse_cascaded"].mean(["drop", "ue"]).values


@pytest.mark.parametrize("shape", [[1, 1], [2, 2], [4, 8]])
def test_sub_surfaces_have_the_closed_forms(shape):
    s = shape[0] * shape[1]
    x = 0.01 * 2 * (1 + ELEMENTS // s)  # an element's SNR after despreading
    expected = [1 - x / (s * x + 1), 1 - 1 / s + 1 / (s**2 * x), s - 1 + 1 / x, 0]
    found = errors("lmmse", "ls-scaled", "ls", "perfect", ris={"subsurface": shape})
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("count", [8, 16, 24])
def test_too_few_patterns_leave_the_rest_of_the_channel_unknown(count):
    found = errors("lmmse", "ls", "ew", pilots={"patterns": count, "power_dbm": 50})
    np.testing.assert_allclose(found, 1 - count / (1 + ELEMENTS), atol=0.01)


@pytest.mark.parametrize("count", [33, 50])
def test_enough_patterns_are_orthogonal(count):
    x = 0.01 * 2 * count
    found = errors("lmmse", "ls", pilots={"patterns": count})
    np.testing.assert_allclose(found, [1 / (1 + x), 1 / x], rtol=0.02)


@pytest.mark.parametrize("count", [1, 7, 60])
@pytest.mark.parametrize("amplitude", [0.3, 300])
def test_lmmse_is_the_literal_filter_on_correlated_channels(count, amplitude):
    statistics = statistics_of(small_system(bs={"antennas": 4}, ris={"rows": [2, 4]}))
    paper, elements = Paper(statistics.drop, statistics.system), statistics.layout.sizes.sum()
    sounding = Sounding(amplitude, pattern_estimates.orthogonal_patterns(count, elements))
    received = receive(chunk_of(statistics, 3), sounding).received
    found = pattern_estimates.lmmse(received, sounding, statistics)
    for ue in range(3):
        covariance = paper.p / paper.sigma2 * paper.covariance_of_unknowns(ue)
        sent = amplitude * np.kron(sounding.patterns.astype(complex), np.eye(4))
        cross = covariance @ sent.conj().T
        literal = cross @ np.linalg.inv(sent @ cross + np.eye(len(sent)))
        expected = received[:, ue].reshape(3, -1) @ literal.T
        assert relative_error(found[:, ue].reshape(3, -1), expected) < 1e-3


@pytest.mark.parametrize(
    ("scheme", "system"),
    [
        ("lmmse/relaxed", {}),
        ("lmmse/joint", MIXED),
        ("ew/relaxed", {"radio": {"subbands": 2}}),
        ("ls/random", MIXED),
        ("ls-scaled/relaxed", {}),
        ("lmmse/relaxed", merged(MIXED, {"pilots": {"patterns": 12}})),
    ],
)
def test_a_data_sets_estimates_have_the_stored_error(scheme, system, monkeypatch):
    monkeypatch.setattr("rispipe.engine.operations.short_term._ranked", lambda *given: given[3])
    asked = {"cascaded_estimates": True}
    _, data, result = recorded(f"short-term/{scheme}", asked, system=system, realizations=500)
    true, known = unknowns(data)[:, :, 1:], data["cascaded_estimate"]
    missed, whole = ((abs(x) ** 2).sum(axis=(2, 3)) for x in (true - known, true))
    deviations = missed - result["nmse_cascaded"].values * whole
    assert (abs(deviations.mean(axis=0)) < 4 * deviations.std(axis=0) / 500**0.5).all()
    overall = data["direct_estimate"] + np.einsum("bn,bknm->bkm", data["reflection"], known)
    assert relative_error(data["estimate"], overall, axis=-1) < 1e-3


def test_only_short_term_schemes_have_a_cascaded_error():
    missing = simulate_small()["nmse_cascaded"].isnull().all(["drop", "ue"])
    assert missing.values.tolist() == [True, False, True]


@pytest.mark.parametrize("free", [False, True])
def test_patterns_set_the_pilot_length_which_free_pilots_keep(free):
    system = {"pilots": {"free": free}, "ris": {"subsurface": "auto"}}
    result = simulate_small(system=system, sweep={"patterns": [2, 60]}, drops=1)
    lengths = np.array([[12, 6, 6], [12, 180, 180]])
    np.testing.assert_array_equal(result["pilot_length"], lengths)
    np.testing.assert_allclose(result["prelog"], 1 - (not free) * lengths / 10_000)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"system": {"pilots": {"patterns": 4000}}}, "shorten the pilots with pilots.patterns"),
        (
            {"dataset": {"cascaded_estimates": True, "scheme": "conventional/lmmse"}},
            "estimates no cascaded channel",
        ),
        (
            {"plugins": {"ESTIMATORS": {"mine": np.add}}, "schemes": "short-term/mine/relaxed"}
            | {"system": {"pilots": {"patterns": 4}}},
            "List it under PILOT_ESTIMATORS",
        ),
    ],
)
def test_what_cannot_be_done_is_refused(keys, message):
    with pytest.raises(rispipe.InputError, match=message):
        rispipe.load_study(small_study(**keys))
