"""Simulating all the schemes of one drop, in a single pass over its coherence blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array, squared_norms
from rispipe.compiled import kernel
from rispipe.engine.algorithms import algorithms
from rispipe.engine.channels.block_noise import BlockNoise
from rispipe.engine.channels.fading import Chunk, chunks
from rispipe.engine.channels.noise import THERMAL
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.estimation.cascaded_estimators import CascadeErrors
from rispipe.engine.numerics.process import keep_freed_memory, one_thread
from rispipe.engine.numerics.products import transposed_in_memory
from rispipe.engine.operations.table import build
from rispipe.engine.rates.combiners import Combiner, EstimationErrors
from rispipe.engine.rates.ergodic_tally import ErgodicRates, ErgodicTally
from rispipe.engine.rates.moments import Moments
from rispipe.engine.rates.precoders import Precoder
from rispipe.engine.schemes.delayed import Delayed
from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.run import Run
from rispipe.engine.schemes.scheme import Transmission, sampled_error_covariance
from rispipe.errors import RispipeError
from rispipe.propagation.correlation import correlate
from rispipe.propagation.links import Correlations, Drop
from rispipe.settings.kinds import DeviceKind
from rispipe.settings.operations import OPERATIONS
from rispipe.settings.simulation import Plugin
from rispipe.settings.system import System
from rispipe.streams import Streams


class Request(NamedTuple):
    """What the simulation of a drop should measure for every scheme."""

    blocks: int  # or slots, for a scheme that adapts in a wide band
    combiners: Sequence[str]
    power_rules: Sequence[str]  # for the ergodic rate; Lemma 2's can be applied afterwards
    power_tolerance: float
    plugins: tuple[Plugin, ...] = ()
    jackknife: bool = True


@dataclass(frozen=True)
class Outcome:
    """The results of one scheme in one drop. K counts the UEs, L the RISs, and N their elements."""

    gain: Array  # [combiners, batches, K]: E{v_kᴴ·b_k}
    power: Array  # [combiners, batches, K, K]: E{|v_kᴴ·b_i|²}
    ergodic: list[ErgodicRates]  # for each combiner
    nmse: Array  # [K]: E‖b − b̂‖²/E‖b‖², NaN for a UE with no channel
    nmse_cascaded: Array  # [K]: E‖H − Ĥ‖²/E‖H‖², NaN if the scheme has no such training
    received_mw: Array  # [K]: E‖b‖² before the whitening, times the most that can be sent
    reflection: Array  # [L, N] in the first block, NaN with no RIS and past a RIS's last element
    phases_per_block: bool
    phase_gap_db: float
    amplifier_gain_db: float  # the mean over the devices; NaN if none amplifies
    amplified_noise_mw: float  # what they send with no input
    relayed_mw: Array  # [combiners, K]: what they send of each stream at full power


class Tally:
    """Accumulates the channel moments, rates and estimation errors of one scheme."""

    def __init__(self, run: Run, parts: DropParts, request: Request, whole: DropStatistics) -> None:
        drop = whole.drop
        system = whole.system
        known = parts.known
        self._uses_ris = bool(run.scheme.phases)
        self._name = run.scheme
        self.scheme = build(parts, run)
        self.statistics = self.scheme.statistics
        self._data_samples = system.radio.samples - run.overhead
        sampled = partial(sampled_error_covariance, self.scheme, parts.streams)
        is_own = known.estimators[run.scheme.estimator].own  # which has no closed form
        self._errors = EstimationErrors(sampled if is_own else self.scheme.error_covariance)
        self._combiners = [known.combiners[name] for name in request.combiners]
        self._has_powers = [known.has_own_powers(run.scheme, x, system) for x in request.combiners]
        cascaded_estimators = self.scheme.cascaded_estimators
        self._cascade_errors = cascaded_estimators and CascadeErrors(cascaded_estimators)
        self.subbands = system.radio.subband_count if self.scheme.adapts else 1
        self._moments = [
            Moments(drop.users, request.blocks, system.radio, self.subbands)
            for _ in self._combiners
        ]
        self._ergodic = []
        for name, moments in zip(request.combiners, self._moments, strict=True):
            if rules := known.rules_with(run.scheme, name, request.power_rules, system):
                tally = ErgodicTally(moments, rules, request.power_tolerance, request.jackknife)
                self._ergodic.append(tally)
        self._error_energy = np.zeros(drop.users)
        self._channel_energy = np.zeros(drop.users)
        self._unwhitened_energy = np.zeros(drop.users)
        self._blocks = request.blocks * self.subbands
        self._reflection = np.full((drop.surfaces, system.ris.envelope.size), np.nan, complex)

    def _vectors(self, combiner: Combiner | Precoder, estimates: Array) -> Array:
        """Compute the combiners or precoders `[B, K, M]` from the channel estimates."""
        if not isinstance(combiner, Precoder):
            return combiner(estimates, self._errors)
        users = estimates.shape[1]
        return combiner.design(users**0.5 * estimates, self.statistics.receivers.weights_of(users))

    def add(self, chunk: Chunk, noise: BlockNoise) -> tuple[Transmission, list[Array]]:
        """Run the scheme on a chunk of blocks, and add the results to the running sums.

        Returns the scheme's channels and phases, and each combiner's squared gains |v_kᴴ·b_i|² `[K,
        K, B]`.
        """
        channels, estimates, reflections, own_vectors = sent = self.scheme.transmit(chunk)
        if self._cascade_errors:
            self._cascade_errors.add(chunk)
        if self.statistics.noise is not THERMAL:
            energies = squared_norms(self.statistics.noise.unwhitened(channels))
            self._unwhitened_energy += energies.sum(axis=0, dtype=float)
        wide = _in_double_precision(channels, estimates, self._channel_energy, self._error_energy)
        channels, estimates = map(self.statistics.receivers.dual, wide)
        channels = transposed_in_memory(channels)  # once, for all combiners
        with_data = chunk.later if isinstance(self.scheme, Delayed) else chunk
        every = []
        for index, combiner in enumerate(self._combiners):
            vectors = self._vectors(combiner, estimates) if own_vectors is None else own_vectors
            heard = noise.heard(with_data, reflections, vectors)
            squares = self._moments[index].add(
                chunk.draws.start, vectors, channels, heard, self._has_powers[index]
            )
            if not np.isfinite(squares).all():
                raise RispipeError(f"{self._name} gave NaN or infinity")
            if self._ergodic:
                self._ergodic[index].add(squares)
            every.append(squares)
        if chunk.draws.start == 0 and self._uses_ris:
            for row, reflection in zip(self._reflection, reflections, strict=False):
                row[: reflection.shape[-1]] = np.atleast_2d(reflection)[0]
        return sent, every

    def outcome(self) -> Outcome:
        """Turn the running sums into means."""
        amplified = self.statistics.amplification
        radio = self.statistics.system.radio
        is_white = self.statistics.noise is THERMAL
        energy = self._channel_energy if is_white else self._unwhitened_energy
        return Outcome(
            gain=np.array([moments.gain for moments in self._moments]),
            power=np.array([moments.power for moments in self._moments]),
            ergodic=[tally.rates(self._data_samples) for tally in self._ergodic],
            nmse=self._error_energy / np.where(self._channel_energy, self._channel_energy, np.nan),
            nmse_cascaded=self._cascade_errors.nmse if self._cascade_errors else energy * np.nan,
            received_mw=radio.data_power_mw * energy / self._blocks / radio.full_power_snr,
            reflection=self._reflection,
            phases_per_block=self.scheme.adapts,
            phase_gap_db=self.scheme.gap_db,
            amplifier_gain_db=10 * np.log10(amplified.gains).mean() if amplified else np.nan,
            amplified_noise_mw=amplified.noise_out_mw if amplified else 0.0,
            relayed_mw=np.array([moments.relayed_mw for moments in self._moments]),
        )


@kernel
def _in_double_precision(
    channels: Array, estimates: Array, energy: Array, error: Array
) -> tuple[Array, Array]:
    """Convert the channels b and their estimates b̂ `[B, K, M]` to double precision.

    The combiners need that, since the UEs' gains can span 80 dB. In the same pass, ‖b‖² is added to
    `energy` `[K]`, and ‖b − b̂‖² to `error` `[K]`.
    """
    wide_channels = np.empty(channels.shape, np.complex128)
    wide_estimates = np.empty(channels.shape, np.complex128)
    for block in range(channels.shape[0]):
        for ue in range(channels.shape[1]):
            true = channels[block, ue].view(np.float32)
            known = estimates[block, ue].view(np.float32)
            wide_true = wide_channels[block, ue].view(np.float64)
            wide_known = wide_estimates[block, ue].view(np.float64)
            whole = missed = 0.0
            for n in range(len(true)):
                value = np.float64(true[n])
                wide_true[n] = value
                wide_known[n] = known[n]
                whole += value**2
                missed += (value - np.float64(known[n])) ** 2
            energy[ue] += whole
            error[ue] += missed
    return wide_channels, wide_estimates


def amplifying(run: Run, system: System) -> DeviceKind | None:
    """Return the kind of amplifying device that a run uses, or None.

    Amplifiers add noise, so runs that differ in this cannot share a drop's statistics.
    """
    device = OPERATIONS[run.scheme.operation].device
    return device if system.amplifier_of(device) else None


def long_term_design(drop: Drop, system: System, run: Run, streams: Streams) -> Array:
    """Return the phases that the run's built-in joint rule holds in this drop."""
    with one_thread():
        whole = DropStatistics(drop, correlate(drop, system), system)
        parts = DropParts(whole.with_amplifying(amplifying(run, system)), algorithms(), streams)
        return parts.behind_beams_of(run.scheme.phases).design(run)


def simulate_drop(
    drop: Drop,
    correlations: Correlations | None,
    system: System,
    runs: Sequence[Run],
    request: Request,
    streams: Streams,
) -> list[Outcome]:
    """Simulate each of `runs` on the same fading, and return one outcome for each.

    An outcome has the expectations in the paper's SINR (Lemma 2, equation 20) and the ergodic
    rates, for each requested combiner. `correlations` are computed here if they are None.
    """
    keep_freed_memory()
    with one_thread():
        whole = DropStatistics(drop, correlations or correlate(drop, system), system)
        known = algorithms(request.plugins)
        parts = {
            device: DropParts(whole.with_amplifying(device), known, streams)
            for device in {amplifying(run, system) for run in runs}
        }
        tallies = [Tally(run, parts[amplifying(run, system)], request, whole) for run in runs]
        sharing_chunks: dict[tuple[int, int], list[Tally]] = {}
        for tally in tallies:
            sharing_chunks.setdefault((id(tally.statistics), tally.subbands), []).append(tally)
        for group in sharing_chunks.values():
            shared = group[0].statistics
            noise = BlockNoise(shared)
            for chunk in chunks(shared, streams, request.blocks, group[0].subbands):
                for tally in group:
                    tally.add(chunk, noise)
        return [tally.outcome() for tally in tallies]
