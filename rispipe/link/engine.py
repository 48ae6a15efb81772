"""The engine: all schemes of one drop, in one pass over its coherence blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array, squared_norms
from rispipe.errors import RispipeError
from rispipe.link.algorithms import Algorithms, algorithms
from rispipe.link.channels.fading import Chunk, chunks
from rispipe.link.channels.statistics import DropStatistics
from rispipe.link.numerics.threads import one_thread
from rispipe.link.operations.fixed import FixedOperation
from rispipe.link.operations.short_term import ShortTermEstimation, ShortTermOperation
from rispipe.link.phases.hardware import Elements
from rispipe.link.phases.long_term_tiles import long_term_reflections
from rispipe.link.phases.tile_by_tile import Steering
from rispipe.link.rates.combiners import Combiner, EstimationErrors
from rispipe.link.rates.moments import Moments
from rispipe.propagation.links import Correlations, Drop
from rispipe.settings.pilot_lengths import pilot_length, pilot_setting
from rispipe.settings.schemes import CONVENTIONAL, LONG_TERM, Scheme
from rispipe.settings.simulation import Plugin
from rispipe.settings.system import System
from rispipe.streams import Streams


class Run(NamedTuple):
    """A scheme with its pilots."""

    scheme: Scheme
    pilot_length: int
    subsurface: tuple[int, int] | None

    @classmethod
    def of(cls, scheme: Scheme, system: System, users: int, surfaces: int) -> "Run":
        setting = pilot_setting(system, scheme.operation)
        length = pilot_length(system, scheme.operation, users, surfaces)
        return cls(scheme, length, setting if isinstance(setting, tuple) else None)


@dataclass(frozen=True)
class Outcome:
    """What one run gave."""

    gain: Array  # [combiners, batches, K]: E{v_kᴴ·b_k}
    power: Array  # [combiners, batches, K, K]: E{|v_kᴴ·b_i|²}
    nmse: Array  # [K]: E‖b − b̂‖²/E‖b‖², NaN for a UE with no channel
    reflection: Array  # [L, N] in the first block, NaN in conventional operation
    phase_gap_db: float


class _Tally:
    """The running sums of one run."""

    def __init__(
        self,
        operation: FixedOperation | ShortTermOperation,
        steering: Steering | None,
        combiners: Sequence[Combiner],
        statistics: DropStatistics,
        blocks: int,
    ) -> None:
        drop = statistics.drop
        self._operation, self._steering = operation, steering
        self._errors = EstimationErrors(operation.error_covariance)
        self._moments = [(combiner, Moments(drop.users, blocks)) for combiner in combiners]
        self._error_energy, self._channel_energy = np.zeros((2, drop.users))
        self._reflection = np.full(
            (drop.surfaces, statistics.system.ris.grid.size), np.nan, complex
        )

    def add(self, chunk: Chunk) -> None:
        channels, estimates, reflections = self._operation.transmit(chunk)
        # Gains span 80 dB, so combining is in double precision.
        channels, estimates = channels.astype(complex), estimates.astype(complex)
        self._channel_energy += squared_norms(channels).sum(axis=0)
        self._error_energy += squared_norms(channels - estimates).sum(axis=0)
        np.conjugate(channels, out=channels)
        for combiner, moments in self._moments:
            moments.add(chunk.start, combiner(estimates, self._errors), channels)
        if chunk.start == 0:
            for index, reflection in enumerate(reflections):
                self._reflection[index] = np.atleast_2d(reflection)[0]

    def outcome(self) -> Outcome:
        return Outcome(
            gain=np.array([moments.gain for _, moments in self._moments]),
            power=np.array([moments.power for _, moments in self._moments]),
            nmse=self._error_energy / np.where(self._channel_energy, self._channel_energy, np.nan),
            reflection=self._reflection,
            phase_gap_db=self._steering.gap_db if self._steering else np.nan,
        )


def prepare(
    statistics: DropStatistics, runs: Sequence[Run], known: Algorithms, streams: Streams
) -> list[tuple[FixedOperation | ShortTermOperation, Steering | None]]:
    """Each run's filters and long-term phases, sharing what runs have in common."""
    system = statistics.system
    hardware = Elements(system.ris.hardware)

    @cache
    def long_term(rule: str) -> tuple[Steering, list[Array]]:
        steering = Steering(known.phase_rules[rule], hardware)
        return steering, long_term_reflections(statistics, steering, streams)

    @cache
    def short_term(estimator: str, shape: tuple[int, int], snr: float) -> ShortTermEstimation:
        return ShortTermEstimation(statistics, known.estimators[estimator], shape, snr)

    def build(run: Run) -> tuple[FixedOperation | ShortTermOperation, Steering | None]:
        operation, estimator, rule = run.scheme
        snr = system.pilot_snr(run.pilot_length)
        if operation in (CONVENTIONAL, LONG_TERM):
            steering, fixed = long_term(rule) if operation == LONG_TERM else (None, [])
            return FixedOperation(statistics, known.estimators[estimator], snr, fixed), steering
        steering = Steering(known.phase_rules[rule], hardware)
        estimation = short_term(estimator, run.subsurface, snr)
        return ShortTermOperation(estimation, steering, streams), steering

    return [build(run) for run in runs]


def _keep_freed_memory() -> None:
    """Stop glibc from returning each chunk's arrays to the system, to be faulted in again.

    It keeps up to twice the largest block that it has seen freed, if that was under 32 MiB.
    """
    np.empty(31 * 2**20, np.uint8)


def simulate_drop(
    drop: Drop,
    correlations: Correlations,
    system: System,
    runs: Sequence[Run],
    combiners: Sequence[str],
    blocks: int,
    streams: Streams,
    plugins: tuple[Plugin, ...] = (),
) -> list[Outcome]:
    """Lemma 2's expectations for each run and combiner, over `blocks` coherence blocks."""
    statistics, known = DropStatistics(drop, correlations, system), algorithms(plugins)
    _keep_freed_memory()
    functions = [known.combiners[name] for name in combiners]
    with one_thread():
        tallies = [
            _Tally(operation, steering, functions, statistics, blocks)
            for operation, steering in prepare(statistics, runs, known, streams)
        ]
        for chunk in chunks(statistics, streams, blocks):
            for tally in tallies:
                tally.add(chunk)
    outcomes = [tally.outcome() for tally in tallies]
    for run, outcome in zip(runs, outcomes, strict=True):
        if not np.isfinite(outcome.power).all():
            raise RispipeError(f"{run.scheme} gave NaN or infinity")
    return outcomes
