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
from rispipe.engine.schemes.run import Run
from rispipe.engine.schemes.scheme import AdaptingScheme, BuiltScheme, Transmission
from rispipe.engine.schemes.tiles_per_block import TilesPerBlock
from rispipe.engine.work import ENTRY_SECONDS, Sizes, Work, Works
from rispipe.settings.operations import Scheme

_TYPICAL_ASCENT_STEPS = 40
_TYPICAL_ROTATIONS = 22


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


def work(sizes: Sizes, scheme: Scheme) -> Works:
    subbands = sizes.F
    works = conventional.work(sizes, scheme) | {"ris": sizes.ris_fading}
    filters = sizes.L * sizes.solve / 4
    works[f"training {scheme.estimator}"] = Work(filters, subbands * _training_seconds(sizes))
    fading = (sizes.direct_fading + sizes.ris_fading).each
    if subbands > 1:  # drawn apart, and mixed across the band
        draws = sizes.L * sizes.Q * sizes.M + sizes.K * (sizes.M + sizes.L * sizes.rank)
        works["band"] = Work(each=subbands * (fading + sizes.step(subbands * draws, 0)))
    unreported = slots_for(CALIBRATION_BLOCKS, subbands) if sizes.calibrates else 0
    if sizes.is_delayed:
        works["later"] = Work(each=subbands * fading)
        unreported += slots_for(SECOND_PILOT_BLOCKS, subbands)
    rule = JOINT_RULES.get(scheme.phases)
    block = (sizes.estimation + sizes.reflection).each
    if rule:
        block += _refining_seconds(sizes)
        works["estimates"] = Work(bytes_each=16 * sizes.L * sizes.K * sizes.R * sizes.M)
        unreported += slots_for(TRY_OUT_BLOCKS, subbands)
        # A rehearsal turns nothing, which leaves about a third of a slot's work.
        unreported += slots_for(REHEARSAL_BLOCKS, subbands) // 3
    else:
        block += _mixing_seconds(sizes) + sizes.steered * _tile_seconds(sizes, scheme)
    own = Work(sizes.solve + unreported * 1.5 * subbands * block, subbands * block)
    return works | (sizes.design(own, rule.effort) if rule else {"own": own})


def _training_seconds(sizes: Sizes) -> float:
    """Receiving one block's pilots."""
    products = sizes.K * sizes.Q * (sizes.N + sizes.S * (sizes.M + sizes.R))
    entries = sizes.K * (sizes.M + sizes.R * (sizes.S + sizes.Q / 4))
    observed = sizes.R * sizes.M  # of each steering UE
    in_full = sizes.step(observed * sizes.Q, 2 * observed)
    return sizes.L * sizes.step(products, entries) + sizes.steered * in_full


def _refining_seconds(sizes: Sizes) -> float:
    """A joint rule's estimates and steps in one block."""
    observed = sizes.K * sizes.R * sizes.M
    estimating = sizes.L * sizes.step(observed * (sizes.Q + sizes.M), 3 * observed)
    products = sizes.K * sizes.M * (20 * sizes.K + sizes.M)
    step = sizes.step(products, sizes.L * (observed + sizes.K * sizes.N))
    return estimating + (1 + STEPS) * step


def _mixing_seconds(sizes: Sizes) -> float:
    """Estimating what the RISs reflect in one block, once a tile rule has set them."""
    products = sizes.Q * sizes.M + sizes.M**2 + sizes.R * sizes.Q
    return sizes.L * sizes.step(sizes.K * products, sizes.K * (2 * sizes.M + sizes.N))


def _tile_seconds(sizes: Sizes, scheme: Scheme) -> float:
    """Choosing one tile's phases in one block."""
    antennas = sizes.M
    elements = sizes.N / sizes.tiles
    is_true = scheme.estimator == "perfect"
    rank = sizes.Q if is_true else sizes.R / sizes.tiles + sizes.S
    width = antennas + elements if is_true else antennas
    seconds = product = sizes.step(0, 0.3 * rank * width + elements)
    if scheme.phases not in ("zero", "random", "per-element"):
        size = min(rank, antennas)
        reducing = 8 * antennas**2 * rank if rank > antennas else 0
        seconds += sizes.step(size**2 * antennas + 10 * size**3 + reducing, rank * antennas)
    if is_true:
        seconds += sizes.step(3 * rank * (antennas**2 + rank * width), rank * elements)
    if scheme.phases == "ascent":
        seconds += _TYPICAL_ASCENT_STEPS * 2 * product
    if not sizes.is_ideal:
        seconds += _TYPICAL_ROTATIONS * (product + 12 * elements * ENTRY_SECONDS)
    return seconds
