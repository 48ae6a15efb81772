"""What the engine asks of every way of operating."""

from typing import NamedTuple, Protocol

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.chunk_sizes import CALIBRATION_BLOCKS
from rispipe.engine.channels.fading import Chunk, chunks
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.streams import Streams


class Transmission(NamedTuple):
    """What one scheme makes of a chunk."""

    channels: Array  # b [B, K, M]
    estimates: Array  # b̂ [B, K, M]
    reflections: list[Array]  # for each RIS, [N] or [B, N]


class Operation(Protocol):
    def transmit(self, chunk: Chunk) -> Transmission: ...

    def error_covariance(self) -> Array:
        """Σ_k E{(b_k − b̂_k)(b_k − b̂_k)ᴴ}, `[M, M]`."""


def sampled_error_covariance(
    operation: Operation, statistics: DropStatistics, streams: Streams
) -> Array:
    """For phases that depend on the estimates, which leaves no closed form."""
    antennas = statistics.system.bs.antennas
    total = np.zeros((antennas, antennas), complex)
    for chunk in chunks(statistics, streams.apart("calibration"), CALIBRATION_BLOCKS):
        channels, estimates, _ = operation.transmit(chunk)
        errors = (channels - estimates).reshape(-1, antennas).astype(complex)
        total += errors.T @ errors.conj()
    return total / CALIBRATION_BLOCKS
