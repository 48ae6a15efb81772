"""A scheme in which a plugin turns each slot's pilots straight into phases and BS vectors."""

from dataclasses import dataclass

import numpy as np

from rispipe.arrays import squared_norms
from rispipe.engine.algorithms import Beamformer
from rispipe.engine.channels.fading import Chunk
from rispipe.engine.schemes.scheme import Transmission
from rispipe.engine.schemes.trained import TrainedScheme


@dataclass(frozen=True)
class Beamformed(TrainedScheme):
    """Runs a plugin's beamformer. The scheme's estimator is used only to report the NMSE."""

    _beamformer: Beamformer

    def transmit(self, chunk: Chunk) -> Transmission:
        receivers = self.statistics.receivers
        phases, vectors = self._beamformer(
            self.cascaded_estimators.pilots(chunk), chunk.subbands, receivers
        )
        if (
            receivers.is_downlink_with_coloured_noise
        ):  # it saw whitened pilots, and the precoders meet no filter
            mapped = receivers.at_bs.whitened(vectors)
            scales = squared_norms(vectors) / (squared_norms(mapped) + np.finfo(float).tiny)
            vectors = mapped * np.sqrt(scales)[..., None]
        sent = self._send(chunk, self.cascaded_estimators.estimate_all_users(chunk), phases)
        return sent._replace(vectors=vectors)
