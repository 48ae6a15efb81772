"""The noise that each stream's receiver hears in each block, when devices amplify."""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array, squared_norms
from rispipe.engine.channels.fading import Chunk


class Heard(NamedTuple):
    """Each is `[B, K]`, for the whitened vectors v_k."""

    energies: Array  # what each v_k is normalised by: a precoder's power is that of W·v_k
    noise: Array  # n_k, in units of the receiver's own
    relayed_mw: Array  # what the devices send of the stream, if it has all the power


def heard_in(chunk: Chunk, vectors: Array) -> Heard | None:
    """None if nothing amplifies, so that the noise is 1."""
    statistics, radio = chunk.statistics, chunk.statistics.system.radio
    if not (amplified := statistics.amplification):
        return None
    energies = squared_norms(vectors)
    unit = (vectors * np.where(energies > 0, energies, 1)[..., None] ** -0.5).astype(np.complex64)
    # A UE that the BS knows nothing of has no vector, and no use for these.
    thermal = np.where(energies > 0, squared_norms(statistics.noise.whitened(unit)), 1.0)
    pickup = np.sum([ris.pickup(unit) for ris in chunk.surfaces], axis=0, dtype=float)
    if not radio.is_downlink:
        relayed = np.broadcast_to(amplified.relayed_mw, energies.shape)
        return Heard(energies, thermal + amplified.element_noise * pickup, relayed)
    collected = np.stack([squared_norms(ris.incident) for ris in chunk.surfaces], axis=-1)
    relayed = radio.bs_power_mw / radio.full_power_snr * pickup / thermal
    return Heard(energies * thermal, 1 + collected @ amplified.at_ues, relayed)
