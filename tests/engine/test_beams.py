"""Analog beams at the BS."""

import numpy as np
import pytest

import rispipe
from rispipe.engine.channels.beams import Beams, beam_powers, grid_of_beams
from rispipe.propagation import lags
from rispipe.settings.system import Grid
from rispipe.study.loading import load_study
from tests.dense import Paper, dft_beams
from tests.support import (
    chunk_of,
    merged,
    relative_error,
    simulate_small,
    small_study,
    small_system,
    statistics_of,
)

EVERY = [
    "conventional/lmmse",
    "short-term/lmmse/joint",
    "long-term/lmmse/relaxed",
    "fixed/lmmse/joint",
    "codebook/lmmse/sweep",
    "repeater/lmmse",
]
SETTLED = {
    "repeaters": {"gain_db": 75},
    "pilots": {"repeater_repeats": 4},
    "ris": {"codebook": {"beams": 4, "repeats": 1}},
}


def kept(tables, grid, chains):
    """Each UE's power behind the beams, as a share of that at all antennas."""
    behind = Beams.for_users(tables, grid, chains).covariances(lags.expand(tables))
    return np.trace(behind, axis1=1, axis2=2).real / grid.size


def test_the_beams_and_their_powers_are_the_literal_ones():
    system = small_system(bs={"antennas": 12, "rows": 3})
    tables, beams = statistics_of(system).direct.tables, dft_beams(system.bs.grid)
    np.testing.assert_allclose(grid_of_beams(system.bs.grid), beams, atol=1e-12)
    literal = np.einsum("bm,kml,bl->kb", beams.conj(), lags.expand(tables), beams).real
    np.testing.assert_allclose(beam_powers(tables), literal, rtol=1e-9)


@pytest.mark.parametrize(("grid", "axes"), [(Grid(1, 32, 0.5), 1), (Grid(8, 8, 0.5), 2)])
def test_a_ue_in_sight_loses_at_most_0_9_db_an_axis(grid, axes):
    angles = np.random.default_rng(0).uniform(-60, 60, (2, 400))
    shares = [kept(x[None], grid, 1) for x in lags.steering_table(grid, *angles)]
    worst_db = -10 * np.log10(np.min(shares))
    assert 0.75 * axes < worst_db < 0.92 * axes


def test_in_independent_fading_one_chain_has_an_array_gain_of_one():
    def snr(**bs):
        fading = {"correlation": "isotropic", "ue_bs": {"los": "never"}}
        system = {"bs": bs, "users": {"count": 1}, "propagation": fading}
        statistics = statistics_of(small_system(**system))
        behind = statistics.with_beams_for([]) if "chains" in bs else statistics
        return (np.abs(chunk_of(behind, 20_000).direct) ** 2).sum(axis=-1).mean()

    assert snr(antennas=16, chains=1) / snr(antennas=1) == pytest.approx(1, abs=0.03)
    assert snr(antennas=16) / snr(antennas=1) == pytest.approx(16, rel=0.03)


def test_each_further_beam_is_the_best_that_a_literal_search_finds():
    system = small_system(bs={"antennas": 12, "rows": 2}, users={"count": 1})
    tables, grid = statistics_of(system).direct.tables, system.bs.grid
    covariance, beams, before = lags.expand(tables)[0], dft_beams(grid), ()

    def power(indices):
        basis = np.linalg.qr(beams[list(indices)].T)[0]
        return np.trace(basis.conj().T @ covariance @ basis).real

    for chains in range(1, 4):
        taken = Beams.for_users(tables, grid, chains).taken
        best = max(power((*before, new)) for new in range(len(beams)) if new not in before)
        assert power(taken) == pytest.approx(best)
        before = taken


def test_ues_in_one_direction_still_get_independent_beams():
    grid = Grid(1, 8, 0.5)
    tables = lags.steering_table(grid, np.full(7, 20.0), np.zeros(7))
    taken = Beams.for_users(tables, grid, 7).taken
    assert np.linalg.matrix_rank(grid_of_beams(grid)[list(taken)], tol=0.01) == 7
    assert kept(tables, grid, 7).min() > 0.99


def test_the_channels_behind_the_beams_are_those_at_the_antennas():
    system = small_system(bs={"chains": 4})
    whole = statistics_of(system)
    reflections = [np.ones(24, np.complex64)] * 2
    behind = whole.with_beams_for(reflections)
    paper = Paper(whole.drop, system)
    outputs = paper.take_beams(behind.taken_beams)
    assert relative_error(chunk_of(behind, 9).direct, chunk_of(whole, 9).direct @ outputs.T) < 1e-5
    overall = chunk_of(behind, 20_000).overall(reflections).astype(complex)
    for ue, own in enumerate(overall.swapaxes(0, 1)):
        expected = system.radio.full_power_snr * paper.lemma4_matrix(ue, reflections)
        assert relative_error(own.T @ own.conj() / len(own), expected) < 0.03


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_a_chain_for_each_antenna_is_the_digital_bs_and_fewer_give_less(link):
    def rates(**bs):
        system = merged(SETTLED, {"bs": bs, "radio": {"link": link}})
        keys = {"schemes": EVERY, "system": system, "tuning": {"design_ues": 30}}
        return simulate_small(**keys)["se_ergodic"].sel(combiner="rzf", power="max-min")

    digital = rates()
    np.testing.assert_array_equal(rates(chains=8), digital)
    shares = rates(chains=3).mean(("drop", "ue")) / digital.mean(("drop", "ue"))
    assert (shares < 1).all()
    assert (shares > 0.2).all()


def test_the_one_beam_turns_to_a_ris_that_is_stronger_only_once_it_is_aimed():
    def rates(**bs):
        system = {
            "bs": {"antennas": 32, **bs},
            "users": {"count": 1, "positions_m": [[150, -100]]},
            "ris": {"positions_m": [[120, 60]], "rows": 32, "columns": 32, "boresight_deg": -130},
            "propagation": {"specular_paths": 1, "ue_ris": {"los": "always"}},
        }
        schemes = ["conventional/perfect", "long-term/perfect/zero", "long-term/perfect/relaxed"]
        rates = simulate_small(schemes=schemes, system=system)["se_ergodic_upper"]
        return rates.sel(combiner="mr", power="full").mean(("drop", "ue")).values

    (none, flat, aimed), digital = rates(chains=1), rates()
    assert aimed > max(none, flat) + 2
    assert aimed > digital[2] - 1


@pytest.mark.parametrize(
    ("system", "words"),
    [
        ({"bs": {"chains": 2}}, "3 UEs at once need as many chains.*Set users.count to 2"),
        ({"bs": {"chains": 9}}, "9 chains are more than the 8 antennas"),
    ],
)
def test_chains_that_do_not_fit_are_refused(system, words):
    with pytest.raises(rispipe.InputError, match=f"system.bs.chains: {words}"):
        load_study(small_study(system=system))


@pytest.mark.parametrize(
    ("carrier_ghz", "bs", "is_flagged"),
    [
        (28, {"antennas": 64}, True),
        (28, {"antennas": 64, "chains": 4}, False),
        (28, {"antennas": 8}, False),
        (3.5, {"antennas": 64}, False),
    ],
)
def test_a_large_digital_array_is_flagged_at_millimetre_waves(carrier_ghz, bs, is_flagged):
    system = {"bs": bs, "propagation": {"model": "umi", "carrier_ghz": carrier_ghz}}
    notes = load_study(small_study(system=system | {"users": {"height_m": 1.5}})).notes
    assert any("a receiver chain for each" in note for note in notes) == is_flagged
