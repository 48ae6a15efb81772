"""Neighbouring cells: closed forms, the literal sums, and their UEs' real channels."""

from dataclasses import replace

import numpy as np
import pytest

from rispipe.derived.cells import other_cells, site_positions
from rispipe.engine.channels.block_noise import BlockNoise
from rispipe.engine.operations.table import build
from rispipe.propagation.geometry import draw_drop
from rispipe.propagation.neighbours.network import power_share
from rispipe.settings.kinds import CELL, CELL_UE, OTHER_UE, OTHER_UE_BS, REPEATER, RIS
from rispipe.streams import Streams
from tests.dense import lemma6, square_root, steering
from tests.support import (
    chunk_of,
    gaussian,
    merged,
    parts_of,
    relative_error,
    run_of,
    simulate_small,
    small_system,
    statistics_of,
)

RING = {"neighbours": {"spacing_m": 450, "load": 1}}
EVERY = ["conventional/ls", "short-term/lmmse/relaxed", "long-term/lmmse/relaxed", "repeater/lmmse"]
REPEATERS = {"repeaters": {"gain_db": 75}, "pilots": {"repeater_repeats": 4}}
LINKS = pytest.mark.parametrize("link", ["uplink", "downlink"])
SECTORS = {"bs": {"element": "tr38901", "tilt_deg": 6}}
# Every link is in sight, in free space, and does not fade.
STEADY = {
    "specular_paths": 1,
    "ue_bs": {"los": "always", "extra_loss_db": 0},
    "microcell": {"los_slope_db": 20, "los_shadowing_db": 0, "rician_factor_db": 150},
}


def rates(schemes=EVERY, **system):
    result = simulate_small(schemes=schemes, system=merged(REPEATERS, system))
    return result["se_ergodic_upper"].values


@LINKS
def test_a_load_of_zero_is_a_lone_cell(link):
    site = {"radio": {"link": link}, **SECTORS}
    idle = rates(**site, neighbours={"spacing_m": 450, "load": 0})
    np.testing.assert_array_equal(idle, rates(**site))


@LINKS
def test_a_noise_rise_is_a_noise_figure_to_all_but_an_amplifier(link):
    loud = {"gain_db": 95, "max_output_dbm": 60}
    risen = rates(radio={"link": link}, repeaters=loud, neighbours={"noise_rise_db": 6})
    noisy = {"link": link, "noise_figure_db": 13}
    noisy |= {"ue_noise_figure_db": 13} if link == "downlink" else {}
    at_the_ends = rates(radio=noisy, repeaters=loud)
    np.testing.assert_allclose(risen[:3], at_the_ends[:3], rtol=2e-3)
    assert risen[3].mean() < 0.99 * at_the_ends[3].mean()
    everywhere = rates(radio=noisy, repeaters=loud | {"noise_figure_db": 13})
    np.testing.assert_allclose(risen[3], everywhere[3], rtol=2e-3)


@pytest.mark.parametrize("power_dbm", [None, 36])
def test_one_neighbour_in_free_space(power_dbm):
    result = simulate_small(
        schemes="conventional/perfect",
        system={
            "bs": {"antennas": 1},
            "users": {"count": 1, "positions_m": [[300, 0, 10]]},
            "propagation": STEADY,
            "radio": {"link": "downlink", "bs_power_mw": 2},
            "neighbours": {"positions_m": [[1300, 0]], "load": 1, "power_dbm": power_dbm},
        },
    )
    ours = 2 * 10**-3.018 / 300**2
    theirs = (10**3.6 if power_dbm else 2) * 10**-3.018 / 1000**2
    np.testing.assert_allclose(result["sinr"], ours / (theirs + 10**-10.7), rtol=1e-4)
    np.testing.assert_allclose(result["other_cell_lead_db"], 10 * np.log10(theirs / ours))


def test_a_downlink_with_true_channels_ignores_the_uplinks_interference():
    def downlink(estimator, p0_dbm):
        schemes = [f"{x}/{estimator}" for x in ("conventional", "repeater")]
        schemes += [f"{x}-term/{estimator}/relaxed" for x in ("short", "long")]
        return rates(
            schemes,
            radio={"link": "downlink"},
            repeaters={"max_output_dbm": 60},
            # A hop that fades is drawn in the noise's own basis, so its draws would differ.
            propagation={"specular_paths": 1, "ris_bs": {"rician_loss_db": -150}},
            neighbours=RING["neighbours"] | {"uplink_p0_dbm": p0_dbm},
        )

    np.testing.assert_allclose(downlink("perfect", 0), downlink("perfect", -200), rtol=1e-3)
    assert downlink("lmmse", 0).mean() < 0.99 * downlink("lmmse", -200).mean()


def test_their_ues_follow_fractional_power_control():
    system = small_system(**RING, radio={"max_power_mw": 200, "bandwidth_hz": 18e6})
    assert power_share(100, system) == pytest.approx(10 ** ((-90 + 20 + 80) / 10) / 200)
    assert power_share(150, system) == 1


def test_a_ring_has_six_sites_and_ours_has_two_more_sectors():
    system = small_system(**RING, bs={"element": "tr38901", "boresight_deg": 90})
    assert site_positions(system)[1] == pytest.approx((0, 450))
    cells = other_cells(system)
    assert [(x.site, x.boresight_deg) for x in cells[:3]] == [(0, 210), (0, 330), (1, 90)]
    assert len(cells) == 20
    assert np.pi * cells[0].radius_m ** 2 == pytest.approx(np.sqrt(3) / 2 * 450**2)
    assert len(other_cells(small_system(**RING))) == 6


def test_our_other_sectors_have_our_own_links_through_their_patterns():
    site = {"bs": {"element": "tr38901", "tilt_deg": 6, "gain_dbi": 2}, **RING}
    drop = statistics_of(small_system(**site)).drop
    turned = statistics_of(small_system(**merged(site, {"bs": {"boresight_deg": 120}}))).received
    np.testing.assert_allclose(drop.links[CELL_UE].gain_db[0], turned.ue_bs.gain_db, atol=1e-2)


def test_a_higher_load_adds_cells_to_those_of_a_lower():
    def busy(load):
        system = small_system(neighbours={"spacing_m": 450, "load": load})
        return np.array([statistics_of(system, n).drop.sending[CELL] for n in range(40)])

    few = busy(0.25)
    assert few.mean() == pytest.approx(0.25, abs=3 * np.sqrt(0.25 * 0.75 / few.size))
    assert (few <= busy(0.6)).all()


def factors(links, index, grid):
    """One link's specular vectors, and a root of its diffuse covariance."""
    end = links.arrival
    paths = zip(end.path_azimuth_deg[index], end.path_elevation_deg[index], strict=True)
    specular = np.sqrt(links.path_power[index])[:, None] * [steering(grid, *x) for x in paths]
    diffuse = lemma6(grid, end.azimuth_deg[index], end.elevation_deg[index], 15, 15)
    return specular, square_root(links.diffuse_power[index] * diffuse)


def covariance(statistics, kind, grid, *array):
    """Σ share·R̄ over the senders."""
    total = np.zeros((grid.size, grid.size), complex)
    for sender, share in enumerate(statistics.drop.sending[kind.source]):
        specular, root = factors(statistics.drop.links[kind], (sender, *array), grid)
        total += share * (specular.T @ specular.conj() + root @ root)
    return total


def sent(statistics, name, blocks):
    """The chunk, what a scheme made of it, and unit combiners."""
    chunk = chunk_of(statistics, blocks)
    channels, estimates, reflections, _ = build(
        parts_of(statistics), run_of(name, statistics)
    ).transmit(chunk)
    rows = estimates.astype(complex)
    vectors = np.linalg.solve(rows @ rows.conj().swapaxes(1, 2) + np.eye(rows.shape[1]), rows)
    return chunk, channels, reflections, vectors / np.linalg.norm(vectors, axis=2, keepdims=True)


LOUD = {
    "neighbours": {"positions_m": [[330, 90], [200, -260]], "load": 1, "uplink_p0_dbm": -40},
    "propagation": {"ue_bs": {"extra_loss_db": 50}, "microcell": {"los_range_m": 500}},
}


def through_devices(**changes):
    """A drop whose devices hear the neighbours far better than the BS and the UEs do."""
    system = small_system(**LOUD, **changes)
    drop = draw_drop(system, Streams(1, 0))
    weakened = {OTHER_UE_BS: 70, CELL_UE: 10, RIS.from_other_ues: -10}
    links = {
        x: replace(drop.links[x], gain_db=drop.links[x].gain_db - db) for x, db in weakened.items()
    }
    return statistics_of(system, drawn=drop.with_links(links))


DEVICES = {
    "held": ({}, None, "long-term/lmmse/relaxed"),
    "set in each block": ({"hardware": {"loss_db": 2}}, None, "short-term/lmmse/relaxed"),
    "active": ({"amplifier": {"gain_db": 30}}, RIS, "short-term/lmmse/relaxed"),
    "repeater": ({}, REPEATER, "repeater/lmmse"),
}


@LINKS
@pytest.mark.parametrize(("ris", "device", "scheme"), DEVICES.values(), ids=DEVICES)
def test_each_blocks_noise_is_the_literal_sum(link, ris, device, scheme, monkeypatch):
    monkeypatch.setattr("rispipe.engine.channels.block_noise._UNHEARD", 0)
    monkeypatch.setattr("rispipe.engine.channels.block_noise._TRUNCATION", 1e-9)
    whole = through_devices(**REPEATERS, ris=ris, radio={"link": link})
    statistics = whole.with_amplifying(device)
    system = statistics.system
    radio = system.radio
    chunk, _, reflections, vectors = sent(statistics, scheme, 5)
    heard = BlockNoise(statistics).heard(chunk, reflections, vectors).noise
    grid = system.ris.envelope
    sigma2 = 10**-10.7
    own_noise = sigma2 * np.eye(grid.size) if device else 0
    gains = statistics.amplification.gains if device else np.ones(2)
    if link == "uplink":
        others = radio.max_power_mw / sigma2 * covariance(statistics, OTHER_UE_BS, system.bs.grid)
        assert relative_error(statistics.background.extra, others) < 1e-9
        at_antennas = statistics.noise.whitened(vectors)
        direct = np.vecdot(at_antennas, at_antennas @ (others + np.eye(8)).T).real
    else:
        cells = statistics.drop.links[CELL_UE].gain.sum(axis=0)
        direct = 1 + radio.bs_power_mw * cells / sigma2
    passed_on = 0
    for index, surface in enumerate(chunk.surfaces):
        phases = np.atleast_2d(reflections[index])[:, None]
        if link == "uplink":  # the engine's G has the gain, the loss and p/σ² in it
            reached = vectors.conj() @ surface.dense_onward() * phases / radio.max_power_mw**0.5
            taken = radio.max_power_mw * covariance(statistics, RIS.from_other_ues, grid, index)
        else:
            amplitude = np.sqrt(gains[index] * system.ris.hardware.efficiency / sigma2)
            reached = amplitude * surface.incident * phases
            taken = radio.bs_power_mw * covariance(statistics, RIS.from_cells, grid, index)
        passed_on += np.sum(reached @ (taken + own_noise) * reached.conj(), axis=2).real
    assert (passed_on / direct).max() > 0.1
    mean = statistics.receivers.at_ues if link == "downlink" else 1
    np.testing.assert_allclose(heard * mean, direct + passed_on, rtol=1e-3)


@LINKS
def test_the_modes_that_are_left_out_add_under_a_hundredth_for_each_ris(link, monkeypatch):
    statistics = through_devices(radio={"link": link})
    chunk, _, reflections, vectors = sent(statistics, "long-term/lmmse/relaxed", 100)
    fast = BlockNoise(statistics).heard(chunk, reflections, vectors).noise
    monkeypatch.setattr("rispipe.engine.channels.block_noise._UNHEARD", 0)
    monkeypatch.setattr("rispipe.engine.channels.block_noise._TRUNCATION", 1e-9)
    whole = BlockNoise(statistics).heard(chunk, reflections, vectors).noise
    np.testing.assert_allclose(fast.mean(axis=0), whole.mean(axis=0), rtol=0.02)


@LINKS
def test_the_neighbours_count_toward_an_amplifiers_output_limit(link):
    site = merged(REPEATERS, {"repeaters": {"gain_db": 150}, "radio": {"link": link}})
    statistics = statistics_of(small_system(**LOUD, **site)).with_amplifying(REPEATER)
    drop = statistics.drop
    radio = statistics.system.radio
    taken = drop.ue_ris.gain.sum(axis=0)
    taken = radio.max_power_mw * (
        taken + drop.sending[OTHER_UE] @ drop.links[RIS.from_other_ues].gain
    )
    if link == "downlink":
        sent_down = 8 * drop.ris_bs.gain + drop.links[RIS.from_cells].gain.sum(axis=0)
        taken = np.maximum(taken, radio.bs_power_mw * sent_down)
    np.testing.assert_allclose(statistics.amplification.gains * (taken + 10**-10.7), 10**2.4)


def real_channels(statistics, kind, grid, blocks, rng, *array):
    """Of each of the neighbours' UEs at its own power, `[B, J, elements]`."""
    channels = []
    for sender, share in enumerate(statistics.drop.sending[kind.source]):
        specular, root = factors(statistics.drop.links[kind], (sender, *array), grid)
        phasors = np.exp(2j * np.pi * rng.random((blocks, len(specular))))
        channels.append(
            share**0.5 * (phasors @ specular + gaussian(rng, blocks, grid.size) @ root.T)
        )
    return np.stack(channels, axis=1)


def gaussian_and_real_rates(system, device, scheme, drop, blocks=200):
    """Each UE's, in bit/s/Hz, with the same combiners."""
    statistics = statistics_of(system, drop).with_amplifying(device)
    system = statistics.system
    rng = np.random.default_rng(drop)
    chunk, channels, reflections, vectors = sent(statistics, scheme, blocks)
    heard = BlockNoise(statistics).heard(chunk, reflections, vectors)
    others = real_channels(statistics, OTHER_UE_BS, system.bs.grid, blocks, rng)
    others = statistics.noise.whitened(others) * system.radio.full_power_snr**0.5
    noise = np.linalg.norm(statistics.noise.whitened(vectors), axis=2) ** 2
    for index, phases in enumerate(reflections):
        onward = chunk.surfaces[index].dense_onward()
        taken = real_channels(
            statistics, RIS.from_other_ues, system.ris.envelope, blocks, rng, index
        )
        others += taken * phases @ onward.swapaxes(1, 2)
        if device:
            noise += (
                np.linalg.norm(vectors.conj() @ onward, axis=2) ** 2 / system.radio.full_power_snr
            )
    noise += np.sum(np.abs(vectors.conj() @ others.swapaxes(1, 2)) ** 2, axis=2)
    squares = np.abs(vectors.conj() @ channels.swapaxes(1, 2)) ** 2
    own = np.diagonal(squares, axis1=1, axis2=2)
    leaked = squares.sum(axis=2) - own
    return [
        np.log2(1 + own / (leaked + x)).mean(axis=0) for x in (heard.noise if heard else 1, noise)
    ]


@pytest.mark.parametrize(
    ("device", "scheme", "most_bits"),
    [
        (None, "conventional/perfect", 0.05),
        (None, "long-term/perfect/relaxed", 0.05),
        (REPEATER, "repeater/perfect", 0.2),
    ],
)
def test_the_gaussian_gives_the_rates_of_their_real_channels(device, scheme, most_bits):
    """It is the mean of what they send, so it can only err on the low side."""
    system = small_system(**RING, **REPEATERS, bs={"antennas": 32}, radio={"max_power_mw": 100})
    drops = [gaussian_and_real_rates(system, device, scheme, drop) for drop in range(6)]
    gaussian_rate, real_rate = np.mean(drops, axis=(0, 2))
    assert 0 < real_rate - gaussian_rate < most_bits
