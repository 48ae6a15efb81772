"""What the engine asks of every scheme."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.chunk_sizes import CALIBRATION_BLOCKS
from rispipe.engine.channels.fading import Chunk, chunks
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.settings.pilot_lengths import pilot_length, pilot_setting
from rispipe.settings.schemes import Scheme
from rispipe.settings.system import Device, System
from rispipe.streams import Streams


class Transmission(NamedTuple):
    """What one scheme makes of a chunk."""

    channels: Array  # b [B, K, M]
    estimates: Array  # b̂ [B, K, M]
    reflections: list[Array]  # for each RIS, [N] or [B, N]


class Run(NamedTuple):
    """A scheme with its pilots."""

    scheme: Scheme
    pilot_length: int
    subsurface: tuple[int, int] | None

    @classmethod
    def of(cls, scheme: Scheme, system: System, devices: Sequence[Device]) -> "Run":
        setting = pilot_setting(system, scheme.operation)
        length = pilot_length(setting, system.users.count, devices)
        return cls(scheme, length, setting if isinstance(setting, tuple) else None)


class BuiltScheme(Protocol):
    @property
    def gap_db(self) -> float:
        """How far its tile rule stayed below Lemma 1's bound; NaN with none."""

    def transmit(self, chunk: Chunk) -> Transmission: ...

    def error_covariance(self) -> Array:
        """Σ_k E{(b_k − b̂_k)(b_k − b̂_k)ᴴ}, `[M, M]`."""


def sampled_error_covariance(
    scheme: BuiltScheme, statistics: DropStatistics, streams: Streams
) -> Array:
    """For phases that depend on the estimates, which leaves no closed form."""
    antennas = statistics.system.bs.antennas
    total = np.zeros((antennas, antennas), complex)
    for chunk in chunks(statistics, streams.apart("calibration"), CALIBRATION_BLOCKS):
        channels, estimates, _ = scheme.transmit(chunk)
        errors = (channels - estimates).reshape(-1, antennas).astype(complex)
        total += errors.T @ errors.conj()
    return total / CALIBRATION_BLOCKS
