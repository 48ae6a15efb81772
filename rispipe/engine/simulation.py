"""The engine: all schemes of one drop, in one pass over its coherence blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.algorithms import algorithms
from rispipe.engine.channels.fading import Chunk, chunks
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.numerics.allocator import keep_freed_memory
from rispipe.engine.numerics.compiled import kernel
from rispipe.engine.numerics.threads import one_thread
from rispipe.engine.operations.fixed import FixedOperation
from rispipe.engine.operations.schemes import Run, Schemes
from rispipe.engine.rates.combiners import EstimationErrors
from rispipe.engine.rates.ergodic_tally import ErgodicRates, ErgodicTally
from rispipe.engine.rates.moments import Moments
from rispipe.errors import RispipeError
from rispipe.propagation.links import Correlations, Drop
from rispipe.settings.simulation import Plugin
from rispipe.settings.system import System
from rispipe.streams import Streams


class Request(NamedTuple):
    """What to measure of every run."""

    blocks: int
    combiners: Sequence[str]
    power_rules: Sequence[str]  # for the ergodic rate; Lemma 2's can be applied afterwards
    power_tolerance: float
    plugins: tuple[Plugin, ...] = ()
    jackknife: bool = True


@dataclass(frozen=True)
class Outcome:
    """What one run gave."""

    gain: Array  # [combiners, batches, K]: E{v_kᴴ·b_k}
    power: Array  # [combiners, batches, K, K]: E{|v_kᴴ·b_i|²}
    ergodic: list[ErgodicRates]  # for each combiner
    nmse: Array  # [K]: E‖b − b̂‖²/E‖b‖², NaN for a UE with no channel
    reflection: Array  # [L, N] in the first block, NaN in conventional operation
    phases_per_block: bool
    phase_gap_db: float


class _Tally:
    """The running sums of one run."""

    def __init__(
        self, run: Run, schemes: Schemes, request: Request, statistics: DropStatistics
    ) -> None:
        drop, system, known = statistics.drop, statistics.system, algorithms(request.plugins)
        self._scheme, self._data_samples = (
            run.scheme,
            system.radio.coherence_samples - run.pilot_length,
        )
        self._operation, self._steering = schemes.build(run)
        self._errors = EstimationErrors(self._operation.error_covariance)
        self._combiners = [known.combiners[name] for name in request.combiners]
        self._moments = [Moments(drop.users, request.blocks, system.radio) for _ in self._combiners]
        rules = [known.power_rules[name] for name in request.power_rules]
        self._ergodic = [
            ErgodicTally(moments, rules, request.power_tolerance, request.jackknife)
            for moments in self._moments
            if rules
        ]
        self._error_energy, self._channel_energy = np.zeros((2, drop.users))
        self._reflection = np.full((drop.surfaces, system.ris.grid.size), np.nan, complex)

    def add(self, chunk: Chunk) -> None:
        channels, estimates, reflections = self._operation.transmit(chunk)
        channels, estimates = _widen(channels, estimates, self._channel_energy, self._error_energy)
        for index, combiner in enumerate(self._combiners):
            vectors = combiner(estimates, self._errors)
            squares = self._moments[index].add(chunk.start, vectors, channels)
            if not np.isfinite(squares).all():
                raise RispipeError(f"{self._scheme} gave NaN or infinity")
            if self._ergodic:
                self._ergodic[index].add(squares)
        if chunk.start == 0:
            for index, reflection in enumerate(reflections):
                self._reflection[index] = np.atleast_2d(reflection)[0]

    def outcome(self) -> Outcome:
        return Outcome(
            gain=np.array([moments.gain for moments in self._moments]),
            power=np.array([moments.power for moments in self._moments]),
            ergodic=[tally.rates(self._data_samples) for tally in self._ergodic],
            nmse=self._error_energy / np.where(self._channel_energy, self._channel_energy, np.nan),
            reflection=self._reflection,
            phases_per_block=not isinstance(self._operation, FixedOperation),
            phase_gap_db=self._steering.gap_db if self._steering else np.nan,
        )


@kernel
def _widen(channels: Array, estimates: Array, energy: Array, error: Array) -> tuple[Array, Array]:
    """conj(b) and b̂ in double precision, since gains span 80 dB. Adds up ‖b‖² and ‖b − b̂‖²."""
    conjugates, wide = (
        np.empty(channels.shape, np.complex128),
        np.empty(channels.shape, np.complex128),
    )
    for block in range(channels.shape[0]):
        for ue in range(channels.shape[1]):
            true, known = (
                channels[block, ue].view(np.float32),
                estimates[block, ue].view(np.float32),
            )
            first, second = conjugates[block, ue].view(np.float64), wide[block, ue].view(np.float64)
            whole = missed = 0.0
            for n in range(len(true)):
                value, second[n] = np.float64(true[n]), known[n]
                first[n] = -value if n & 1 else value
                whole += value**2
                missed += (value - np.float64(known[n])) ** 2
            energy[ue] += whole
            error[ue] += missed
    return conjugates, wide


def simulate_drop(
    drop: Drop,
    correlations: Correlations,
    system: System,
    runs: Sequence[Run],
    request: Request,
    streams: Streams,
) -> list[Outcome]:
    """Lemma 2's expectations and the ergodic rates, for each run and combiner."""
    statistics = DropStatistics(drop, correlations, system)
    schemes = Schemes(statistics, algorithms(request.plugins), streams)
    keep_freed_memory()
    with one_thread():
        tallies = [_Tally(run, schemes, request, statistics) for run in runs]
        for chunk in chunks(statistics, streams, request.blocks):
            for tally in tallies:
                tally.add(chunk)
        return [tally.outcome() for tally in tallies]
