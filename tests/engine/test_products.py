"""The products agree with plain ones, whatever the shapes and strides."""

import itertools

import numpy as np
import pytest

from rispipe.engine.numerics.products import each_user_times, rows_times
from tests.support import gaussian

HEIGHTS = DEPTHS = WIDTHS = (0, 1, 7)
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
def test_products_agree_with_numpy(kinds):
    rng = np.random.default_rng(0)
    for height, depth, width, laid_out in itertools.product(HEIGHTS, DEPTHS, WIDTHS, LAYOUTS):
        left = laid_out(sample(rng, kinds[0], 2, height, depth))
        right = laid_out(sample(rng, kinds[1], 2, depth, width))
        expected = left @ right
        assert_close(each_user_times(left.swapaxes(0, 1), right), expected.swapaxes(0, 1))
        assert_close(rows_times(left, right[0]), left @ right[0])
