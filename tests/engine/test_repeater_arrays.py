"""Network-controlled repeaters, and the repeaters' output limit."""

import numpy as np
import pytest

from rispipe.engine.channels.repeater_arrays import with_array_beams
from rispipe.propagation.devices import as_ris
from rispipe.propagation.lags import expand
from rispipe.settings.kinds import REPEATER, RIS
from rispipe.study.loading import load_study
from tests.dense import Paper
from tests.support import gaussian, merged, simulate_small, small_study, small_system, statistics_of

pytestmark = pytest.mark.filterwarnings("ignore:.*of usual products")
PANELS = {"rows": 2, "columns": 4}
STEADY = {
    "bs": {"antennas": 1},
    "users": {"count": 1, "positions_m": [[260, 10, 0]]},
    "repeaters": {
        "positions_m": [[200, 50]],
        "gain_db": 40,
        "codebook": {"beams": 1, "repeats": 1},
    },
    "propagation": {
        "specular_paths": 1,
        "ue_bs": {"extra_loss_db": 200},
        "ue_ris": {"los": "always"},
        "microcell": {"los_shadowing_db": 0, "rician_factor_db": 150},
    },
    "pilots": {"repeater_repeats": 1},
}


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("limit", [{}, {"gain_db": 120, "max_output_dbm": 0}], ids=str)
def test_in_sight_each_array_is_an_antenna_of_its_gain(link, limit):
    def result(**repeaters):
        system = merged(STEADY, {"repeaters": repeaters | limit, "radio": {"link": link}})
        result = simulate_small(schemes="repeater/perfect", system=system)
        return result["se_ergodic_upper"] / result["prelog"], result["amplifier_gain_db"]

    for ours, antennas in zip(result(**PANELS), result(gain_dbi=10 * np.log10(8)), strict=True):
        np.testing.assert_allclose(ours, antennas, rtol=1e-4)


def test_the_beams_gather_what_the_literal_matrices_give():
    system = small_system(repeaters=PANELS | {"gain_db": 60}, neighbours={"spacing_m": 450})
    arrays = statistics_of(system).with_amplifying(REPEATER)
    weights = list(gaussian(np.random.default_rng(0), 2, 8))
    steered = with_array_beams(arrays, weights)
    passive = as_ris(system, REPEATER).with_setting("ris.amplifier", None)
    paper = Paper(arrays.drop, passive.with_setting("ris.subsurface", (1, 1)))
    donor = np.full(8, 8**-0.5)
    for index, own in enumerate(weights):
        heard = [(own @ row[index][2] @ own.conj()).real for row in paper.f]
        np.testing.assert_allclose(steered.received.ue_ris.gain[:, index], heard, rtol=1e-9)
        diffuse = (donor @ paper.R_ris[index] @ donor).real * np.trace(paper.R_bs[index]).real
        sent = diffuse + (np.abs(paper.Gbar[index] @ donor) ** 2).sum()
        assert steered.received.ris_bs.gain[index] == pytest.approx(sent / paper.M)
        for kind, beam in ((RIS.from_other_ues, own), (RIS.from_cells, donor)):
            tables, _, gains = arrays.correlations[kind]
            literal = gains[index] * (beam @ expand(tables[index]) @ beam.conj()).real
            assert steered.correlations[kind].diffuse_gain[index] == pytest.approx(literal)


def test_it_sweeps_for_the_ue_and_pays_for_that():
    def result(beams):
        wide = {"positions_m": None, "x_range_m": [210, 300]}
        repeaters = {
            "rows": 1,
            "columns": 16,
            "codebook": {"beams": beams, "repeats": 1},
            "gain_db": 60,
        }
        system = merged(STEADY, {"users": wide, "repeaters": repeaters})
        return simulate_small(schemes="repeater/perfect", system=system, drops=20)

    one, many = result(1), result(32)
    assert [x["pilot_length"].item() for x in (one, many)] == [3, 34]
    assert many["se_ergodic"].mean() > one["se_ergodic"].mean() + 2


@pytest.mark.parametrize(
    ("bandwidth_hz", "given", "limit_dbm"),
    [
        (1e6, {}, 24),
        (20e6, {}, 24),
        (30e6, {}, 27.01),
        (1e8, {}, 30.99),
        (1e8, {"max_output_dbm": 24}, 24),
    ],
)
def test_the_output_limit_is_24_dbm_for_each_20_mhz(bandwidth_hz, given, limit_dbm):
    repeaters = {"gain_db": 150} | given
    system = merged(STEADY, {"repeaters": repeaters, "radio": {"bandwidth_hz": bandwidth_hz}})
    sent_mw = simulate_small(schemes="repeater/perfect", system=system)["device_power_mw"]
    np.testing.assert_allclose(10 * np.log10(sent_mw.sel(power="full")), limit_dbm, atol=0.01)


def test_that_rule_is_flagged_at_millimetre_waves():
    system = {"propagation": {"model": "umi", "carrier_ghz": 28}, "users": {"height_m": 1.5}}
    system["radio"] = {"bandwidth_hz": 4e8}
    notes = load_study(small_study(schemes="repeater/lmmse", system=system)).notes
    assert any("gives 37 dBm here" in note for note in notes)
