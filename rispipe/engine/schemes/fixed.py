"""The RISs, if any, never change within a drop."""

import math
from dataclasses import dataclass

from rispipe.arrays import Array
from rispipe.engine.channels.fading import Chunk
from rispipe.engine.estimation.overall_estimates import OverallEstimation
from rispipe.engine.schemes.scheme import Transmission


@dataclass(frozen=True)
class FixedScheme:
    estimation: OverallEstimation
    reflections: list[Array]  # [N] for each RIS, or empty for none
    gap_db: float = math.nan
    adapts = False

    def transmit(self, chunk: Chunk) -> Transmission:
        reflections = self.reflections  # one list for all schemes with the same phases
        channels = chunk.once(reflections, lambda: chunk.overall(reflections))
        estimates = self.estimation.estimate(channels, chunk.pilot_noise)
        return Transmission(channels, estimates, reflections)

    def error_covariance(self) -> Array:
        return self.estimation.error_covariance()
