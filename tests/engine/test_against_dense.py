"""Given the same channels and noise, the engine agrees with the literal transcription."""

import numpy as np
import pytest

from rispipe.engine.algorithms import algorithms
from rispipe.engine.channels.fading import Chunk
from rispipe.engine.operations import short_term
from rispipe.engine.operations.schemes import Run, Schemes
from rispipe.engine.rates.combiners import COMBINERS, EstimationErrors
from rispipe.engine.rates.hardening_bound import Coupling
from rispipe.engine.rates.jackknife import batch_sizes
from rispipe.engine.rates.moments import Moments
from rispipe.settings.schemes import Scheme
from rispipe.streams import Streams
from tests.dense import Paper
from tests.support import gaussian, relative_error, small_system, statistics_of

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

    def __init__(self, noise):
        self.noise = noise.astype(np.complex64)

    def whole(self, ue):
        return self.noise[:, ue]

    def mixed(self, weights, basis):
        mixes = weights @ self.noise
        return mixes[:, :, 0], mixes[:, :, 1:] @ basis.conj()


def physical_channels(chunk):
    """Each block's (h, f, G)."""
    scale = chunk.statistics.system.radio.full_power_snr**-0.5
    f = np.stack([ris.incident for ris in chunk.surfaces], axis=2).astype(complex)
    G = scale * np.stack([ris.dense_onward() for ris in chunk.surfaces], axis=1)
    return list(zip(scale * chunk.direct.astype(complex), f, G, strict=True))


def dense_short_term(paper, scheme, channels, rng):
    """b, b̂ and the despread noise in units of σ, `[B, K, 1 + LR, M]`."""
    filters, results = paper.short_term_filters(scheme.estimator), []
    for h, f, G in channels:
        noise = np.sqrt(paper.sigma2) * gaussian(rng, paper.T, paper.M, paper.K)
        known = paper.short_term_estimates(filters, paper.despread_short_term(h, f, G, noise))
        if scheme.estimator == "perfect":
            known = h, G * f[:, :, None, :]
        reflections, b_hat = paper.short_term_choice(scheme.phases, *known)
        despread = paper.despread_short_term(0 * h, f, 0 * G, noise) / np.sqrt(paper.sigma2)
        results.append((paper.overall(h, f, G, reflections), b_hat, despread))
    return map(np.array, zip(*results, strict=True))


def dense_fixed(paper, scheme, channels, rng, pilot_length):
    reflections = paper.long_term_phases(scheme.phases) if scheme.phases else []
    filters = paper.fixed_filters(scheme.estimator, reflections, pilot_length // paper.K)
    results = []
    for block in channels:
        b = paper.overall(*block, reflections)
        noise = np.sqrt(paper.sigma2) * gaussian(rng, paper.M, pilot_length)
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
    system, scheme, rng = small_system(**changes), Scheme.parse(name), np.random.default_rng(0)
    statistics, streams = statistics_of(system), Streams(1, 0)
    paper, chunk = Paper(statistics.drop, system), Chunk(statistics, streams, 0, BLOCKS)
    run = Run.of(scheme, system, paper.K, paper.L)
    if scheme.operation == "short-term":
        assert run.pilot_length == paper.T * paper.K
        b, b_hat, noise = dense_short_term(paper, scheme, physical_channels(chunk), rng)
    else:
        b, b_hat, noise = dense_fixed(
            paper, scheme, physical_channels(chunk), rng, run.pilot_length
        )

    def given_noise(chunk, index, count):
        own = noise[:, :, 1 + index * count : 1 + (index + 1) * count]
        return GivenNoise(own @ statistics.surfaces[index].bs_basis.conj())

    monkeypatch.setattr(short_term, "SubsurfaceNoise", given_noise)
    chunk.__dict__["pilot_noise"] = noise[:, :, 0].astype(np.complex64)
    operation, _ = Schemes(statistics, algorithms(), streams).build(run)
    channels, estimates = (x.astype(complex) for x in operation.transmit(chunk)[:2])

    scale = np.sqrt(paper.p / paper.sigma2)
    uses_eigenvectors = scheme.operation == "long-term" and scheme.phases != "zero"
    tolerance = TRUNCATION if uses_eigenvectors else ROUNDING
    assert relative_error(channels, scale * b, axis=-1) < tolerance
    assert relative_error(estimates, scale * b_hat, axis=-1) < tolerance

    error_rows = (b - b_hat).reshape(-1, paper.M)
    errors = error_rows.T @ error_rows.conj() / BLOCKS
    for combiner, function in COMBINERS.items():
        moments = Moments(paper.K, BLOCKS, system.radio)
        vectors = function(estimates, EstimationErrors(lambda: scale**2 * errors))
        moments.add(0, vectors, channels.conj())
        means = (np.average(x, 0, batch_sizes(BLOCKS)) for x in (moments.gain, moments.power))
        sinr = Coupling.from_moments(*means).sinr(np.ones((1, paper.K)))[0]
        expected = paper.sinr([paper.combiner(combiner, block, errors) for block in b_hat], b)
        np.testing.assert_allclose(sinr, expected, rtol=tolerance)
