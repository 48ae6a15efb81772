"""The noise that each stream's receiver hears in each block, when devices amplify."""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array, squared_norms
from rispipe.engine.channels.fading import Chunk


class Heard(NamedTuple):
    """Each is `[B, K]`."""

    noise: Array  # n_k, in the units of `Receivers.dual`
    relayed_mw: Array  # what the devices send of the stream, if it has all the power


def heard_in(chunk: Chunk, vectors: Array) -> Heard | None:
    """For combiners or precoders `[B, K, M]`. None if nothing amplifies, so that the noise is 1."""
    statistics = chunk.statistics
    radio = statistics.system.radio
    if not (amplified := statistics.amplification):
        return None

    def pickup(whitened: Array) -> Array:
        return np.asarray(np.sum([x.pickup(whitened) for x in chunk.surfaces], axis=0, dtype=float))

    energies = squared_norms(vectors)
    unit = (vectors * np.where(energies > 0, energies, 1)[..., None] ** -0.5).astype(np.complex64)
    if radio.is_downlink:
        collected = np.stack([squared_norms(ris.incident) for ris in chunk.surfaces], axis=-1)
        noise = (1 + collected @ amplified.at_ues) / statistics.receivers.at_ues
        reaching = pickup(statistics.noise.unwhitened(unit)) / radio.full_power_snr
        return Heard(noise, radio.bs_power_mw * reaching)
    # A UE that the BS knows nothing of has no vector, and no use for these.
    thermal = np.where(energies > 0, squared_norms(statistics.noise.whitened(unit)), 1.0)
    relayed = np.broadcast_to(amplified.relayed_mw, energies.shape)
    return Heard(thermal + amplified.element_noise * pickup(unit), relayed)
