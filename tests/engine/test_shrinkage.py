"""Each way to the LMMSE filter agrees with its definition, on both sides of its limits."""

import numpy as np
import pytest

import rispipe
from rispipe.engine.estimation.estimators import lmmse
from rispipe.propagation.correlation import small_angle
from rispipe.propagation.lags import expand, steering_table
from rispipe.settings.system import System
from rispipe.study.loading import load_study
from tests.support import gaussian, relative_error, small_study


@pytest.mark.parametrize("trace", [1e-12, 2e-4, 1, 9e6, 2e7])
@pytest.mark.parametrize(("spread", "los"), [(0.3, 0), (0.05, 100), (0, 0)])
@pytest.mark.parametrize(("antennas", "rows"), [(1, 1), (2, 1), (7, 1), (100, 1), (12, 3), (5, 5)])
def test_the_filter_is_right_to_single_precision(antennas, rows, spread, los, trace):
    grid = System(bs={"antennas": antennas, "rows": rows}).bs.grid
    path = steering_table(grid, np.array(20.0), np.array(3.0))
    covariance = expand(small_angle(grid, (0.3, 0.1), (spread, spread)) + los * path)
    snr = trace / np.trace(covariance).real
    powers, basis = np.linalg.eigh(covariance)
    expected = basis * (np.sqrt(snr) * powers / (snr * powers + 1)) @ basis.conj().T
    error = lmmse(covariance[None], snr)[0] - expected
    assert np.linalg.norm(error, 2) < np.finfo(np.float32).eps * np.linalg.norm(expected, 2)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("size", [2, 7, 32])
def test_it_is_right_for_a_covariance_with_no_symmetry(size, scale):
    rows = gaussian(np.random.default_rng(0), size, 2 * size) * np.arange(size)[:, None]
    covariance = rows @ rows.conj().T
    expected = np.sqrt(scale) * covariance @ np.linalg.inv(scale * covariance + np.eye(size))
    assert relative_error(lmmse(covariance[None], scale)[0], expected) < np.finfo(np.float32).eps


@pytest.mark.parametrize("amplifier", [None, {"gain_db": 100, "max_output_dbm": 30}], ids=str)
@pytest.mark.parametrize(("bandwidth_hz", "is_flagged"), [(100, False), (10, False), (1, True)])
def test_estimates_stay_sharp_up_to_an_snr_that_is_flagged(bandwidth_hz, is_flagged, amplifier):
    system = {
        "bs": {"antennas": 16},
        "users": {"count": 2, "positions_m": [[250, 0], [250, 40]]},
        "radio": {"max_power_mw": 1e6, "bandwidth_hz": bandwidth_hz},
        "ris": {"amplifier": amplifier},
        "propagation": {"ue_bs": {"los": "always", "rician_loss_db": -200, "extra_loss_db": 0}},
    }
    schemes = [f"long-term/{estimator}/zero" for estimator in ("lmmse", "perfect")]
    if not amplifier:
        schemes = ["conventional/lmmse", "conventional/perfect"]
    study = load_study(small_study(system=system, schemes=schemes, drops=1, combiners="rzf"))
    assert any("rounding outweighs the noise" in note for note in study.notes) == is_flagged
    if not is_flagged:
        estimated, true = rispipe.simulate(study)["se_ergodic"].sel(power="full").values
        np.testing.assert_allclose(estimated, true, atol=0.1)
