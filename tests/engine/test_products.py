"""The product kernel agrees with NumPy, whatever the shapes, strides and kind of CPU."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest

from rispipe.engine.numerics.products import each_inner, each_times, each_user_times, rows_times
from tests.support import gaussian

# On both sides of every panel's size.
HEIGHTS, DEPTHS = (0, 1, 3, 4, 5, 50), (0, 1, 7)
WIDTHS = (0, 1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 24, 25, 31, 32, 33, 41, 100)
KINDS = {"single": ("F", "F"), "real": ("F", "f"), "double": ("D", "D"), "mixed": ("F", "D")}
LAYOUTS = (
    lambda x: x,
    np.asfortranarray,
    lambda x: x[::-1, ::-1, ::-1].copy()[::-1, ::-1, ::-1],
)


def sample(rng, kind, *shape):
    values = gaussian(rng, *shape)
    return (values.real if kind == "f" else values).astype(kind)


def assert_close(result, expected):
    assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
    np.testing.assert_allclose(result, expected, rtol=0, atol=100 * np.finfo(result.dtype).eps)


@pytest.mark.parametrize("kinds", KINDS.values(), ids=KINDS)
def test_large_products_agree_too(kinds):
    rng = np.random.default_rng(0)
    left, right = sample(rng, kinds[0], 2, 5, 600) / 600, sample(rng, kinds[1], 2, 600, 600)
    assert_close(each_times(left, right), left @ right)
    assert_close(each_inner(left, right), left @ right.conj().swapaxes(1, 2))
    users = left.swapaxes(0, 1)
    total = np.ones(users.shape, (left @ right).dtype)
    assert_close(each_user_times(users, right, total), 1 + (left @ right).swapaxes(0, 1))


@pytest.mark.parametrize("kinds", KINDS.values(), ids=KINDS)
def test_products_agree_with_numpy_and_write_nothing_else(kinds):
    rng = np.random.default_rng(0)
    for height, depth, width, laid_out in itertools.product(HEIGHTS, DEPTHS, WIDTHS, LAYOUTS):
        left = laid_out(sample(rng, kinds[0], 2, height, depth))
        right = laid_out(sample(rng, kinds[1], 2, depth, width))
        expected = left @ right
        assert_close(each_times(left, right), expected)
        assert_close(each_inner(left, right.conj().swapaxes(1, 2)), expected)
        assert_close(each_user_times(left.swapaxes(0, 1), right), expected.swapaxes(0, 1))
        assert_close(rows_times(left, right[0]), left @ right[0])

        frame = laid_out(sample(rng, expected.dtype.char, 2, height + 2, width + 2))
        total = frame + np.pad(expected, [(0, 0), (1, 1), (1, 1)])
        each_times(left, right, frame[:, 1:-1, 1:-1])
        assert_close(frame, total)


@pytest.mark.parametrize(
    ("right", "total"), [((2, 5, 9), (2, 3, 9)), ((1, 4, 9), (2, 3, 9)), ((2, 4, 9), (2, 3, 8))]
)
def test_shapes_that_do_not_fit_are_refused(right, total):
    with pytest.raises(ValueError, match="cannot multiply"):
        each_times(np.ones((2, 3, 4), "F"), np.ones(right, "F"), np.ones(total, "F"))


@pytest.mark.slow
def test_the_panels_of_a_cpu_with_narrow_registers_agree_too(tmp_path):
    narrow = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "pytest", "-q", __file__, "-k", "agree_with_numpy"]
    done = subprocess.run(command, env=os.environ | narrow, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
