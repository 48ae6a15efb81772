"""Running sums of the gains g_ki = v_kᴴ·b_i, for unit-norm combiners v_k, in batches of blocks."""

import numpy as np

from rispipe.arrays import Array, squared_norms
from rispipe.compiled import kernel
from rispipe.engine.channels.block_noise import ReceiverNoise
from rispipe.engine.channels.noise import full_power_in_dual
from rispipe.engine.numerics.products import each_inner
from rispipe.engine.rates.jackknife import all_and_all_but_one, batch_sizes
from rispipe.settings.radio import Radio


class Moments:
    """Accumulates E{g_ki} and E{|g_ki|²}, where k is the wanted stream and i the received one.

    In the downlink, the precoder of UE i is conj(v_i), so the gains are those of the dual uplink,
    transposed. A block's gains are relative to that block's noise, and the means to the mean noise.
    """

    def __init__(self, users: int, slots: int, radio: Radio, subbands: int = 1) -> None:
        self.downlink = radio.is_downlink
        self._full_power = full_power_in_dual(radio, users)
        self.cap = radio.cap_nats
        self.sizes = batch_sizes(slots) * subbands  # a slot has one batch
        self.subbands = subbands
        self._gain = np.zeros((len(self.sizes), users, users), complex)
        self._power = np.zeros((len(self.sizes), users, users))
        self._excess = np.zeros((len(self.sizes), users))  # n_k − 1
        self._log_noise = np.zeros((len(self.sizes), users))
        self.relayed_mw = np.zeros(users)

    def add(
        self,
        start: int,
        vectors: Array,
        channels: Array,
        heard: ReceiverNoise | None = None,
        has_powers: bool = False,
    ) -> Array:
        """Add the slots from `start` onward, and return their squared gains |g_ki|² `[K, K, B]`.

        `vectors` and `channels` are `[B, K, M]`. With `has_powers`, the vectors' lengths already
        set the streams' powers, and they are scaled so that equal power control keeps those.
        """
        products = each_inner(vectors, channels)
        energies = squared_norms(vectors) / self._full_power
        if has_powers:
            if heard:
                heard = heard._replace(relayed_mw=heard.relayed_mw * energies * self._full_power**2)
            energies = np.full_like(energies, self._full_power**-2)
        batches = (start + np.arange(len(vectors)) // self.subbands) % len(self.sizes)
        squares = _accumulate(batches, products, energies, self.downlink, self._gain, self._power)
        if heard:
            np.add.at(self._excess, batches, heard.noise - 1)
            np.add.at(self._log_noise, batches, np.log(heard.noise))
            self.relayed_mw += heard.relayed_mw.sum(axis=0) / self.sizes.sum()
            squares /= heard.noise.T[:, None]
        return squares

    @property
    def _mean_noise(self) -> Array:
        return np.asarray(1 + self._excess.sum(axis=0)[:, None] / self.sizes.sum())

    def noise_gap(self) -> Array:
        """Return ln E{n_k} − E{ln n_k} `[1 + batches, K]`, in nats.

        This is the rate that a receiver loses by not knowing the noise n_k of each block.
        """
        if not self._excess.any():
            return np.zeros((1 + len(self.sizes), len(self.relayed_mw)))
        excess, logs = (
            all_and_all_but_one(x / self.sizes[:, None], self.sizes)
            for x in (self._excess, self._log_noise)
        )
        return np.asarray(np.log1p(excess) - logs)

    @property
    def gains(self) -> Array:
        """The mean gains E{g_ki} of each batch, `[batches, K, K]`."""
        return np.asarray(self._gain / self.sizes[:, None, None] / np.sqrt(self._mean_noise))

    @property
    def gain(self) -> Array:
        """Each UE's own mean gain E{g_kk} in each batch, `[batches, K]`."""
        return np.diagonal(self.gains, axis1=1, axis2=2)

    @property
    def power(self) -> Array:
        """The mean squared gains E{|g_ki|²} of each batch, `[batches, K, K]`."""
        return np.asarray(self._power / self.sizes[:, None, None] / self._mean_noise)

    def variances(self) -> Array:
        """Return Var g_ki `[1 + batches, K, K]`, from all blocks and then without each batch."""
        gain, power = (all_and_all_but_one(x, self.sizes) for x in (self.gains, self.power))
        return np.asarray(np.maximum(power - np.abs(gain) ** 2, 0))  # negative only by rounding


@kernel
def _accumulate(
    batches: Array, products: Array, energies: Array, transposed: bool, gain: Array, power: Array
) -> Array:
    blocks, users = energies.shape
    squares = np.zeros((users, users, blocks))
    for block in range(blocks):
        batch = batches[block]
        for ue in range(users):
            if energies[block, ue] == 0:  # the BS knows nothing of this UE, so it gains nothing
                continue
            scale = 1 / np.sqrt(energies[block, ue])
            for other in range(users):
                product = np.conj(products[block, ue, other]) * scale
                wanted, heard = (other, ue) if transposed else (ue, other)
                squares[wanted, heard, block] = product.real**2 + product.imag**2
                gain[batch, wanted, heard] += product
                power[batch, wanted, heard] += squares[wanted, heard, block]
    return squares
