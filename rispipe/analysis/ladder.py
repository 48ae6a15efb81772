"""The paper's question as a ladder: what each step toward more control of a RIS buys."""

from collections.abc import Mapping
from typing import Any

from rispipe.analysis.bootstrap import Estimate
from rispipe.analysis.comparison import NO, YES, Bracket, beats, best_of
from rispipe.settings.operations import LADDER, OPERATIONS, has_ladder


def rungs_of(standing: Mapping[str, Bracket]) -> dict[str, Bracket]:
    """Order the operations from the least control over the RIS to the most."""
    return {name: standing[name] for name in LADDER if name in standing}


def _rise(higher: Estimate, lower: Estimate) -> Estimate:
    return Estimate(higher.value - lower.value, higher.resampled - lower.resampled)


def ladder_columns(standing: Mapping[str, Bracket], margin: float) -> dict[str, Any]:
    """Compute each step's share of the whole gain, and name the simplest step that suffices."""
    if not has_ladder(standing):
        return {}
    rungs = rungs_of(standing)
    names = list(rungs)
    brackets = list(rungs.values())
    best = best_of(brackets)
    row: dict[str, Any] = {**(best.lower / brackets[0].lower).columns("ladder_gain")}
    whole = _rise(best.lower, brackets[0].lower)
    for name, own, below in zip(names[1:], brackets[1:], brackets, strict=False):
        share = _rise(own.lower, below.lower) / whole
        row |= share.columns(f"{OPERATIONS[name].column}_step_share")
    simplest = next(
        index
        for index, own in enumerate(brackets)
        if own.lower.value * (1 + margin) >= best.lower.value
    )
    higher = brackets[simplest + 1 :]
    suffices = not higher or beats(best_of(higher), brackets[simplest], margin, True) == NO
    is_needed = all(beats(best, own, margin) == YES for own in brackets[:simplest])
    return row | {
        "ladder_simplest": OPERATIONS[names[simplest]].label,
        "ladder_decided": suffices and is_needed,
    }
