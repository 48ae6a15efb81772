"""Recording the channels, pilots, estimates and rates of one scheme's blocks, for a data set."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.algorithms import algorithms
from rispipe.engine.channels.block_noise import BlockNoise
from rispipe.engine.channels.fading import chunks
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.estimation.own_estimates import Sounding
from rispipe.engine.numerics.process import one_thread
from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.run import Run
from rispipe.engine.simulation import Request, Tally, amplifying
from rispipe.streams import Streams


class Blocks(NamedTuple):
    """The record of B blocks, scaled so that the noise and a UE's full power are 1.

    The elements of all devices lie along one axis of length ΣN.
    """

    direct: Array  # h [B, K, M]
    incident: Array  # f [B, K, ΣN]
    onward: Array  # G [B, M, ΣN]
    reflection: Array  # φ [B, ΣN]
    channels: Array  # b [B, K, M]
    estimates: Array  # b̂ [B, K, M]
    direct_estimates: Array  # ĥ [B, K, M]; empty unless the cascaded estimates are asked for
    cascaded_estimates: Array  # Ĥ [B, K, ΣN, M], likewise
    pilots: Array  # [B, K, T, M]
    rates: Array  # [B, combiners, rules, K], in bits for each data sample


class Recording(NamedTuple):
    blocks: Blocks
    sounding: Sounding
    subbands: int


def _rates(squares: Array, powers: Array, cap_nats: float) -> Array:
    """Compute each block's rates `[B, rules, K]`, in bits for each data sample.

    `squares` `[K, K, B]` holds |v_kᴴ·b_i|², and `powers` `[rules, K]` the powers of each power
    rule.
    """
    own = np.diagonal(squares)[:, None] * powers
    others = np.einsum("kib,ri->brk", squares * (1 - np.eye(len(squares)))[..., None], powers)
    return np.asarray(np.minimum(np.log1p(own / (others + 1)), cap_nats) / np.log(2))


def record(
    whole: DropStatistics,
    run: Run,
    request: Request,
    streams: Streams,
    powers: Array,
    with_cascaded: bool = False,
) -> Iterator[Recording]:
    """Yield the record of each chunk of blocks, with the same random numbers as the study.

    `powers` `[combiners, rules, K]` are the transmit powers that the study chose.
    """
    system = whole.system
    with one_thread():
        known = algorithms(request.plugins)
        parts = DropParts(whole.with_amplifying(amplifying(run, system)), known, streams)
        tally = Tally(run, parts, request._replace(power_rules=()), whole)
        noise = BlockNoise(tally.statistics)
        for chunk in chunks(tally.statistics, streams, request.blocks, tally.subbands):
            sent, squares = tally.add(chunk, noise)
            count, users, antennas = sent.channels.shape
            surfaces = chunk.surfaces if sent.reflections else []
            incident = [ris.incident for ris in surfaces]
            onward = [ris.dense_onward() for ris in surfaces]
            reflections = [np.broadcast_to(x, (count, x.shape[-1])) for x in sent.reflections]
            each = zip(squares, powers, strict=True)
            received, sounding = pilots = tally.scheme.pilots(chunk, sent)
            sounding = sounding._replace(
                data_amplitudes=tally.statistics.receivers.data_amplitudes(users)
            )
            unknowns = np.zeros((count, 0, 1, 0), np.complex64)
            if with_cascaded and (cascaded_estimators := tally.scheme.cascaded_estimators):
                unknowns = cascaded_estimators.estimated_unknowns(chunk, pilots)
            blocks = Blocks(
                direct=chunk.direct,
                incident=_in_a_row(incident, count, users),
                onward=_in_a_row(onward, count, antennas),
                reflection=_in_a_row(reflections, count),
                channels=sent.channels,
                estimates=sent.estimates,
                direct_estimates=unknowns[:, :, 0],
                cascaded_estimates=unknowns[:, :, 1:],
                pilots=received,
                rates=np.stack([_rates(*x, system.radio.cap_nats) for x in each], axis=1),
            )
            yield Recording(blocks, sounding, tally.subbands)


def _in_a_row(devices: list[Array], *shape: int) -> Array:
    return np.concatenate([np.zeros((*shape, 0)), *devices], axis=-1, dtype=np.complex64)
