"""Short-term operation: the RISs are set in every slot, from that slot's training."""

from functools import partial

import numpy as np

from rispipe.engine.channels.chunk_sizes import (
    SECOND_TRY_OUT_BLOCKS,
    TRY_OUT_BLOCKS,
)
from rispipe.engine.channels.fading import unreported_chunks
from rispipe.engine.operations import long_term
from rispipe.engine.phases.joint_rules import MaxMinRule
from rispipe.engine.schemes.delayed import Delayed
from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.joint_per_block import JointPerBlock
from rispipe.engine.schemes.run import Run
from rispipe.engine.schemes.scheme import AdaptingScheme, BuiltScheme, Transmission
from rispipe.engine.schemes.tiles_per_block import TilesPerBlock


def build(parts: DropParts, run: Run) -> BuiltScheme:
    name = run.scheme.phases
    parts = parts.behind_beams_of(name)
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
    options = [refining, long_term.held(parts, run), tiles]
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
    return Delayed(scheme, estimation, parts.streams)


def refined(parts: DropParts, run: Run) -> JointPerBlock:
    # At the angles of the states, so that a sub-surface's elements switch together.
    design = parts.hardware.nearest_phases(parts.design(run)).astype(np.complex64)
    rule = parts.known.joint_rules[run.scheme.phases]
    return JointPerBlock(parts.trainings(run, design), rule, design, parts.hardware, parts.streams)
