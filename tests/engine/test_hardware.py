import numpy as np
import pytest

import rispipe
from rispipe.engine.estimation.low_rank_cascade import ProductCascade
from rispipe.engine.phases.hardware import Elements
from rispipe.engine.phases.tile_rules import PhaseProblem, relaxed
from rispipe.settings.system import Hardware
from tests.dense import Paper
from tests.support import gaussian, simulate_small, small_study, small_system, statistics_of

PRACTICAL = {"amplitude": {"minimum": 0.2}}


def beta(theta):
    return 0.8 * ((np.sin(theta - 0.43 * np.pi) + 1) / 2) ** 1.6 + 0.2


def line_of_sight(elements, blocks, direct=0.0):
    """Rank-one surfaces, each lit from a random direction."""
    rng = np.random.default_rng(0)
    ramps = np.exp(1j * rng.uniform(0, 2 * np.pi, (blocks, 1, 1)) * np.arange(elements))
    cascade = ProductCascade(np.ones((blocks, 1, 1), complex), ramps)
    problem = PhaseProblem(direct * gaussian(rng, blocks, 1), cascade, np.arange(elements))
    return problem, relaxed(problem, rng)


@pytest.mark.parametrize(("bits", "loss_db"), [(1, 3.9), (2, 0.9), (3, 0.2)])
def test_known_loss_of_array_gain(bits, loss_db):
    problem, ideal = line_of_sight(4096, blocks=30)
    rounded = Elements(Hardware(phase_bits=bits)).realise_best(ideal, problem)
    np.testing.assert_allclose(rounded ** (2**bits), 1, atol=1e-9)
    measured = np.median(10 * np.log10(problem.gain(ideal) / problem.gain(rounded)))
    assert measured == pytest.approx(loss_db, abs=0.05)


def test_the_rotation_comes_close_to_an_exhaustive_search():
    problem, ideal = line_of_sight(8, blocks=200, direct=1.0)
    elements = Elements(Hardware(phase_bits=1))
    patterns = 1 - 2.0 * (np.arange(256)[:, None] >> np.arange(8) & 1)
    best = np.max([problem.gain(np.tile(pattern, (200, 1))) for pattern in patterns], axis=0)
    rotated, plain = (
        problem.gain(elements.realise_best(ideal, problem)),
        problem.gain(elements.realise(ideal)),
    )
    assert np.all(rotated >= plain)
    assert np.mean(rotated / best) > 0.99 > np.mean(plain / best)


def test_amplitude_follows_the_published_formula():
    theta = np.linspace(-np.pi, np.pi, 101)
    realised = Elements(Hardware(phase_bits="continuous", **PRACTICAL)).realise(np.exp(1j * theta))
    np.testing.assert_allclose(realised, beta(theta) * np.exp(1j * theta))


def test_a_table_gives_the_state_nearest_in_phase():
    table = [(350, 0.9), (-100, 0.5), (30, 0.3), (400, 1.0)]
    states = np.array([size * np.exp(1j * np.radians(phase)) for phase, size in table])
    wanted = np.exp(1j * np.random.default_rng(0).uniform(-4, 4, 2000))
    nearest = np.abs(np.angle(wanted[:, None] / states)).argmin(axis=1)
    np.testing.assert_allclose(Elements(Hardware(states=table)).realise(wanted), states[nearest])


def test_a_csv_table_of_the_formula_gives_the_formulas_results(tmp_path):
    rows = [f"{phase},{beta(np.radians(phase)):.17g}" for phase in (0, 90, 180, 270)]
    (tmp_path / "states.csv").write_text("\n".join(["phase_deg,amplitude", *rows]))
    measured = simulate_small(
        system={"ris": {"hardware": {"states_file": tmp_path / "states.csv"}}}
    )
    modelled = simulate_small(system={"ris": {"hardware": PRACTICAL | {"phase_bits": 2}}})
    np.testing.assert_allclose(measured["se"], modelled["se"], rtol=1e-5)


def test_long_term_estimation_knows_the_real_coefficients():
    """Its NMSE is that of Lemma 4 with the coefficients that the hardware made."""
    changes = {"ris": {"hardware": PRACTICAL | {"phase_bits": 2}, "tile": [2, 3]}}
    keys = small_study(
        system=changes, drops=1, realizations=20_000, schemes="long-term/lmmse/relaxed"
    )
    stored = rispipe.simulate(rispipe.load_study(keys), stage="estimation").squeeze()
    np.testing.assert_allclose(stored["amplitude"], beta(stored["phase_rad"]), rtol=1e-5)
    reflections = (stored["amplitude"] * np.exp(1j * stored["phase_rad"])).values
    system = small_system(**changes)
    paper = Paper(statistics_of(system).drop, system)
    for ue in range(paper.K):
        powers = np.linalg.eigvalsh(paper.lemma4_matrix(ue, reflections))
        errors = powers / (1 + powers * paper.T * paper.K * paper.eta / paper.sigma2)
        assert stored["nmse"][ue] == pytest.approx(errors.sum() / powers.sum(), rel=0.04)


EVERY_KIND = [
    "short-term/lmmse/relaxed",
    "short-term/ls/ascent",
    "short-term/ew/per-element",
    "short-term/perfect/random",
    "short-term/lmmse/joint",
    "long-term/lmmse/relaxed",
    "long-term/ls/joint",
]


def rates_with(schemes, **system):
    return simulate_small(drops=2, combiners="rzf", schemes=schemes, system=system)["se_ergodic"]


def test_an_elements_loss_is_a_weaker_hop_in_the_training_and_the_data():
    lossy = rates_with(EVERY_KIND, ris={"hardware": {"loss_db": 6}})
    weaker = rates_with(EVERY_KIND, propagation={"ris_bs": {"extra_loss_db": 6}})
    np.testing.assert_allclose(lossy, weaker, rtol=2e-3)
    assert (lossy.sum(["power", "drop", "ue"]) != rates_with(EVERY_KIND).sum(lossy.dims[2:])).all()


def test_a_loss_is_the_amplitude_of_every_state():
    scheme = "long-term/lmmse/relaxed"
    lossy = rates_with(scheme, ris={"hardware": {"phase_bits": 1, "loss_db": 20 * np.log10(2)}})
    states = rates_with(scheme, ris={"hardware": {"states": [[0, 0.5], [180, 0.5]]}})
    np.testing.assert_allclose(lossy, states, rtol=1e-4)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_a_loss_takes_from_an_amplifiers_gain_and_spares_the_repeaters(link):
    def rates(gain_db, loss_db):
        amplifier = {"gain_db": gain_db, "max_output_dbm": 60}
        return rates_with(
            ["short-term/lmmse/relaxed", "long-term/lmmse/relaxed", "repeater/lmmse"],
            ris={"amplifier": amplifier, "hardware": {"loss_db": loss_db}},
            radio={"link": link},
            repeaters={"gain_db": 60},
            pilots={"repeater_repeats": 2},
        )

    np.testing.assert_allclose(rates(46, 6), rates(40, 0), rtol=1e-4)
