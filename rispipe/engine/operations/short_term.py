"""Short-term operation: the RISs are set in every block, from that block's training."""

import numpy as np

from rispipe.engine.channels.chunk_sizes import CALIBRATION_BLOCKS, REHEARSAL_BLOCKS
from rispipe.engine.channels.fading import chunks
from rispipe.engine.operations import conventional, long_term
from rispipe.engine.phases.joint_refinement import STEPS
from rispipe.engine.phases.joint_rules import JOINT_RULES, MaxMinRule
from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.joint_per_block import JointPerBlock
from rispipe.engine.schemes.scheme import BuiltScheme, Run
from rispipe.engine.schemes.tiles_per_block import TilesPerBlock
from rispipe.engine.work import ENTRY_SECONDS, Sizes, Work, Works
from rispipe.settings.schemes import Scheme

_TYPICAL_ASCENT_STEPS, _TYPICAL_ROTATIONS = 40, 22


def build(parts: DropParts, run: Run) -> BuiltScheme:
    _, estimator, name = run.scheme
    if name not in parts.known.joint_rules:
        trainings = parts.once(("flat", estimator, run[1:]), lambda: parts.trainings(run))
        return TilesPerBlock(trainings, parts.steering(name), parts.streams)
    refining, rule = refined(parts, run), parts.known.joint_rules[name]
    if not isinstance(rule, MaxMinRule):
        return refining
    # Pilots that are split between sub-surfaces can cost a weak UE more than refining gains. So a
    # built-in rule tries both uses of its pilots, on blocks that are never reported.
    blocks = list(chunks(parts.statistics, parts.streams.apart("try-out"), REHEARSAL_BLOCKS))

    def rate(scheme: BuiltScheme) -> float:
        channels, estimates, _ = zip(*map(scheme.transmit, blocks), strict=True)
        radio = parts.statistics.system.radio
        return rule.rate(np.concatenate(estimates), np.concatenate(channels), radio)

    held = long_term.build(parts, run)
    return refining if rate(refining) >= rate(held) else held


def refined(parts: DropParts, run: Run) -> JointPerBlock:
    # At the angles of the states, so that a sub-surface's elements switch together.
    design = parts.hardware.nearest_phases(parts.design(run)).astype(np.complex64)
    rule = parts.known.joint_rules[run.scheme.phases]
    return JointPerBlock(parts.trainings(run, design), rule, design, parts.hardware, parts.streams)


def work(sizes: Sizes, scheme: Scheme) -> Works:
    K, L, M, N, S, R, Q = sizes[:7]
    training = L * sizes.step(K * Q * (N + S * (M + R)), K * (M + R * (S + Q / 4)))
    training += sizes.steered * sizes.step(R * Q * M, 2 * R * M)
    works = conventional.work(sizes, scheme) | {"ris": sizes.ris_fading}
    works[f"training {scheme.estimator}"] = Work(L * sizes.solve / 4, training)
    each = (sizes.estimation + sizes.reflection).each
    unreported = sizes.calibrates * CALIBRATION_BLOCKS
    if scheme.phases in JOINT_RULES:
        each += L * sizes.step(K * R * M * (Q + M), 3 * K * R * M)
        each += (1 + STEPS) * sizes.step(20 * K**2 * M + K * M**2, L * K * (R * M + N))
        works["estimates"] = Work(bytes_each=16 * L * K * R * M)
        own = Work(sizes.solve + (REHEARSAL_BLOCKS + unreported) * 1.5 * each, each)
        return works | sizes.design(own)
    each += L * sizes.step(K * (Q * M + M**2 + R * Q), K * (2 * M + N))
    each += sizes.steered * _tile_seconds(sizes, scheme)
    return works | {"own": Work(sizes.solve + unreported * 1.5 * each, each)}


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
