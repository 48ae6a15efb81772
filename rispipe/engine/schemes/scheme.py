"""The interface of a scheme, and the simplest scheme, whose phases never change."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.chunk_sizes import CALIBRATION_BLOCKS
from rispipe.engine.channels.fading import Chunk, unreported_chunks
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.estimation.cascaded_estimators import CascadedEstimators
from rispipe.engine.estimation.overall_estimates import OverallEstimation
from rispipe.engine.estimation.own_estimates import Pilots
from rispipe.streams import Streams


class Transmission(NamedTuple):
    """The overall channels of a chunk under one scheme, and the BS's estimates of them."""

    channels: Array  # b [B, K, M]
    estimates: Array  # b̂ [B, K, M]
    reflections: list[Array]  # for each RIS, [N] or [B, N]
    vectors: Array | None = None  # [B, K, M], if it has its own in place of every combiner's


class BuiltScheme(Protocol):
    """A scheme that is ready to run on the blocks of one drop."""

    @property
    def statistics(self) -> DropStatistics:
        """The drop's statistics behind this scheme's analog beams.

        Its chunks are drawn from these.
        """

    @property
    def adapts(self) -> bool:
        """Whether it sets the RISs in each slot. If not, one sub-band represents the whole band."""

    @property
    def gap_db(self) -> float:
        """How far its tile rule's gain lies below Lemma 1's bound, or NaN if it has no tile
        rule.
        """

    @property
    def cascaded_estimators(self) -> CascadedEstimators | None:
        """Its estimators of the cascaded channels, if it sends short-term pilots."""

    def transmit(self, chunk: Chunk) -> Transmission: ...

    def pilots(self, chunk: Chunk, sent: Transmission) -> Pilots:
        """Return the pilots from which the BS made the transmission `sent`, for a data set."""

    def error_covariance(self) -> Array:
        """Return Σ_k E{(b_k − b̂_k)(b_k − b̂_k)ᴴ} `[M, M]`, scaled as by `Receivers.dual`."""


class AdaptingScheme(BuiltScheme, Protocol):
    def choose(self, chunk: Chunk) -> list[Array]:
        """Return only the reflection coefficients, `[B, N]` for each RIS."""


def sampled_error_covariance(scheme: BuiltScheme, streams: Streams) -> Array:
    """Measure the summed covariance `[M, M]` of the estimation errors on unreported blocks.

    It has no closed form if the phases depend on the estimates.
    """
    statistics = scheme.statistics
    antennas = statistics.system.bs.outputs
    total = np.zeros((antennas, antennas), complex)
    blocks = 0
    for chunk in unreported_chunks(statistics, streams.apart("calibration"), CALIBRATION_BLOCKS):
        channels, estimates, *_ = scheme.transmit(chunk)
        errors = statistics.receivers.dual(channels - estimates)
        errors = errors.reshape(-1, antennas).astype(complex)
        total = total + errors.T @ errors.conj()
        blocks = blocks + len(channels)
    return np.asarray(total / blocks)


@dataclass(frozen=True)
class FixedScheme:
    """A scheme that applies the same reflection coefficients in every block of the drop."""

    estimation: OverallEstimation
    reflections: list[Array]  # [N] for each RIS, or empty for none
    gap_db: float = math.nan
    cascaded_estimators: CascadedEstimators | None = (
        None  # if it is short-term, and gains by holding its phases
    )
    adapts = False

    @property
    def statistics(self) -> DropStatistics:
        return self.estimation.statistics

    def transmit(self, chunk: Chunk) -> Transmission:
        reflections = self.reflections  # one list for all schemes with the same phases
        channels = chunk.once(reflections, lambda: chunk.overall(reflections))
        estimates = self.estimation.estimate(channels, chunk.pilot_noise)
        return Transmission(channels, estimates, reflections)

    def pilots(self, chunk: Chunk, sent: Transmission) -> Pilots:
        if (
            self.cascaded_estimators
        ):  # so that all drops of a short-term scheme have pilots of one shape
            return self.cascaded_estimators.pilots(chunk)
        return self.estimation.pilots(sent.channels, chunk.pilot_noise)

    def error_covariance(self) -> Array:
        return self.estimation.error_covariance()
