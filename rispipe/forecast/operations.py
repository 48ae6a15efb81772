"""The work of each operation in one drop. Schemes share each entry that they name alike.

The entry `own` is never shared.
"""

from rispipe.engine.channels.chunk_sizes import (
    CALIBRATION_BLOCKS,
    REHEARSAL_BLOCKS,
    SECOND_PILOT_BLOCKS,
    TRY_OUT_BLOCKS,
    slots_for,
)
from rispipe.engine.phases.joint_objective import measure_of
from rispipe.engine.phases.joint_refinement import LEAST_RATE_ROUNDS, SUM_RATE_ROUNDS
from rispipe.engine.phases.joint_rules import JOINT_RULES
from rispipe.forecast.work import (
    CALLS_SECONDS,
    ENTRY_SECONDS,
    LINK_SECONDS,
    PRODUCT_SECONDS,
    Sizes,
    Work,
    Works,
)
from rispipe.settings.operations import Scheme
from rispipe.settings.simulation import PhaseGoal

_TYPICAL_ASCENT_STEPS = 40
_TYPICAL_ROTATIONS = 22
_TYPICAL_SOLVER_STEPS = 20


def _goal(sizes: Sizes, scheme: Scheme) -> PhaseGoal | None:
    rule = JOINT_RULES.get(scheme.phases)
    return rule.goal(sizes.phase_goal) if rule else None


def _conventional(sizes: Sizes, scheme: Scheme) -> Works:
    return {"direct": sizes.direct_fading, "own": sizes.estimation}


def _fixed(sizes: Sizes, scheme: Scheme) -> Works:
    own = sizes.estimation + sizes.reflection + Work(once=sizes.L * sizes.solve / 4)
    return _conventional(sizes, scheme) | {"ris": sizes.ris_fading, "own": own}


def _long_term(sizes: Sizes, scheme: Scheme) -> Works:
    tiles = sizes.steered * (4 * sizes.M**3 * PRODUCT_SECONDS + 10 * LINK_SECONDS)
    works = _fixed(sizes, scheme)
    works["own"] = own = works["own"] + Work(once=tiles)
    goal = _goal(sizes, scheme)
    return works | sizes.design(own, measure_of(goal).effort) if goal else works


def _codebook(sizes: Sizes, scheme: Scheme) -> Works:
    works = _fixed(sizes, scheme)
    return works | {"own": works["own"] + sizes.scan}


def _repeater(sizes: Sizes, scheme: Scheme) -> Works:
    own = sizes._replace(L=sizes.repeaters, N=1, R=1, Q=sizes.S + 1, rank=1, is_active=False)
    works = _conventional(own, scheme)
    shared = works["direct"] + own.ris_fading + own.whitening
    if sizes.repeater_antennas > 1:
        arrays = own._replace(N=sizes.repeater_antennas, rank=sizes.repeater_rank)
        fading = arrays.ris_fading
        shared += Work(fading.once + own.whitening.once, bytes_once=fading.bytes_once) + arrays.scan
    return {"repeaters": shared, "own": works["own"] + own.reflection}


def _short_term(sizes: Sizes, scheme: Scheme) -> Works:
    subbands = sizes.F
    works = _conventional(sizes, scheme) | {"ris": sizes.ris_fading}
    filters = sizes.L * sizes.solve / 4
    is_true = scheme.estimator == "perfect"
    if is_true:  # each steering UE's H, in both precisions
        entries = sizes.N * min(sizes.M, sizes.Q)
        held = (32 * sizes.steered + 16 * sizes.L) * entries
        works["true channels"] = Work(bytes_each=held)
    elif sizes.patterns:
        works[f"training {scheme.estimator}"] = _from_patterns(sizes, scheme)
    else:
        observed = 8 * sizes.L * sizes.R * (sizes.K * sizes.Q + 12 * sizes.M)
        works[f"training {scheme.estimator}"] = Work(
            filters, subbands * _training_seconds(sizes), sizes.L * sizes.hop_bytes, observed
        )
    fading = (sizes.direct_fading + sizes.ris_fading).each
    if subbands > 1:  # drawn apart, and mixed across the band
        draws = sizes.L * sizes.Q * sizes.M + sizes.K * (sizes.M + sizes.L * sizes.rank)
        works["band"] = Work(each=subbands * (fading + sizes.step(subbands * draws, 0)))
    unreported = slots_for(CALIBRATION_BLOCKS, subbands) if sizes.calibrates else 0
    if sizes.is_delayed:
        works["later"] = Work(each=subbands * fading)
        unreported += slots_for(SECOND_PILOT_BLOCKS, subbands)
    goal = _goal(sizes, scheme)
    block = (sizes.estimation + sizes.reflection).each
    if goal:
        block += _refining_seconds(sizes, goal, is_true)
        works["estimates"] = Work(bytes_each=16 * sizes.L * sizes.K * sizes.R * sizes.M)
        if is_true and goal.splits_into_blocks:  # with no design, and no blocks to practise on
            return works | {"own": Work(sizes.solve + 20 * LINK_SECONDS, subbands * block)}
        unreported += slots_for(TRY_OUT_BLOCKS, subbands)
        # A rehearsal turns nothing, which leaves about a third of a slot's work.
        unreported += slots_for(REHEARSAL_BLOCKS, subbands) // 3
    else:
        block += _mixing_seconds(sizes) + sizes.steered * _tile_seconds(sizes, scheme)
    own = Work(sizes.solve + unreported * 1.5 * subbands * block, subbands * block)
    return works | (sizes.design(own, measure_of(goal).effort) if goal else {"own": own})


def _training_seconds(sizes: Sizes) -> float:
    """Receiving one block's pilots."""
    products = sizes.K * sizes.Q * (sizes.N + sizes.S * (sizes.M + sizes.R))
    entries = sizes.K * (sizes.M + sizes.R * (sizes.S + sizes.Q / 4))
    observed = sizes.R * sizes.M  # of each steering UE
    in_full = sizes.step(observed * sizes.Q, 2 * observed)
    return sizes.L * sizes.step(products, entries) + sizes.steered * in_full


def _from_patterns(sizes: Sizes, scheme: Scheme) -> Work:
    """Receiving patterns and estimating the channel through every element, which is held whole."""
    unknowns = sizes.K * sizes.L * sizes.N * sizes.M
    each = sizes.step(2 * sizes.patterns * unknowns, 6 * unknowns)
    held = Work(bytes_each=8 * (4 * unknowns + 3 * sizes.K * sizes.patterns * sizes.M))
    if scheme.estimator != "lmmse":
        return held + Work(each=sizes.F * each)
    terms = 1 + sizes.L * (1 + sizes.S)
    rank = min(sizes.patterns, sizes.L * sizes.N)
    products = rank * sizes.M * ((1 + terms) * rank + 2 * (1 + sizes.L) * sizes.M)
    each += sizes.K * _TYPICAL_SOLVER_STEPS * sizes.step(4 * products, 20 * rank * sizes.M)
    factoring = sizes.K * (8 * (sizes.M + 8) * rank**3 * PRODUCT_SECONDS + 20 * CALLS_SECONDS)
    filters = 16 * (
        3 * sizes.M * rank**2 + terms * sizes.patterns * (6 * sizes.N + 2 * sizes.patterns)
    )
    return held + Work(factoring, sizes.F * (each + factoring / sizes.chunk), filters)


def _refining_seconds(sizes: Sizes, goal: PhaseGoal, is_true: bool) -> float:
    """Estimate the time of a joint rule's estimates and steps in one block."""
    observed = sizes.K * sizes.R * sizes.M
    estimating = sizes.L * sizes.step(observed * (sizes.Q + sizes.M), 3 * observed)
    products = sizes.K * sizes.M * (20 * sizes.K + sizes.M)
    if is_true or sizes.patterns:
        products += 2 * sizes.L * sizes.K * sizes.N * sizes.M
        observed = estimating = 0
    step = sizes.step(products, sizes.L * (observed + sizes.K * sizes.N))
    rounds = SUM_RATE_ROUNDS if goal.is_sum else LEAST_RATE_ROUNDS
    return estimating + sum(min(x.starts, 1 + sizes.K) * (1 + x.steps) for x in rounds) * step


def _mixing_seconds(sizes: Sizes) -> float:
    """Estimating what the RISs reflect in one block, once a tile rule has set them."""
    products = sizes.Q * sizes.M + sizes.M**2 + sizes.R * sizes.Q
    return sizes.L * sizes.step(sizes.K * products, sizes.K * (2 * sizes.M + sizes.N))


def _tile_seconds(sizes: Sizes, scheme: Scheme) -> float:
    """Choosing one tile's phases in one block."""
    antennas = sizes.M
    elements = sizes.N / sizes.tiles
    is_true = scheme.estimator == "perfect"
    rank = min(sizes.Q, sizes.M) if is_true else sizes.R / sizes.tiles + sizes.S
    width = antennas + elements if is_true else antennas
    seconds = product = sizes.step(0, 0.3 * rank * width + elements)
    if scheme.phases not in ("zero", "random", "per-element"):
        size = min(rank, antennas)
        reducing = 8 * antennas**2 * rank if rank > antennas else 0
        seconds += sizes.step(size**2 * antennas + 10 * size**3 + reducing, rank * antennas)
    if is_true:
        side = min(rank, antennas)
        seconds += sizes.step(3 * side * (antennas**2 + side * width), 2 * side * elements)
    if scheme.phases == "ascent":
        seconds += _TYPICAL_ASCENT_STEPS * 2 * product
    if not sizes.is_ideal:
        seconds += _TYPICAL_ROTATIONS * (product + 12 * elements * ENTRY_SECONDS)
    return seconds


_WORK = {
    "conventional": _conventional,
    "fixed": _fixed,
    "long-term": _long_term,
    "codebook": _codebook,
    "repeater": _repeater,
    "short-term": _short_term,
}


def work_of(sizes: Sizes, scheme: Scheme) -> Works:
    """Estimate a scheme's work. An operation with no forecast counts as long-term operation."""
    return _WORK.get(scheme.operation, _long_term)(sizes, scheme)
