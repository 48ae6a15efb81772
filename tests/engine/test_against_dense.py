"""Given the same channels and noise, the engine agrees with the literal transcription."""

import numpy as np
import pytest

from rispipe.engine.channels.block_noise import BlockNoise
from rispipe.engine.operations.table import build
from rispipe.engine.rates.combiners import COMBINERS, EstimationErrors
from rispipe.engine.rates.hardening_bound import Coupling
from rispipe.engine.rates.jackknife import batch_sizes
from rispipe.engine.rates.moments import Moments
from rispipe.engine.schemes import tiles_per_block
from rispipe.settings.operations import Scheme
from tests.dense import Paper, square_root
from tests.support import (
    chunk_of,
    gaussian,
    merged,
    parts_of,
    relative_error,
    run_of,
    small_system,
    statistics_of,
)

BLOCKS = 12
# Samples are single precision (6e-8), and Lemma 1 and RZF amplify their rounding.
ROUNDING = 1e-4
# Long-term eigenvectors come from factors that leave out 1e-5 of a link's power.
TRUNCATION = 1e-3

SYSTEMS = {
    "multipath": {},
    "line of sight": {"propagation": {"specular_paths": 1, "ue_bs": {"los": "always"}}},
    "tiles across sub-surfaces": {"users": {"count": 5}, "ris": {"tile": [4, 3]}},
    "spare tiles": {"ris": {"tile": [2, 2], "subsurface": [4, 3]}},
    "more rank than antennas": {"bs": {"antennas": 2}, "ris": {"subsurface": [1, 1]}},
    "planar, three RISs": {
        "bs": {"antennas": 6, "rows": 2},
        "ris": {"positions_m": [[200, 50], [200, -50], [310, 0]], "subsurface": [2, 3]},
        "pilots": {"power_mw": 300},
    },
    "RISs of two sizes": {"ris": {"rows": [4, 2], "columns": [4, 6]}},
    "two sizes, tiles": {"users": {"count": 5}, "ris": {"rows": [2, 4], "tile": [2, 3]}},
    "faint": {"radio": {"max_power_mw": 1e-6}},
    "loud": {"radio": {"max_power_mw": 1e5}},
}
SCHEMES = [
    *(f"conventional/{estimator}" for estimator in ("lmmse", "ew", "ls", "perfect")),
    *(
        f"{operation}/{variant}"
        for operation in ("short-term", "long-term")
        for variant in (
            "lmmse/relaxed",
            "lmmse/per-element",
            "lmmse/zero",
            "ew/relaxed",
            "ls/relaxed",
            "ls-scaled/relaxed",
            "perfect/relaxed",
        )
    ),
]


class GivenNoise:
    """Stands in for the sampler, looking at one given noise `[B, K, R, M]` in the engine's ways."""

    def __init__(self, noise, ris):
        self.noise = noise.astype(np.complex64)
        self.whole = np.ascontiguousarray(self.noise[:, list(ris.steered)])

    def mixed(self, weights, basis):
        mixes = weights @ self.noise
        return mixes[:, :, 0], mixes[:, :, 1:] @ basis.conj()


def padded(by_ris, chunk, axis):
    size = chunk.statistics.system.ris.envelope.size
    return np.stack([x @ np.eye(x.shape[-1], size, dtype=x.dtype) for x in by_ris], axis)


def noise_of(ris, noise, paper, statistics):
    """A RIS's part of the despread noise `[B, K, 1 + ΣR, M]`, in its own basis."""
    own = [1 + r for r, (i, _) in enumerate(paper.subsurfaces) if statistics.surfaces[i] is ris]
    return noise[:, :, own] @ ris.bs_basis.conj()


def physical_channels(chunk):
    """Each block's (h, f, G)."""
    scale = chunk.statistics.system.radio.full_power_snr**-0.5
    f = padded([ris.incident for ris in chunk.surfaces], chunk, axis=2).astype(complex)
    G = scale * padded([ris.dense_onward() for ris in chunk.surfaces], chunk, axis=1)
    return list(zip(scale * chunk.direct.astype(complex), f, G, strict=True))


def dense_short_term(paper, scheme, channels, rng, later=None):
    """b, b̂ and the despread noise in units of σ, `[B, K, 1 + LR, M]`.

    With the `later` channels, b is that of the old phases on those.
    """
    filters, known, noises = paper.short_term_filters(scheme.estimator), [], []
    for h, f, G in channels:
        noise = square_root(paper.sigma2 * paper.noise) @ gaussian(rng, paper.T, paper.M, paper.K)
        estimates = paper.short_term_estimates(filters, paper.despread_short_term(h, f, G, noise))
        known.append((h, G * f[:, :, None, :]) if scheme.estimator == "perfect" else estimates)
        noises.append(paper.despread_short_term(0 * h, f, 0 * G, noise) / np.sqrt(paper.sigma2))
    b, b_hat, subbands = [], [], paper.system.radio.subbands
    for first in range(0, len(channels), subbands):
        h_hat, H_hat = zip(*known[first : first + subbands], strict=True)
        stacked = np.concatenate(h_hat, axis=1), np.concatenate(H_hat, axis=2)
        reflections, estimates = paper.short_term_choice(scheme.phases, *stacked)
        b += [paper.overall(*x, reflections) for x in (later or channels)[first : first + subbands]]
        b_hat += np.split(estimates, subbands, axis=1)
    return map(np.array, (b, b_hat, noises))


def dense_fixed(paper, scheme, channels, rng, pilot_length):
    reflections = paper.long_term_phases(scheme.phases) if scheme.phases else []
    filters = paper.fixed_filters(scheme.estimator, reflections, pilot_length // paper.K)
    results = []
    for block in channels:
        b = paper.overall(*block, reflections)
        noise = square_root(paper.sigma2 * paper.noise) @ gaussian(rng, paper.M, pilot_length)
        b_hat = (
            b
            if scheme.estimator == "perfect"
            else np.matvec(filters, paper.despread_fixed(b, noise))
        )
        results.append(
            (b, b_hat, paper.despread_fixed(0 * b, noise)[:, None] / np.sqrt(paper.sigma2))
        )
    return map(np.array, zip(*results, strict=True))


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("changes", SYSTEMS.values(), ids=SYSTEMS)
def test_engine_agrees_with_the_literal_equations(changes, name, monkeypatch):
    assert_agreement(statistics_of(small_system(**changes)), name, monkeypatch)


ACTIVE = {
    "by its gain": {"ris": {"amplifier": {"gain_db": 85, "max_output_dbm": 60}}},
    "by its output": {"ris": {"rows": [4, 2], "amplifier": {"gain_db": 120, "max_output_dbm": 55}}},
}


@pytest.mark.parametrize("name", [x for x in SCHEMES if "term" in x and "/ew" not in x])
@pytest.mark.parametrize("changes", ACTIVE.values(), ids=ACTIVE)
def test_it_agrees_in_the_coloured_noise_of_an_active_ris(changes, name, monkeypatch):
    statistics = statistics_of(small_system(**changes))
    assert np.linalg.eigvalsh(statistics.noise.extra).max() > 5
    assert_agreement(statistics, name, monkeypatch)


BEAMS = {
    "a row": {"bs": {"chains": 4}},
    "planar": {"bs": {"antennas": 12, "rows": 3, "chains": 3}},
    "one chain": {"bs": {"chains": 1}, "users": {"count": 1}},
    "active, wide": merged(ACTIVE["by its gain"], {"bs": {"chains": 5}, "radio": {"subbands": 2}}),
}


@pytest.mark.parametrize("name", [x for x in SCHEMES if "/ew" not in x or "short" not in x])
@pytest.mark.parametrize("changes", BEAMS.values(), ids=BEAMS)
def test_it_agrees_behind_analog_beams(changes, name, monkeypatch):
    system = small_system(**changes)
    if not name.startswith("short"):
        system = system.with_setting("radio.subbands", 1)
    if name.startswith("conventional"):
        system = system.with_setting("ris.amplifier", None)
    assert_agreement(statistics_of(system), name, monkeypatch)


WIDE = {"radio": {"subbands": 3, "bandwidth_hz": 5e6}}
MOVING = {
    "users": {"speed_kmh": 30},
    "ris": {"control_delay_ms": 2},
    "pilots": {"long_term_repeats": 2},
}


@pytest.mark.parametrize("name", [x for x in SCHEMES if x.startswith("short")])
@pytest.mark.parametrize("changes", SYSTEMS.values(), ids=SYSTEMS)
def test_it_agrees_with_sub_bands(changes, name, monkeypatch):
    assert_agreement(statistics_of(small_system(**merged(WIDE, changes))), name, monkeypatch)


@pytest.mark.parametrize("name", ["short-term/ls-scaled/relaxed", "short-term/perfect/per-element"])
@pytest.mark.parametrize("band", [{}, WIDE], ids=["narrow", "wide"])
def test_it_agrees_with_old_phases_and_a_second_pilot(band, name, monkeypatch):
    assert_agreement(statistics_of(small_system(**band, **MOVING)), name, monkeypatch)


def dense_delayed(paper, scheme, chunk, rng):
    """It gives the engine the second pilot's noise."""
    now, later = physical_channels(chunk), physical_channels(chunk.later)
    b, _, noise = dense_short_term(paper, scheme, now, rng, later)
    sigma, filters = np.sqrt(paper.sigma2), paper.fixed_filters("ls", [], 2)
    second = sigma * gaussian(rng, len(b), paper.M, 2 * paper.K)
    observed = np.array([paper.despread_fixed(*each) for each in zip(b, second, strict=True)])
    despread = [paper.despread_fixed(0 * b[0], each) / sigma for each in second]
    chunk.later.pilot_noise = np.array(despread, np.complex64, order="C")
    return b, b if scheme.estimator == "perfect" else np.matvec(filters, observed), noise


def assert_agreement(statistics, name, monkeypatch):
    system, scheme, rng = statistics.system, Scheme.parse(name), np.random.default_rng(0)
    paper = Paper(statistics.drop, system)
    run = run_of(name, statistics)
    built = build(parts_of(statistics), run)
    statistics = built.statistics
    if system.bs.has_beams:
        paper.take_beams(statistics.taken_beams)
    chunk = chunk_of(statistics, BLOCKS)
    colouring = square_root(paper.noise)
    blocks = [(h @ colouring.T, f, colouring @ G) for h, f, G in physical_channels(chunk)]
    if system.ris.control_delay_ms:
        assert run.pilot_length == (paper.T + 2) * paper.K
        b, b_hat, noise = dense_delayed(paper, scheme, chunk, rng)
    elif scheme.operation == "short-term":
        assert run.pilot_length == paper.T * paper.K
        b, b_hat, noise = dense_short_term(paper, scheme, blocks, rng)
    else:
        b, b_hat, noise = dense_fixed(paper, scheme, blocks, rng, run.pilot_length)
    whitening = np.linalg.inv(colouring).T
    noise = noise @ whitening

    def given_noise(chunk, ris, count):
        return GivenNoise(noise_of(ris, noise, paper, statistics), ris)

    monkeypatch.setattr(tiles_per_block, "SubsurfaceNoise", given_noise)
    chunk.pilot_noise = noise[:, :, 0].astype(np.complex64)
    transmitted = built.transmit(chunk)
    channels, estimates = (x.astype(complex) for x in transmitted[:2])

    scale = np.sqrt(paper.p / paper.sigma2)
    uses_eigenvectors = scheme.operation == "long-term" and scheme.phases != "zero"
    tolerance = TRUNCATION if uses_eigenvectors else ROUNDING
    assert relative_error(channels, scale * b @ whitening, axis=-1) < tolerance
    assert relative_error(estimates, scale * b_hat @ whitening, axis=-1) < tolerance

    error_rows = (b - b_hat).reshape(-1, paper.M)
    errors = error_rows.T @ error_rows.conj() / len(b)
    for combiner, function in COMBINERS.items():
        if combiner == "zf" and system.bs.outputs < paper.K:  # which a study refuses
            continue
        moments = Moments(paper.K, BLOCKS, system.radio, chunk.subbands)
        vectors = function(
            estimates, EstimationErrors(lambda: scale**2 * whitening.T @ errors @ whitening.T)
        )
        heard = BlockNoise(statistics).heard(chunk, transmitted.reflections, vectors)
        moments.add(0, vectors, channels, heard)
        means = (np.average(x, 0, batch_sizes(BLOCKS)) for x in (moments.gain, moments.power))
        sinr = Coupling.from_moments(*means).sinr(np.ones((1, paper.K)))[0]
        v = [paper.combiner(combiner, block, errors) for block in b_hat]
        noise_mw = np.mean([paper.heard(x, G) for x, (_, _, G) in zip(v, blocks, strict=True)], 0)
        np.testing.assert_allclose(sinr, paper.sinr(v, b, noise_mw), rtol=tolerance)
