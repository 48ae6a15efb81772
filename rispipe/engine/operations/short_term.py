"""Short-term operation: the RISs are set in every slot, from that slot's training."""

from dataclasses import replace
from functools import partial

import numpy as np

from rispipe.engine.channels.chunk_sizes import (
    SECOND_TRY_OUT_BLOCKS,
    TRY_OUT_BLOCKS,
)
from rispipe.engine.channels.fading import unreported_chunks
from rispipe.engine.estimation.cascaded_estimators import CascadedEstimators
from rispipe.engine.operations import long_term
from rispipe.engine.phases.joint_objective import Objective
from rispipe.engine.phases.joint_rules import GradientRule
from rispipe.engine.schemes.beamformed import Beamformed
from rispipe.engine.schemes.delayed import Delayed
from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.joint_per_block import JointPerBlock
from rispipe.engine.schemes.run import Run
from rispipe.engine.schemes.scheme import AdaptingScheme, BuiltScheme, Transmission
from rispipe.engine.schemes.tiles_per_block import TilesPerBlock


def build(parts: DropParts, run: Run) -> BuiltScheme:
    """Build the short-term scheme for the run's phase rule or beamformer."""
    name = run.scheme.phases
    parts = parts.behind_beams_of(name)
    if beamformer := parts.known.beamformers.get(name):
        return Beamformed(_flat_trainings(parts, run), parts.hardware, parts.streams, beamformer)
    if name not in parts.known.joint_rules:
        return _by_tiles(parts, run, name)
    refining = _with_control_delay(refined(parts, run), parts, run)
    rule = parts.known.joint_rules[name]
    if not isinstance(rule, GradientRule) or _solves_each_block(parts, run):
        return refining
    # Pilots that are split between sub-surfaces can cost a weak UE more than refining gains, and in
    # rich scattering a design is a poor start. So a built-in rule tries out what else the same
    # pilots allow, on blocks that are never reported.
    tiles = _by_tiles(parts, run, "relaxed")
    ranked = partial(
        _ranked, parts, run, Objective(rule.goal(run.goal), parts.statistics.receivers)
    )
    options = [
        refining,
        replace(long_term.held(parts, run), cascaded_estimators=refining.cascaded_estimators),
        tiles,
    ]
    best, second, _ = ranked(options, "try-out", TRY_OUT_BLOCKS)
    if best is tiles:  # which is rare, so that a lead on few blocks is often chance
        return ranked([second, tiles], "second try-out", SECOND_TRY_OUT_BLOCKS)[0]
    return best


def _solves_each_block(parts: DropParts, run: Run) -> bool:
    """Tell whether a built-in rule has all that it needs in each block, without the statistics."""
    rule = parts.known.joint_rules[run.scheme.phases]
    is_known = parts.known.estimators[run.scheme.estimator].knows_truth and not run.second_pilot
    return is_known and isinstance(rule, GradientRule) and rule.goal(run.goal).splits_into_blocks


def _ranked(
    parts: DropParts,
    run: Run,
    objective: Objective,
    schemes: list[BuiltScheme],
    family: str,
    blocks: int,
) -> list[BuiltScheme]:
    """Sort `schemes` by the rate that they reach on the same unreported blocks, best first.

    `family` names the random stream of those blocks.
    """
    sent: list[list[Transmission]] = [[] for _ in schemes]
    for chunk in unreported_chunks(parts.statistics, parts.streams.apart(family), blocks):
        for scheme, own in zip(schemes, sent, strict=True):
            is_held_over_a_delay = run.second_pilot and not scheme.adapts
            own.append(scheme.transmit(chunk.later if is_held_over_a_delay else chunk))

    def rate(index: int) -> float:
        channels = np.concatenate([each.channels for each in sent[index]])
        estimates = np.concatenate([each.estimates for each in sent[index]])
        return objective.allocate(objective.receive(estimates, channels))[0]

    return [schemes[index] for index in sorted(range(len(schemes)), key=rate, reverse=True)]


def _flat_trainings(parts: DropParts, run: Run) -> CascadedEstimators:
    """Return the estimators for the paper's training, with no design under its patterns."""
    key = "flat", run.scheme.estimator, run.pilot_length, run.subsurface, run.second_pilot
    return parts.once(key, lambda: parts.cascaded_estimators(run))


def _by_tiles(parts: DropParts, run: Run, rule: str) -> BuiltScheme:
    """Build a scheme that steers each tile toward one UE in every block, as in the paper."""
    cascaded_estimators = _flat_trainings(parts, run)
    return _with_control_delay(
        TilesPerBlock(cascaded_estimators, parts.steering(rule), parts.streams), parts, run
    )


def _with_control_delay(scheme: AdaptingScheme, parts: DropParts, run: Run) -> BuiltScheme:
    """Add the control delay and the second pilot to a scheme, if the run has them."""
    if not run.second_pilot:
        return scheme
    estimation = partial(parts.filtered, run, run.second_pilot)
    return Delayed(scheme, estimation, parts.streams)


def refined(parts: DropParts, run: Run) -> JointPerBlock:
    """Build a scheme that refines a joint rule's long-term design in every block."""
    design = parts.relaxed_setting if _solves_each_block(parts, run) else parts.design(run)
    # At the angles of the states, so that a sub-surface's elements switch together.
    design = parts.hardware.nearest_phases(design).astype(np.complex64)
    rule = parts.known.joint_rules[run.scheme.phases]
    cascaded_estimators = parts.cascaded_estimators(run, design)
    return JointPerBlock(cascaded_estimators, parts.hardware, parts.streams, rule, run.goal, design)
