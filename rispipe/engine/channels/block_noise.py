"""The noise at each stream's receiver in each block, including what the devices add.

A device reflects the other cells' signals with its current phases, and an amplifier also adds noise
of its own. Both fade with the channels, so the noise differs from block to block.
"""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array, squared_norms
from rispipe.engine.channels.fading import Chunk, RisChannels
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.numerics.factors import smallest_factor
from rispipe.engine.numerics.products import rows_times
from rispipe.propagation import lags

# The share of the neighbours' power at a device that may be left out; and so may any of its modes
# that would add under this share of the mean noise, even with phases that aim at it.
_TRUNCATION = 1e-3
_UNHEARD = 0.01


class ReceiverNoise(NamedTuple):
    """The noise and the relayed power of each stream in each block, both `[B, K]`."""

    noise: Array  # n_k, in the units of `Receivers.dual`
    relayed_mw: Array  # what the devices send of the stream, if it has all the power


def _neighbour_modes(statistics: DropStatistics, index: int) -> Array:
    """Return a factor `[N, rank]` of the covariance of the other cells' data at one device."""
    radio = statistics.system.radio
    ris = statistics.surfaces[index]
    if radio.is_downlink:
        heard = statistics.interference.downlink
        power = heard.links_mw[index] * statistics.reflected_gain(index)
        power /= radio.noise_mw(radio.ue_noise_figure_db)
        to_ues = statistics.received.ue_ris.gain[:, index] / statistics.receivers.at_ues
        reach = power * ris.grid.size * to_ues.max()
    else:
        heard = statistics.interference.uplink
        power = heard.links_mw[index] / radio.max_power_mw
        reach = power * ris.mode_powers.sum()
    rows = np.zeros((0, ris.grid.size))
    if heard.tables is not None and reach * ris.grid.size > _UNHEARD:
        rows = smallest_factor(lags.patch_table(heard.tables[index], ris.grid.shape), _TRUNCATION)
        rows = rows[reach * squared_norms(rows) > _UNHEARD]
    return np.ascontiguousarray(np.sqrt(power) * rows.T, np.complex64)


class BlockNoise:
    """Computes that noise for all the schemes that share one drop's statistics."""

    def __init__(self, statistics: DropStatistics) -> None:
        self._statistics = statistics
        self._modes: dict[int, Array] = {}

    def _relaying_devices(
        self, chunk: Chunk, reflections: list[Array]
    ) -> list[tuple[RisChannels, Array, Array]]:
        """List each device that relays any interference, with its coefficients and that factor."""
        relaying = []
        for index, reflection in enumerate(reflections if self._statistics.drop.sending else ()):
            if index not in self._modes:
                self._modes[index] = _neighbour_modes(self._statistics, index)
            if self._modes[index].size:
                relaying.append((chunk.surfaces[index], reflection, self._modes[index]))
        return relaying

    def heard(self, chunk: Chunk, reflections: list[Array], vectors: Array) -> ReceiverNoise | None:
        """Return the noise for the combiners or precoders `vectors` `[B, K, M]`.

        Returns None if the noise equals its mean in every block.
        """
        statistics = self._statistics
        relaying = self._relaying_devices(chunk, reflections)
        if not relaying and not statistics.amplification:
            return None
        energies = squared_norms(vectors)
        unit = (vectors * np.where(energies > 0, energies, 1)[..., None] ** -0.5).astype(
            np.complex64
        )
        if statistics.system.radio.is_downlink:
            noise, relayed_mw = self._at_ues(chunk, unit)
            for ris, reflection, modes in relaying:
                reflected = ris.incident * np.atleast_2d(reflection)[:, None].astype(np.complex64)
                noise += squared_norms(rows_times(reflected, modes))
            return ReceiverNoise(noise / statistics.receivers.at_ues, relayed_mw)
        noise, relayed_mw = self._at_bs(chunk, unit)
        for ris, reflection, modes in relaying:
            noise += ris.relayed_power(unit, reflection, modes)
        # A UE that the BS knows nothing of has no vector, and no use for these.
        return ReceiverNoise(np.where(energies > 0, noise, 1.0), relayed_mw)

    def _at_ues(self, chunk: Chunk, unit: Array) -> ReceiverNoise:
        """Return the downlink noise over a UE's thermal noise, without the relayed interference."""
        statistics = self._statistics
        radio = statistics.system.radio
        noise = np.tile(1 + statistics.interference.at_ues, (len(unit), 1))
        if not (amplified := statistics.amplification):
            return ReceiverNoise(noise, np.zeros_like(noise))
        collected = np.stack([squared_norms(ris.incident) for ris in chunk.surfaces], axis=-1)
        reaching = (
            _amplifier_noise_gain(chunk, statistics.noise.unwhitened(unit)) / radio.full_power_snr
        )
        return ReceiverNoise(noise + collected @ amplified.at_ues, radio.bs_power_mw * reaching)

    def _at_bs(self, chunk: Chunk, unit: Array) -> ReceiverNoise:
        """Return the uplink noise over the BS's mean noise, without the relayed interference."""
        statistics = self._statistics
        if not (amplified := statistics.amplification):
            return ReceiverNoise(np.ones(unit.shape[:2]), np.zeros(unit.shape[:2]))
        direct = squared_norms(statistics.background.unwhitened(statistics.noise.whitened(unit)))
        noise = direct + amplified.element_noise * _amplifier_noise_gain(chunk, unit)
        return ReceiverNoise(noise, np.broadcast_to(amplified.relayed_mw, noise.shape))


def _amplifier_noise_gain(chunk: Chunk, whitened: Array) -> Array:
    return np.asarray(
        np.sum([ris.amplifier_noise_gain(whitened) for ris in chunk.surfaces], axis=0, dtype=float)
    )
