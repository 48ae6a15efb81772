"""Repeaters and active RISs: the closed form, the literal equations, and the passive limit."""

import numpy as np
import pytest

import rispipe
from rispipe.derived.auto_settings import searches_before, searches_of
from rispipe.engine.channels.fading import chunks
from rispipe.engine.operations.table import build
from rispipe.engine.phases.joint_design import Point, value_and_gradient
from rispipe.engine.rates.hardening_bound import Coupling
from rispipe.engine.rates.jackknife import batch_sizes
from rispipe.engine.simulation import Request, simulate_drop
from rispipe.propagation.geometry import draw_drop
from rispipe.searches.gains import best_gain, search_ladder
from rispipe.settings.kinds import REPEATER
from rispipe.streams import Streams
from rispipe.study.loading import load_study
from tests.dense import Paper, bounds_in_varying_noise, square_root
from tests.engine.test_against_dense import physical_channels
from tests.engine.test_band import NOISE_DBM, POWER_DBM, ray, single_link
from tests.engine.test_joint import assert_gradient, design_problem, objective_of, schemes_of
from tests.support import (
    chunk_of,
    merged,
    parts_of,
    run_of,
    simulate_small,
    small_study,
    small_system,
    statistics_of,
)

LOUD = {"gain_db": 75, "max_output_dbm": 60, "noise_figure_db": 9}
ACTIVE = {"ris": {"amplifier": LOUD}}
REPEATERS = {
    "repeaters": LOUD | {"gain_db": 125, "max_output_dbm": 90},
    "pilots": {"repeater_repeats": 2},
}
DOWNLINK = {"radio": {"link": "downlink", "ue_noise_figure_db": 3}}
pytestmark = pytest.mark.filterwarnings("ignore:.*(usual products|any real amplifier)")
MEASURES = ["se", "se_ergodic", "se_ergodic_upper"]


def mw(dbm):
    return 10 ** (dbm / 10)


@pytest.mark.parametrize("limit_dbm", [30, -25], ids=["within the limit", "at the limit"])
@pytest.mark.parametrize("elements", [1, 8], ids=["repeater", "active RIS"])
def test_one_link_gets_the_closed_form(elements, limit_dbm, tmp_path):
    amplifier = {"gain_db": 70, "max_output_dbm": limit_dbm, "noise_figure_db": 10}
    ris = {"columns": elements, "spacing_wavelengths": (4 * np.pi) ** -0.5}  # of no area gain
    system = {"ris": ris | {"amplifier": amplifier}}
    if elements == 1:
        system = {"ris": ris, "repeaters": amplifier}
    keys = single_link(tmp_path, {}, {"los": True, "paths": [ray(-105)]}, **system)
    scheme = "repeater/perfect" if elements == 1 else "long-term/perfect/relaxed"
    result = rispipe.simulate(load_study(keys, {"schemes": scheme, "realizations": 20}))

    p, sigma2, sigma2_r = mw(POWER_DBM), mw(NOISE_DBM), mw(NOISE_DBM + 3)
    beta1, beta2, N = mw(-105), mw(NOISE_DBM - POWER_DBM + 60), elements
    alpha2 = min(mw(70), mw(limit_dbm) / (N * (p * beta1 + sigma2_r)))
    assert (alpha2 < mw(70)) == (limit_dbm < 0)
    snr = p * beta1 * beta2 * alpha2 * N**2 / (alpha2 * beta2 * N * sigma2_r + sigma2)
    rate = result["se_ergodic_upper"] / result["prelog"]
    assert rate.item() == pytest.approx(np.log2(1 + snr), rel=1e-5)
    assert result["amplifier_gain_db"].item() == pytest.approx(10 * np.log10(alpha2))
    assert result["device_power_mw"].item() == pytest.approx(alpha2 * N * (p * beta1 + sigma2_r))


@pytest.mark.parametrize("link", [{}, DOWNLINK], ids=["uplink", "downlink"])
def test_an_amplifier_of_0_db_with_no_noise_is_the_passive_ris(link):
    schemes = ["conventional/lmmse", "short-term/lmmse/relaxed", "long-term/lmmse/relaxed"]
    near = merged(link, {"propagation": {"ue_bs": {"extra_loss_db": 40}}})
    silent = {"ris": {"amplifier": {"gain_db": 0, "noise_figure_db": -200}}}
    passive, active = (
        simulate_small(schemes=schemes, system=x) for x in (near, merged(near, silent))
    )
    assert np.isfinite(active["amplifier_gain_db"].sel(scheme=schemes[1:])).all()
    for name in (*MEASURES, "nmse"):
        np.testing.assert_allclose(active[name], passive[name], rtol=1e-3)


def test_other_schemes_keep_their_numbers_beside_amplifiers():
    schemes = ["conventional/lmmse", "long-term/lmmse/relaxed"]
    alone = simulate_small(schemes=schemes)[MEASURES]
    beside = simulate_small(schemes=[*schemes, "repeater/lmmse"], system=REPEATERS)[MEASURES]
    assert beside.sel(scheme=schemes).equals(alone)
    active = simulate_small(schemes=schemes, system=ACTIVE)[MEASURES]
    assert active.sel(scheme=schemes[0]).equals(alone.sel(scheme=schemes[0]))


def test_a_repeater_that_is_off_leaves_the_direct_channels_and_their_draws():
    off = {"repeaters": {"gain_db": -100}, "pilots": {"repeater_repeats": 4}}
    se = simulate_small(schemes=["conventional/lmmse", "repeater/lmmse"], system=off)["se_ergodic"]
    np.testing.assert_allclose(se[1], se[0], rtol=1e-4)


def mean_noise_at_ues(paper):
    collected = np.array([[np.trace(x[2]).real for x in row] for row in paper.f])
    return paper.sigma2_r * collected @ paper.alpha2 + mw(NOISE_DBM - 4)


def amplifying(name, changes):
    whole = statistics_of(small_system(**changes))
    return whole, whole.with_amplifying(REPEATER) if name.startswith("repeater") else whole


@pytest.mark.parametrize("link", [{}, DOWNLINK], ids=["uplink", "downlink"])
@pytest.mark.parametrize(
    ("name", "changes"), [("repeater/lmmse", REPEATERS), ("long-term/lmmse/relaxed", ACTIVE)]
)
def test_all_three_measures_have_each_blocks_own_noise(name, changes, link):
    rayleigh = {"propagation": {"ris_bs": {"los": "never"}}} if "repeaters" in changes else {}
    whole, statistics = amplifying(name, merged(changes, link | rayleigh))
    run, radio, blocks = run_of(name, whole), whole.system.radio, 30
    paper, chunk = Paper(statistics.drop, statistics.system), chunk_of(statistics, blocks)
    colouring = square_root(paper.noise)
    b, b_hat = (
        x @ colouring.T / radio.full_power_snr**0.5
        for x in build(parts_of(statistics), run).transmit(chunk)[:2]
    )
    _, f, G = map(np.array, zip(*physical_channels(chunk), strict=True))
    v, G = np.array([paper.combiner("rzf", x) for x in b_hat]), colouring @ G
    if radio.is_downlink:
        v = np.array([paper.precoder("rzf", x, mean_noise_at_ues(paper)) for x in b_hat])
        g = np.einsum("bkm,bim->bki", b, v.conj()) * np.sqrt(radio.bs_power_mw / paper.K)
        noise = paper.sigma2_r * (np.abs(f) ** 2).sum(axis=-1) @ paper.alpha2 + mw(NOISE_DBM - 4)
        relayed = radio.bs_power_mw * (np.abs(v.conj()[:, None] @ G) ** 2).sum((1, 3)).mean(0)
    else:
        g = np.einsum("bkm,bim->bki", v.conj(), b) * np.sqrt(paper.p)
        noise = np.array([paper.heard(*each) for each in zip(v, G, strict=True)])
        relayed = (
            paper.p * np.array([[np.trace(x[2]).real for x in y] for y in paper.f]) @ paper.alpha2
        )
    assert (noise.std(axis=0) / noise.mean(axis=0)).max() > 0.05
    bound, lower, upper = bounds_in_varying_noise(g, noise, radio.samples - run.pilot_length)

    request = Request(blocks, ["rzf"], ["full"], 1e-6)
    (outcome,) = simulate_drop(whole.drop, None, whole.system, [run], request, Streams(1, 0))
    means = (np.average(x[0], 0, batch_sizes(blocks)) for x in (outcome.gain, outcome.power))
    rates = Coupling.from_moments(*means).rates(outcome.ergodic[0].powers[0, :1])
    np.testing.assert_allclose(rates[0], bound, rtol=1e-4)
    np.testing.assert_allclose(outcome.ergodic[0].upper[0, 0], upper, rtol=1e-4)
    np.testing.assert_allclose(outcome.ergodic[0].lower[0, 0], lower, rtol=1e-4)
    np.testing.assert_allclose(outcome.relayed_mw[0], relayed, rtol=1e-4)


def test_the_pilots_noise_is_white_in_the_mean_and_follows_each_blocks_hop():
    changes = REPEATERS | {"propagation": {"ris_bs": {"los": "never"}}}
    _, statistics = amplifying("repeater", changes)
    assert np.linalg.eigvalsh(statistics.noise.extra).max() > 5
    drawn = list(chunks(statistics, Streams(1, 0), 8000))
    noise = np.concatenate([x.pilot_noise for x in drawn])
    rows = noise.reshape(-1, noise.shape[-1])
    assert np.abs(rows.T @ rows.conj() / len(rows) - np.eye(rows.shape[1])).max() < 0.05
    hops = np.concatenate([sum(np.abs(y.onward) ** 2 for y in x.surfaces) for x in drawn])
    assert np.corrcoef(hops.sum((1, 2)), (np.abs(noise) ** 2).sum((1, 2)))[0, 1] > 0.3


@pytest.mark.parametrize("link", [{}, DOWNLINK], ids=["uplink", "downlink"])
def test_no_device_sends_more_than_its_limit(link):
    system = merged(link, {"repeaters": {"gain_db": 90, "max_output_dbm": 0}})
    result = simulate_small(schemes="repeater/lmmse", system=merged(REPEATERS, system))
    assert result["amplifier_gain_db"].max() < 90
    for name in ("device_power_mw", "device_power_ergodic_mw"):
        assert 0 < result[name].min() <= result[name].max() <= 2 * (1 + 1e-9)
    if not link:
        np.testing.assert_allclose(result["device_power_mw"].sel(power="full"), 2)


def test_a_downlink_design_sees_the_precoders_power_and_the_ues_noise():
    parts, _ = schemes_of(radio=DOWNLINK["radio"], amplifier=LOUD | {"gain_db": 60})
    problem, paper = (
        design_problem(parts, "perfect"),
        Paper(parts.statistics.drop, parts.statistics.system),
    )
    b = problem.channels[:5].overall(problem.start).astype(complex)
    physical = b @ square_root(paper.noise).T / problem.radio.full_power_snr**0.5
    noise = mean_noise_at_ues(paper)
    v = np.array([paper.precoder("rzf", x, noise) for x in physical])
    assert noise.max() > 2 * mw(NOISE_DBM - 4)
    squares = np.abs(np.einsum("bkm,bim->bki", physical, v.conj())) ** 2 / noise[:, None]
    reception = objective_of(problem).receive(b, b)
    np.testing.assert_allclose(
        reception.squares, problem.radio.bs_power_mw * squares, rtol=1e-5, atol=1e-6
    )  # the noise is 1

    objective, log_powers = objective_of(problem), np.log([0.3, 0.6, 0.1])

    def at(turns=0, raises=0):
        point = Point(problem.start * np.exp(1j * turns), log_powers + raises)
        return value_and_gradient(problem, objective, point, slice(24), 3, None)

    assert_gradient(lambda step: at(turns=step)[0], at()[1])
    assert_gradient(lambda step: at(raises=step)[0], at()[2])


@pytest.mark.parametrize("operation", ["short-term", "long-term"])
@pytest.mark.parametrize("phases", ["relaxed", "ascent", "per-element", "joint", "joint-bound"])
def test_every_phase_rule_steers_an_active_ris(operation, phases):
    system = {
        "ris": {"amplifier": {"gain_db": 30}},
        "propagation": {"ue_bs": {"extra_loss_db": 60}},
    }
    schemes = [f"{operation}/perfect/{phases}", f"{operation}/perfect/random"]
    result = simulate_small(schemes=schemes, system=system, combiners="rzf")
    steered, unsteered = result["se_ergodic_upper"].sel(power="max-min").mean(["drop", "ue"])
    assert steered > 1.05 * unsteered


@pytest.mark.parametrize("peak", [90, 83.3, 61, 12.6])
def test_the_search_finds_the_peak_within_the_limit(peak):
    tried = search_ladder(lambda gains: [1e4 - (x - peak) ** 2 for x in gains], 90)
    assert best_gain(tried) == pytest.approx(peak, abs=0.63)
    assert max(tried) == 90
    assert len(tried) < 17


def test_auto_turns_down_a_repeater_that_would_drown_the_others():
    """With one antenna, the BS cannot null the noise of a repeater that no UE reaches."""
    system = {"bs": {"antennas": 1}, "users": {"count": 1}, "pilots": {"repeater_repeats": 4}}
    system["propagation"] = {"ue_ris": {"extra_loss_db": 80}}
    keys = {"schemes": ["conventional/lmmse", "repeater/lmmse"], "combiners": "mr"}
    keys["tuning"] = {"drops": 3, "realizations": 20, "metric": "se_ergodic"}
    full, tuned = (
        simulate_small(**keys, system=system | {"repeaters": {"gain_db": x, "gain_dbi": 10}}).sel(
            power="full"
        )
        for x in (90, "auto")
    )
    nothing, drowned = full["se_ergodic"].mean(["drop", "ue", "combiner"])
    assert drowned < 0.7 * nothing
    assert tuned["se_ergodic"][1].mean() > 0.99 * nothing
    assert tuned["amplifier_gain_db"].max() < 70


def test_the_pilots_are_searched_for_at_the_gain_that_was_found():
    system = {"ris": {"amplifier": {"gain_db": "auto"}}, "pilots": {"long_term_repeats": "auto"}}
    schemes = ["long-term/lmmse/relaxed", "repeater/lmmse"]
    study = load_study(small_study(schemes=schemes, system=system))
    (simulation,) = next(iter(study.scenarios.values())).simulations
    assert {x: searches_before(simulation, x) for x in searches_of(simulation)} == {
        "ris-gain": [],
        "repeater-gain": [],
        "long-term": ["ris-gain"],
        "repeater": ["repeater-gain"],
    }


def test_a_repeater_has_a_ris_links_without_the_area_and_aims_at_the_bs():
    system = small_system(repeaters={"element": "tr38901", "gain_dbi": 2})
    drop = draw_drop(system, Streams(1, 0))
    own, area_db = drop.through(REPEATER), system.ris.element_area_db
    np.testing.assert_allclose(own.ue_ris.gain_db, drop.ue_ris.gain_db - area_db)
    np.testing.assert_allclose(own.ris_bs.gain_db, drop.ris_bs.gain_db - area_db)
    received = statistics_of(system).with_amplifying(REPEATER).received
    np.testing.assert_allclose(
        received.ris_bs.path_power[:, 0], mw(10) * own.ris_bs.path_power[:, 0]
    )
    # The UEs' middle is at (250, 0), and the first repeater at (200, 50).
    offsets = drop.ue_position_m[:, :2] - [200, 50]
    bearings = np.degrees(np.arctan2(offsets[:, 1], offsets[:, 0]))
    np.testing.assert_allclose(own.ue_ris.arrival.azimuth_deg[:, 0], bearings + 45)
