import numpy as np
import pytest
import scipy.stats

from rispipe.engine.numerics.gaussian import (
    LANES,
    advance_lanes,
    box_muller,
    complex_normal,
    unit_phasors,
)

COUNT = 20_000_000
STANDARD_ERRORS = 5


@pytest.fixture(scope="module")
def samples():
    return complex_normal(np.random.default_rng(0), (COUNT,))


def test_each_lane_is_numpys_sfc64():
    state = np.random.default_rng(0).bit_generator.random_raw(3 * LANES)
    start, bits = state.reshape(3, LANES).copy(), np.empty(40 * LANES, np.uint64)
    advance_lanes(state, 7, bits)
    for lane in range(LANES):
        generator = np.random.SFC64()
        words = np.append(start[:, lane], np.uint64(7))
        generator.state = generator.state | {"state": {"state": words}}
        np.testing.assert_array_equal(bits[lane::LANES], generator.random_raw(40))


def test_the_series_equal_the_library_functions():
    words = np.random.default_rng(0).integers(-(2**31), 2**31, 200_000, np.int32)
    words[:8] = [0, 0, 2**31 - 1, 2**31 - 1, -(2**31), -(2**31), -1, 1]
    parts = np.empty(len(words), np.float32)
    box_muller(words, parts)
    first, second, actual = words[::2], words[1::2], parts.view(np.complex64)
    energy = -np.log(((first & 0x7FFFFFFF) + 0.5) / 2**31)
    np.testing.assert_allclose(np.abs(actual) ** 2, energy, rtol=2e-6, atol=2e-7)
    direction = np.where(first < 0, -1, 1) * np.exp(1j * np.pi * second / 2**32)
    np.testing.assert_allclose(actual, np.abs(actual) * direction, rtol=1e-6)


@pytest.mark.parametrize(
    ("statistic", "mean", "deviation"),
    [
        (lambda x: x, 0, 1),
        (lambda x: x**2, 0, 2**0.5),
        (lambda x: x**4, 0, 24**0.5),
        (lambda x: np.abs(x) ** 2, 1, 1),
        (lambda x: np.abs(x) ** 4, 2, 20**0.5),
        (lambda x: np.abs(x) ** 6, 6, 684**0.5),
    ],
)
def test_moments(samples, statistic, mean, deviation):
    error = statistic(samples).mean(dtype=complex) - mean
    assert abs(error) < STANDARD_ERRORS * deviation / np.sqrt(COUNT)


@pytest.mark.parametrize("threshold", [1, 2, 3, 4, 4.5, 5])
def test_tails(samples, threshold):
    expected = 2 * COUNT * 2 * scipy.stats.norm.sf(threshold)
    found = np.count_nonzero(np.abs(samples.view(np.float32)) > threshold / np.sqrt(2))
    assert abs(found - expected) < STANDARD_ERRORS * np.sqrt(expected)


@pytest.mark.parametrize("lag", [1, 2, LANES, 16 * LANES])
def test_samples_are_uncorrelated(samples, lag):
    for values in (samples, np.abs(samples) ** 2 - 1):
        product = (values[lag:] * values[:-lag].conj()).mean(dtype=complex)
        assert abs(product) < STANDARD_ERRORS / np.sqrt(COUNT)


def test_the_first_samples_of_many_short_calls_are_normal_too():
    rng = np.random.default_rng(0)
    firsts = np.concatenate([complex_normal(rng, (3,)) for _ in range(5000)])
    assert scipy.stats.kstest(np.sqrt(2) * firsts.view(np.float32), "norm").pvalue > 1e-3


def test_phasors_are_uniform():
    phasors = unit_phasors(np.random.default_rng(0), (100_000,))
    np.testing.assert_allclose(np.abs(phasors), 1, atol=1e-6)
    assert scipy.stats.kstest(np.angle(phasors), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3
