"""Monte Carlo errors, by leaving out one batch of blocks at a time.

Power control makes a rate a nonlinear function of all the blocks, so a plain variance will not do.
"""

import numpy as np

from rispipe.arrays import Array

BATCHES = 10


def batch_sizes(blocks: int) -> Array:
    """Return the number of blocks in each batch. Block i belongs to batch i modulo their number."""
    return np.array([len(range(batch, blocks, BATCHES)) for batch in range(min(BATCHES, blocks))])


def all_and_all_but_one(batches: Array, blocks: Array) -> Array:
    """Return the mean of all blocks, followed by the mean without each batch in turn.

    `batches` `[batches, ...]` has the mean of each batch, and `blocks` its size.
    """
    sizes = blocks.reshape(-1, *[1] * (batches.ndim - 1))
    sums = batches * sizes
    count = blocks.sum()
    total = np.add.accumulate(sums)[-1]  # in one order, whatever the other sizes
    means = np.empty((1 + len(batches), *total.shape), total.dtype)
    means[0] = total / count
    means[1:] = (total - sums) / (count - sizes)
    return means


def memberships(start: int, stop: int, batches: int) -> Array:
    """Mark which of the blocks `start` to `stop` count in each of those means.

    Returns ones and zeros, `[1 + batches, blocks]`.
    """
    return np.asarray(np.arange(start, stop) % batches != np.arange(-1, batches)[:, None], float)


def standard_error(values: Array) -> Array:
    """Return the standard error of `values[0]`, from its leave-one-out versions `values[1:]`."""
    batches = len(values) - 1
    deviations = values[1:] - sum(values[1:]) / batches
    return np.asarray(np.sqrt(sum(deviations**2) * (batches - 1) / batches))


def bias(values: Array) -> Array:
    """Return the bias of `values[0]`, from its leave-one-out versions `values[1:]`."""
    batches = len(values) - 1
    return np.asarray((batches - 1) * (values[1:].mean(axis=0) - values[0]))
