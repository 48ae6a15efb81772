"""Short-term operation with a tile rule: estimate the cascaded channels, and steer anew."""

from typing import NamedTuple

from rispipe.arrays import Array
from rispipe.engine.channels.fading import Chunk, RisChannels
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.estimation.cascaded_estimates import Observation, Training
from rispipe.engine.estimation.estimators import Estimator
from rispipe.engine.estimation.low_rank_cascade import ProductCascade
from rispipe.engine.estimation.overall_estimates import OverallEstimation
from rispipe.engine.estimation.subsurface_pilots import ReceivedPilots, SubsurfaceNoise
from rispipe.engine.operations.operation import Transmission, sampled_error_covariance
from rispipe.engine.phases.tile_by_tile import Steering
from rispipe.engine.phases.tile_rules import PhaseProblem
from rispipe.streams import Streams


class _Truth(NamedTuple):
    """The counterpart of `Observation` for an estimator that knows the channels."""

    channels: RisChannels

    def tile(self, ue: int, direct: Array) -> tuple[Array, ProductCascade, Array]:
        ris = self.channels.statistics
        elements = ris.steered[ue]
        left = self.channels.onward_at_antennas().astype(complex)
        right = ris.ris_factor[:, elements] * self.channels.incident[:, ue, None][..., elements]
        return direct.astype(complex), ProductCascade(left, right), elements

    def add_reflected(self, total: Array, reflection: Array) -> None:
        self.channels.add_reflected(total, reflection)


class Knowledge(NamedTuple):
    """What the BS knows after the pilots of a chunk."""

    direct: Array  # ĥ [B, K, M]
    surfaces: list[Observation | _Truth]
    problems: list[list[PhaseProblem]]  # for each RIS, one for each steered tile


class ShortTermEstimation:
    """One estimator at work on a drop. Schemes that differ only in their phase rule share it."""

    def __init__(
        self,
        statistics: DropStatistics,
        estimator: Estimator,
        subsurface: tuple[int, int],
        pilot_snr: float,
    ) -> None:
        self.statistics = statistics
        self._direct = OverallEstimation(statistics, estimator, pilot_snr, [])
        self._trainings = [
            None if estimator.knows_truth else Training(ris, estimator, subsurface, pilot_snr)
            for ris in statistics.surfaces
        ]

    def observe(self, chunk: Chunk) -> Knowledge:
        return chunk.once(self, lambda: self._observe(chunk))

    def _observe(self, chunk: Chunk) -> Knowledge:
        direct = self._direct.estimate(chunk.direct, chunk.pilot_noise)
        surfaces = [self._observe_surface(chunk, index) for index in range(len(self._trainings))]
        problems = [
            [PhaseProblem(*known.tile(ue, direct[:, ue])) for ue in ris.steered]
            for known, ris in zip(surfaces, self.statistics.surfaces, strict=True)
        ]
        return Knowledge(direct, surfaces, problems)

    def _observe_surface(self, chunk: Chunk, index: int) -> Observation | _Truth:
        training, channels = self._trainings[index], chunk.surfaces[index]
        if training is None:
            return _Truth(channels)
        members, amplitude = training.members, training.amplitude
        received = chunk.once(
            (index, members.tobytes(), len(members), amplitude),
            lambda: ReceivedPilots(
                channels, SubsurfaceNoise(chunk, index, len(members)), members, amplitude
            ),
        )
        return Observation(training, received)


class ShortTermOperation:
    """One estimator with one phase rule."""

    def __init__(
        self, estimation: ShortTermEstimation, steering: Steering, streams: Streams
    ) -> None:
        self._estimation, self._steering, self._streams = estimation, steering, streams

    def transmit(self, chunk: Chunk) -> Transmission:
        knowledge = self._estimation.observe(chunk)
        shape = chunk.blocks, chunk.statistics.system.ris.grid.size
        with_gap = chunk.start == 0 and chunk.streams == self._streams
        reflections = [
            self._steering.configure(problems, shape, chunk.rng("phases", index), with_gap)
            for index, problems in enumerate(knowledge.problems)
        ]
        estimates = knowledge.direct.copy()
        for known, reflection in zip(knowledge.surfaces, reflections, strict=True):
            known.add_reflected(estimates, reflection)
        return Transmission(chunk.overall(reflections), estimates, reflections)

    def error_covariance(self) -> Array:
        return sampled_error_covariance(self, self._estimation.statistics, self._streams)
