"""The samplers have the stated covariances, and the estimators the stated errors."""

import numpy as np
import pytest

from rispipe.engine.channels.statistics import RIS_TRUNCATION
from rispipe.engine.estimation.estimators import ESTIMATORS
from rispipe.engine.estimation.subsurface_estimator import SubsurfaceEstimator
from rispipe.engine.estimation.subsurface_pilots import ReceivedPilots, SubsurfaceNoise
from rispipe.engine.numerics.factors import fold_matrices, folded_factor
from rispipe.engine.operations.table import build
from rispipe.propagation.correlation import small_angle
from rispipe.propagation.lags import expand
from rispipe.settings.system import Grid
from tests.dense import Paper
from tests.support import (
    chunk_of,
    gaussian,
    paper_system,
    parts_of,
    relative_error,
    run_of,
    small_system,
    statistics_of,
)

BLOCKS = 20_000
# Five standard errors of a sample correlation coefficient.
SAMPLING = 5 / np.sqrt(BLOCKS)


def covariance(left, right=None):
    right = left if right is None else right
    return left.T.astype(complex) @ right.conj() / len(left)


def assert_covariance(samples, expected, tolerance=SAMPLING):
    sizes = np.sqrt(np.diag(expected).real)
    assert np.abs((covariance(samples) - expected) / np.outer(sizes, sizes)).max() < tolerance


def assert_orthogonal(errors, observations):
    sizes = np.outer(errors.std(axis=0), observations.std(axis=0))
    # Products of two fading channels have up to four times a Gaussian's fourth moment.
    assert np.abs(covariance(errors, observations) / sizes).max() < 2 * SAMPLING


@pytest.fixture(scope="module")
def chunk():
    system = small_system(radio={"max_power_mw": 2e4}, propagation={"ue_ris": {"los": "always"}})
    return chunk_of(statistics_of(system), BLOCKS)


@pytest.fixture(scope="module")
def paper(chunk):
    return Paper(chunk.statistics.drop, chunk.statistics.system)


def operation_of(name, chunk):
    run = run_of(name, chunk.statistics)
    return build(parts_of(chunk.statistics), run), run.pilot_length


def test_user_links_have_their_covariance_and_are_independent(chunk, paper):
    scale = np.sqrt(paper.sigma2 / paper.p)
    for k in range(paper.K):
        assert_covariance(scale * chunk.direct[:, k], paper.h[k][2])
        for index, ris in enumerate(chunk.surfaces):
            assert_covariance(ris.incident[:, k], paper.f[k][index][2])
    assert_orthogonal(chunk.direct[:, 0], chunk.direct[:, 1])
    assert_orthogonal(chunk.surfaces[0].incident[:, 0], chunk.surfaces[1].incident[:, 0])
    assert_orthogonal(chunk.direct[:, 0], chunk.pilot_noise[:, 0])


def test_ris_bs_link_has_a_fixed_los_path_and_kronecker_covariance(chunk, paper):
    G = np.sqrt(paper.sigma2 / paper.p) * chunk.surfaces[0].dense_onward()
    los, *others = (path.ravel() for path in paper.Gbar[0])
    expected = np.kron(paper.R_bs[0], paper.R_ris[0].T) + sum(np.outer(x, x.conj()) for x in others)
    assert_covariance(G.reshape(BLOCKS, -1) - los, expected)


def test_specular_paths_fade_in_phase_alone():
    strong = {"los": "always", "rician_loss_db": -80}
    system = small_system(propagation={"specular_paths": 1, "ue_bs": strong})
    direct = chunk_of(statistics_of(system), BLOCKS).direct[:, 0, 0]
    assert np.abs(direct).std() < 1e-3 * np.abs(direct).mean()
    assert abs(direct.mean()) < SAMPLING * np.abs(direct).mean()


def test_reduced_pilot_noise_has_the_joint_covariance_of_the_whole(chunk, paper):
    rng, groups = np.random.default_rng(0), 4
    basis = np.linalg.qr(gaussian(rng, paper.K, paper.M, 3))[0].astype(np.complex64)
    weights = gaussian(rng, paper.K, 4, groups).astype(np.complex64)
    noise = SubsurfaceNoise(chunk, chunk.statistics.surfaces[0], groups)
    first, rest = noise.mixed(np.broadcast_to(weights, (BLOCKS, *weights.shape)), basis)
    for k in range(paper.K):
        seen = np.hstack([rest[:, k].reshape(BLOCKS, -1), first[:, k]])
        view = np.vstack(
            [np.kron(weights[k, 1:], basis[k].conj().T), np.kron(weights[k, 0], np.eye(paper.M))]
        )
        assert_covariance(seen, view @ view.conj().T)


@pytest.mark.parametrize("name", ["conventional/lmmse", "long-term/lmmse/relaxed"])
def test_lemma4_errors_are_orthogonal_to_the_observations(name, chunk, paper):
    operation, length = operation_of(name, chunk)
    channels, estimates, *_ = operation.transmit(chunk)
    observed = np.sqrt(length) * channels + chunk.pilot_noise
    for k in range(paper.K):
        assert_orthogonal((channels - estimates)[:, k], observed[:, k])


def test_lemma3_errors_are_orthogonal_to_the_observations(chunk):
    channels = chunk.surfaces[0]
    (ue,) = channels.statistics.steered
    training = SubsurfaceEstimator(
        channels.statistics, ESTIMATORS["lmmse"], (2, 2), 39, np.ones(24)
    )
    noise = SubsurfaceNoise(chunk, channels.statistics, len(training.members)).whole
    received = ReceivedPilots(channels, training.factor, training.members, [ue], noise).whole[:, 0]
    _, cascade, elements = training.tile(ue, received, chunk.direct[:, ue])
    true = (channels.dense_onward() * channels.incident[:, ue, None])[..., elements]
    errors = true.swapaxes(1, 2) @ training._tiles[ue].from_antennas - cascade.dense().swapaxes(
        1, 2
    )
    for element in range(len(elements)):
        assert_orthogonal(errors[:, element], received[:, element // 4])


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        ("conventional/ls", SAMPLING),
        ("long-term/ew/relaxed", 2 * SAMPLING),
        ("short-term/lmmse/relaxed", 5 / np.sqrt(1000)),  # itself a mean of 1000 blocks
    ],
)
def test_error_covariance_is_that_of_the_errors(name, tolerance, chunk, paper):
    operation, _ = operation_of(name, chunk)
    channels, estimates, *_ = operation.transmit(chunk)
    errors = np.sqrt(paper.K) * (channels - estimates).reshape(-1, paper.M)
    assert_covariance(errors, operation.error_covariance(), tolerance)


def test_factors_leave_out_no_more_than_the_stated_share_of_a_link():
    statistics = statistics_of(paper_system({"propagation": {"specular_paths": 5}}))
    for ris in statistics.surfaces:
        for table, factor in zip(ris.incident.tables, ris.incident.factors, strict=True):
            left_out = expand(table) - factor.dense.T @ factor.dense.conj()
            assert (
                np.abs(np.linalg.eigvalsh(left_out)).sum()
                <= RIS_TRUNCATION * np.trace(expand(table)).real
            )
        diffuse = ris.ris_factor[len(ris.bs_paths) :]
        left_out = np.linalg.eigvalsh(expand(ris.ris_tables[0]) - diffuse.T @ diffuse.conj())
        assert (
            ris.term_powers[0] * np.abs(left_out).mean() <= RIS_TRUNCATION * ris.term_powers.sum()
        )
    for expected, factor in zip(
        expand(statistics.direct.tables), statistics.direct.factors, strict=True
    ):
        assert relative_error(factor.dense.T @ factor.dense.conj(), expected) < 1e-11


@pytest.mark.parametrize(
    ("grid", "spread", "tolerance"),
    [
        (Grid(30, 36, 0.25), 0.26, 1e-5),
        (Grid(30, 36, 0.25), 0, 1e-5),
        (Grid(1, 1100, 0.5), 0.1, 1e-13),
    ],
)
def test_large_arrays_are_factored_as_closely(grid, spread, tolerance):
    table = small_angle(grid, (0.7, -0.2), (spread, spread))
    factor = folded_factor(table, tolerance)
    left_out = np.linalg.eigvalsh(fold_matrices(expand(table)) - factor.T @ factor)
    assert np.abs(left_out).mean() <= max(tolerance, 1e-12)  # or the rounding of this check
