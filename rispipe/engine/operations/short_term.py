"""Short-term operation: the RISs are set in every slot, from that slot's training."""

from functools import partial

import numpy as np

from rispipe.engine.channels.chunk_sizes import (
    CALIBRATION_BLOCKS,
    REHEARSAL_BLOCKS,
    SECOND_PILOT_BLOCKS,
    SECOND_TRY_OUT_BLOCKS,
    TRY_OUT_BLOCKS,
    slots_for,
)
from rispipe.engine.channels.fading import unreported_chunks
from rispipe.engine.operations import conventional, long_term
from rispipe.engine.phases.joint_refinement import STEPS
from rispipe.engine.phases.joint_rules import JOINT_RULES, MaxMinRule
from rispipe.engine.schemes.delayed import Delayed
from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.joint_per_block import JointPerBlock
from rispipe.engine.schemes.scheme import AdaptingScheme, BuiltScheme, Run, Transmission
from rispipe.engine.schemes.tiles_per_block import TilesPerBlock
from rispipe.engine.work import ENTRY_SECONDS, Sizes, Work, Works
from rispipe.settings.operations import Scheme

_TYPICAL_ASCENT_STEPS, _TYPICAL_ROTATIONS = 40, 22


def build(parts: DropParts, run: Run) -> BuiltScheme:
    name = run.scheme.phases
    if name not in parts.known.joint_rules:
        return _by_tiles(parts, run, name)
    refining = _in_time(refined(parts, run), parts, run)
    rule = parts.known.joint_rules[name]
    if not isinstance(rule, MaxMinRule):
        return refining
    # Pilots that are split between sub-surfaces can cost a weak UE more than refining gains, and in
    # rich scattering a design is a poor start. So a built-in rule tries out what else the same
    # pilots allow, on blocks that are never reported.
    tiles = _by_tiles(parts, run, "relaxed")
    ranked = partial(_ranked, parts, run, rule)
    options = [refining, long_term.build(parts, run), tiles]
    best, second, _ = ranked(options, "try-out", TRY_OUT_BLOCKS)
    if best is tiles:  # which is rare, so that a lead on few blocks is often chance
        return ranked([second, tiles], "second try-out", SECOND_TRY_OUT_BLOCKS)[0]
    return best


def _ranked(
    parts: DropParts,
    run: Run,
    rule: MaxMinRule,
    schemes: list[BuiltScheme],
    family: str,
    blocks: int,
) -> list[BuiltScheme]:
    """By their rates on the same blocks, the best first."""
    sent: list[list[Transmission]] = [[] for _ in schemes]
    for chunk in unreported_chunks(parts.statistics, parts.streams.apart(family), blocks):
        for scheme, own in zip(schemes, sent, strict=True):
            is_held_over_a_delay = run.second_pilot and not scheme.adapts
            own.append(scheme.transmit(chunk.later if is_held_over_a_delay else chunk))

    def rate(index: int) -> float:
        channels = np.concatenate([each.channels for each in sent[index]])
        estimates = np.concatenate([each.estimates for each in sent[index]])
        return rule.rate(parts.statistics.receivers, estimates, channels)

    return [schemes[index] for index in sorted(range(len(schemes)), key=rate, reverse=True)]


def _by_tiles(parts: DropParts, run: Run, rule: str) -> BuiltScheme:
    key = "flat", run.scheme.estimator, run.pilot_length, run.subsurface, run.second_pilot
    trainings = parts.once(key, lambda: parts.trainings(run))
    return _in_time(TilesPerBlock(trainings, parts.steering(rule), parts.streams), parts, run)


def _in_time(scheme: AdaptingScheme, parts: DropParts, run: Run) -> BuiltScheme:
    if not run.second_pilot:
        return scheme
    estimation = partial(parts.filtered, run, run.second_pilot)
    return Delayed(scheme, estimation, parts.statistics, parts.streams)


def refined(parts: DropParts, run: Run) -> JointPerBlock:
    # At the angles of the states, so that a sub-surface's elements switch together.
    design = parts.hardware.nearest_phases(parts.design(run)).astype(np.complex64)
    rule = parts.known.joint_rules[run.scheme.phases]
    return JointPerBlock(parts.trainings(run, design), rule, design, parts.hardware, parts.streams)


def work(sizes: Sizes, scheme: Scheme) -> Works:
    (K, L, M, N, S, R, Q), F = sizes[:7], sizes.F
    training = L * sizes.step(K * Q * (N + S * (M + R)), K * (M + R * (S + Q / 4)))
    training += sizes.steered * sizes.step(R * Q * M, 2 * R * M)
    works = conventional.work(sizes, scheme) | {"ris": sizes.ris_fading}
    works[f"training {scheme.estimator}"] = Work(L * sizes.solve / 4, F * training)
    fading = (sizes.direct_fading + sizes.ris_fading).each
    if F > 1:  # drawn apart, and mixed across the band
        mixing = sizes.step(F * (L * Q * M + K * (M + L * sizes.rank)), 0)
        works["band"] = Work(each=F * (fading + mixing))
    each = (sizes.estimation + sizes.reflection).each
    unreported = sizes.calibrates * slots_for(CALIBRATION_BLOCKS, F)
    if sizes.is_delayed:
        works["later"] = Work(each=F * fading)
        unreported += slots_for(SECOND_PILOT_BLOCKS, F)
    if scheme.phases in JOINT_RULES:
        each += L * sizes.step(K * R * M * (Q + M), 3 * K * R * M)
        each += (1 + STEPS) * sizes.step(20 * K**2 * M + K * M**2, L * K * (R * M + N))
        works["estimates"] = Work(bytes_each=16 * L * K * R * M)
        # A rehearsal turns nothing, which leaves about a third of a slot's work.
        unreported += slots_for(TRY_OUT_BLOCKS, F) + slots_for(REHEARSAL_BLOCKS, F) // 3
        own = Work(sizes.solve + unreported * 1.5 * F * each, F * each)
        return works | sizes.design(own, JOINT_RULES[scheme.phases].objective.effort)
    each += L * sizes.step(K * (Q * M + M**2 + R * Q), K * (2 * M + N))
    each += sizes.steered * _tile_seconds(sizes, scheme)
    return works | {"own": Work(sizes.solve + unreported * 1.5 * F * each, F * each)}


def _tile_seconds(sizes: Sizes, scheme: Scheme) -> float:
    """Choosing one tile's phases in one block."""
    M, elements, is_true = sizes.M, sizes.N / sizes.tiles, scheme.estimator == "perfect"
    rank = sizes.Q if is_true else sizes.R / sizes.tiles + sizes.S
    size = min(rank, M)
    seconds = product = sizes.step(0, 0.3 * rank * (M + elements * is_true) + elements)
    if scheme.phases not in ("zero", "random", "per-element"):
        seconds += sizes.step(size**2 * M + 10 * size**3 + 8 * M**2 * rank * (rank > M), rank * M)
    if is_true:
        seconds += sizes.step(3 * rank * (M**2 + rank * (elements + M)), rank * elements)
    if scheme.phases == "ascent":
        seconds += _TYPICAL_ASCENT_STEPS * 2 * product
    if not sizes.is_ideal:
        seconds += _TYPICAL_ROTATIONS * (product + 12 * elements * ENTRY_SECONDS)
    return seconds
