"""A user's beamformer, which goes from each slot's pilots straight to phases and BS vectors."""

import math
from dataclasses import dataclass

import numpy as np

from rispipe.arrays import Array, squared_norms
from rispipe.engine.algorithms import Beamformer
from rispipe.engine.channels.fading import Chunk
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.estimation.own_estimates import Pilots
from rispipe.engine.estimation.trainings import Trainings
from rispipe.engine.phases.hardware import Elements
from rispipe.engine.schemes.scheme import Transmission, sampled_error_covariance
from rispipe.streams import Streams


@dataclass(frozen=True)
class Beamformed:
    """The scheme's estimator serves only to report the estimation errors."""

    trainings: Trainings
    _beamformer: Beamformer
    _hardware: Elements
    _streams: Streams
    gap_db = math.nan
    adapts = True

    @property
    def statistics(self) -> DropStatistics:
        return self.trainings.statistics

    def transmit(self, chunk: Chunk) -> Transmission:
        receivers = self.statistics.receivers
        phases, vectors = self._beamformer(self.trainings.pilots(chunk), chunk.subbands, receivers)
        if receivers.whitening_misleads:  # it saw whitened pilots, and the precoders meet no filter
            mapped = receivers.at_bs.whitened(vectors)
            scales = squared_norms(vectors) / (squared_norms(mapped) + np.finfo(float).tiny)
            vectors = mapped * np.sqrt(scales)[..., None]
        coefficients = chunk.in_each_block(self._hardware.realise(phases).astype(np.complex64))
        reflections = self.statistics.layout.split(coefficients)
        estimates = self.trainings.estimate_all_users(chunk).overall(coefficients)
        return Transmission(chunk.overall(reflections), estimates, reflections, vectors)

    def pilots(self, chunk: Chunk, sent: Transmission) -> Pilots:
        return self.trainings.pilots(chunk)

    def error_covariance(self) -> Array:
        return sampled_error_covariance(self, self._streams)
