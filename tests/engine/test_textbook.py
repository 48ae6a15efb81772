"""Channels as most papers have them, and the square law of the received power."""

import numpy as np

import rispipe
from tests.support import merged, simulate_small, small_study

TEXTBOOK = {
    "bs": {"antennas": 3, "position_m": [0, 0, 0]},
    "users": {"count": 1, "positions_m": [[100, 30, 0]]},
    "ris": {"positions_m": [[100, 0, 0]], "boresight_deg": 135, "rows": 1, "columns": 6}
    | {"subsurface": [1, 1], "area_factor": False},
    "propagation": {
        "model": "power-law",
        "specular_paths": 1,
        "correlation": "independent",
        "ue_bs": {"exponent": 3.5, "extra_loss_db": 0},
        "ue_ris": {"exponent": 2.8, "loss_at_1m_db": 20, "rician_db": 3},
        "ris_bs": {"rician_db": 10},
    },
}


def channels(**propagation):
    system = merged(TEXTBOOK, {"propagation": propagation})
    return rispipe.draw_channels(rispipe.load_study(small_study(system=system)), blocks=20_000)


def test_each_kind_of_link_has_its_own_law_and_independent_fading():
    drawn = channels(los_phase="fixed")
    laws = {
        "ue_bs": (30 + 35 * np.log10(np.hypot(100, 30)), 0),
        "ue_ris": (20 + 28 * np.log10(30), 10**0.3),
        "ris_bs": (70, 10),
    }
    for name, (loss_db, rician) in laws.items():
        own = drawn[name].values.reshape(20_000, -1) * 10 ** (loss_db / 20)
        np.testing.assert_allclose(abs(own.mean(axis=0)) ** 2, rician / (1 + rician), atol=0.02)
        np.testing.assert_allclose((1 + rician) * np.cov(own.T), np.eye(own.shape[1]), atol=0.04)


def test_by_default_a_ues_line_of_sight_turns_from_block_to_block():
    incident = channels()["ue_ris"].values
    assert abs(incident.mean(axis=0)).max() < 0.03 * incident.std()


def test_free_pilots_cost_no_time_however_long_they_are():
    paid = simulate_small()
    free = simulate_small(system={"pilots": {"free": True}})
    np.testing.assert_allclose(free["se"] * paid["prelog"], paid["se"])
    brief = simulate_small(system={"pilots": {"free": True}, "radio": {"coherence_samples": 10}})
    np.testing.assert_allclose(brief["se_ergodic_upper"], free["se_ergodic_upper"])


def test_a_path_loss_plugin_is_told_the_link(tmp_path):
    (tmp_path / "own.py").write_text(
        "def by_link(hop, carrier_ghz):\n"
        "    loss = {'ue_bs': 110, 'ue_ris': 70, 'ris_bs': 80}[hop.link]\n"
        "    return dict(los_probability=1, los_loss_db=loss, nlos_loss_db=0, rician_factor_db=0)\n"
        "PATH_LOSS_MODELS = {'by-link': by_link}\n"
    )
    system = merged(TEXTBOOK, {"neighbours": {"spacing_m": 500}})
    system["propagation"] = {"model": "by-link", "ue_bs": {"extra_loss_db": 0}}
    study = rispipe.load_study(small_study(system=system, plugins=str(tmp_path / "own.py")))
    drop = rispipe.simulate(study, stage="geometry")
    for name, loss_db in {"ue_bs": 110, "ue_ris": 70, "ris_bs": 80, "other_ue_ris": 70}.items():
        assert set(drop[f"{name}_gain_db"].values.ravel()) - {-np.inf} == {-loss_db}


def test_the_power_grows_with_the_square_of_a_long_line_of_elements():
    """Wu and Zhang's law. Our phases also take the best rotation, which adds a bit."""
    sweep = {"ris.columns": [320], "phase_bits": [1, 2, "continuous"]}
    result = rispipe.simulate(rispipe.load_study("square-law", sweep=sweep, realizations=200))
    share = np.array([(2 / np.pi) ** 2, 8 / np.pi**2, 1]) * np.pi**2 / 16
    expected_dbm = 60 - 2 * 90 + 10 * np.log10(320 + 320 * 319 * share)
    above_db = result["received_power_dbm"].values.ravel() - expected_dbm
    assert (above_db > -0.1).all()
    assert (above_db < [0.6, 0.2, 0.1]).all()
