"""The paper's short-term operation: estimate the cascaded channels, and steer each tile."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.fading import Chunk, RisChannels
from rispipe.engine.estimation.cascaded_estimators import CascadedEstimators
from rispipe.engine.estimation.low_rank_cascade import Cascade, DenseCascade, ProductCascade
from rispipe.engine.estimation.own_estimates import Pilots
from rispipe.engine.estimation.subsurface_estimator import SubsurfaceEstimator
from rispipe.engine.estimation.subsurface_pilots import ReceivedPilots, SubsurfaceNoise
from rispipe.engine.phases.tile_by_tile import Steering
from rispipe.engine.phases.tile_rules import PhaseProblem
from rispipe.engine.schemes.scheme import Transmission, sampled_error_covariance
from rispipe.streams import Streams


class _RisEstimates(NamedTuple):
    """What the BS knows of one RIS after a chunk's pilots."""

    problems: list[PhaseProblem]  # one for each steered tile
    add_reflected: Callable[[Array, Array], None]
    observed: Callable[[Array], Array] | None = None  # z in full, given the reflection


def _true(channels: RisChannels, direct: Array) -> _RisEstimates:
    """Give the phase rule one RIS's true channels, for the estimator `perfect`."""
    ris = channels.statistics
    if direct.shape[2] <= len(ris.hop) or ris.hop.white:  # G is then no larger than its factors
        whole = channels.dense_onward()

        def cascade(ue: int, elements: Array) -> Cascade:
            own = whole * channels.incident[:, ue, None]
            return DenseCascade(own if len(elements) == own.shape[2] else own[..., elements])
    else:
        left = channels.onward_at_antennas().astype(complex)

        def cascade(ue: int, elements: Array) -> Cascade:
            incident = channels.incident[:, ue, None][..., elements]
            return ProductCascade(left, ris.ris_factor[:, elements] * incident)

    problems = [
        PhaseProblem(direct[:, ue].astype(complex), cascade(ue, elements), elements)
        for ue, elements in ris.steered.items()
    ]
    return _RisEstimates(problems, channels.add_reflected)


def _estimated(
    chunk: Chunk, channels: RisChannels, training: SubsurfaceEstimator, direct: Array
) -> _RisEstimates:
    """Receive one RIS's sub-surface pilots, and estimate its cascaded channels (Lemma 3)."""
    ris = training.ris
    factor = training.factor
    members = training.members

    def receive() -> tuple[ReceivedPilots, SubsurfaceNoise]:
        noise = SubsurfaceNoise(chunk, ris, len(members))
        return ReceivedPilots(channels, factor, members, list(ris.steered), noise.whole), noise

    received, noise = chunk.once(f"{ris.name} {training.shape} {training.pilot_snr}", receive)
    problems = [
        PhaseProblem(*training.tile(ue, received.whole[:, index], direct[:, ue]))
        for index, ue in enumerate(ris.steered)
    ]
    return _RisEstimates(
        problems,
        partial(training.add_reflected, received=received, noise=noise),
        partial(training.in_full, channels, received=received, noise=noise),
    )


def _own(through: Array, steered: dict[int, Array], direct: Array) -> _RisEstimates:
    """Take one RIS's cascaded channels from a dense estimator's output `[B, K, N, M]`."""

    def problem(ue: int, elements: Array) -> PhaseProblem:
        cascade = DenseCascade(through[:, ue, elements].swapaxes(1, 2))
        return PhaseProblem(direct[:, ue].astype(complex), cascade, elements)

    def add_reflected(total: Array, reflection: Array) -> None:
        total += np.vecmat(reflection[:, None].conj(), through)

    return _RisEstimates([problem(*tile) for tile in steered.items()], add_reflected)


def observe(
    cascaded_estimators: CascadedEstimators, chunk: Chunk
) -> tuple[Array, list[_RisEstimates]]:
    """Return the estimates of the direct channels `[B, K, M]`, and those of each RIS."""
    own = cascaded_estimators.dense_estimates(chunk)
    direct = (
        own.direct if own else cascaded_estimators.direct.estimate(chunk.direct, chunk.pilot_noise)
    )
    receivers = chunk.statistics.receivers
    surfaces = []
    for index, channels in enumerate(chunk.surfaces):
        if own:
            known = _own(own.through(index), channels.statistics.steered, direct)
        elif cascaded_estimators.surfaces:
            known = _estimated(chunk, channels, cascaded_estimators.surfaces[index], direct)
        else:
            known = _true(channels, direct)
        problems = known.problems
        if receivers.is_downlink_with_coloured_noise:
            to_data = receivers.at_bs.colouring.T
            if cascaded_estimators.surfaces:  # whose estimates are in the eigenbasis
                to_data = channels.statistics.bs_basis.T @ to_data
            problems = [problem.mapped(to_data) for problem in problems]
        surfaces.append(known._replace(problems=[x.in_slots(chunk.subbands) for x in problems]))
    return direct, surfaces


class TilesPerBlock:
    """Applies a tile rule to the channel estimates of every slot."""

    adapts = True

    def __init__(
        self, cascaded_estimators: CascadedEstimators, steering: Steering, streams: Streams
    ) -> None:
        self.statistics = cascaded_estimators.statistics
        self.cascaded_estimators = cascaded_estimators
        self._steering = steering
        self._streams = streams

    @property
    def gap_db(self) -> float:
        return self._steering.gap_db

    def _observe(self, chunk: Chunk) -> tuple[Array, list[_RisEstimates]]:
        """Estimate a chunk's channels once for all schemes that differ only in their phases."""
        return chunk.once(
            self.cascaded_estimators, lambda: observe(self.cascaded_estimators, chunk)
        )

    def choose(self, chunk: Chunk) -> list[Array]:
        with_gap = chunk.draws.start == 0 and chunk.draws.streams == self._streams
        reflections = []
        for known, ris in zip(self._observe(chunk)[1], chunk.statistics.surfaces, strict=True):
            shape = (chunk.slots, ris.grid.size)
            rng = chunk.rng("phases", ris.name)
            chosen = self._steering.configure(known.problems, shape, rng, with_gap)
            reflections.append(chunk.in_each_block(chosen))
        return reflections

    def transmit(self, chunk: Chunk) -> Transmission:
        (direct, surfaces) = self._observe(chunk)
        reflections = self.choose(chunk)
        channels = chunk.overall(reflections)
        if self.cascaded_estimators.direct.knows_truth:
            return Transmission(channels, channels, reflections)
        estimates = direct.copy()
        for known, reflection in zip(surfaces, reflections, strict=True):
            known.add_reflected(estimates, reflection)
        return Transmission(channels, estimates, reflections)

    def pilots(self, chunk: Chunk, sent: Transmission) -> Pilots:
        each = zip(self._observe(chunk)[1], sent.reflections, strict=True)
        observed = [known.observed(reflection) for known, reflection in each if known.observed]
        return self.cascaded_estimators.pilots(chunk, observed)

    def error_covariance(self) -> Array:
        return sampled_error_covariance(self, self._streams)
