"""Running sums for the expectations in Lemma 2, kept in batches so that their error is known."""

import numpy as np

from rispipe.arrays import Array, squared_norms
from rispipe.link.numerics.compiled import kernel

BATCHES = 10


def batch_sizes(blocks: int) -> Array:
    """How many blocks each batch has. Block i goes to batch i modulo their number."""
    return np.array([len(range(batch, blocks, BATCHES)) for batch in range(min(BATCHES, blocks))])


class Moments:
    """E{v_kᴴ·b_k} and E{|v_kᴴ·b_i|²} in each batch, for unit-norm v_k."""

    def __init__(self, users: int, blocks: int) -> None:
        self._sizes = batch_sizes(blocks)
        self._gain = np.zeros((len(self._sizes), users), complex)
        self._power = np.zeros((len(self._sizes), users, users))

    def add(self, start: int, vectors: Array, conjugate_channels: Array) -> None:
        """Take in blocks `start` onward: v and conj(b), both `[B, K, M]`."""
        products = vectors @ conjugate_channels.swapaxes(1, 2)
        _accumulate(start, products, squared_norms(vectors), self._gain, self._power)

    @property
    def gain(self) -> Array:
        """`[batches, K]`."""
        return np.asarray(self._gain / self._sizes[:, None])

    @property
    def power(self) -> Array:
        """`[batches, K, K]`, indexed by the combiner's UE and then the interferer."""
        return np.asarray(self._power / self._sizes[:, None, None])


@kernel
def _accumulate(start: int, products: Array, energies: Array, gain: Array, power: Array) -> None:
    blocks, users = energies.shape
    for block in range(blocks):
        batch = (start + block) % len(gain)
        for ue in range(users):
            if energies[block, ue] == 0:  # the BS knows nothing of this UE, so it gains nothing
                continue
            scale = 1 / np.sqrt(energies[block, ue])
            gain[batch, ue] += np.conj(products[block, ue, ue]) * scale
            for other in range(users):
                product = products[block, ue, other]
                power[batch, ue, other] += (product.real * scale) ** 2 + (product.imag * scale) ** 2
