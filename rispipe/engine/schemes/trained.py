"""The base of the schemes that estimate every UE's channels in each slot, and then set all RISs."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.fading import Chunk
from rispipe.engine.channels.overall import OverallChannels
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.estimation.cascaded_estimators import CascadedEstimators
from rispipe.engine.estimation.own_estimates import Pilots
from rispipe.engine.phases.hardware import Elements
from rispipe.engine.schemes.scheme import Transmission, sampled_error_covariance
from rispipe.streams import Streams


@dataclass(frozen=True)
class TrainedScheme(ABC):
    cascaded_estimators: CascadedEstimators
    _hardware: Elements
    _streams: Streams
    gap_db = math.nan
    adapts = True

    @property
    def statistics(self) -> DropStatistics:
        return self.cascaded_estimators.statistics

    @abstractmethod
    def transmit(self, chunk: Chunk) -> Transmission: ...

    def pilots(self, chunk: Chunk, sent: Transmission) -> Pilots:
        return self.cascaded_estimators.pilots(chunk)

    def error_covariance(self) -> Array:
        return sampled_error_covariance(self, self._streams)

    def _realise(self, chunk: Chunk, phases: Array) -> Array:
        """Turn each slot's phases into the elements' reflection coefficients in each block."""
        return chunk.in_each_block(self._hardware.realise(phases).astype(np.complex64))

    def _send(self, chunk: Chunk, known: OverallChannels, phases: Array) -> Transmission:
        """Apply the phases to the true channels, and to those that the BS has estimated."""
        coefficients = self._realise(chunk, phases)
        reflections = chunk.statistics.layout.split(coefficients)
        return Transmission(chunk.overall(reflections), known.overall(coefficients), reflections)
