"""`precision`: how wide a study's intervals are, and how many drops would narrow them.

Drops are added on widths alone. Stopping on a verdict would favour the verdict that came first.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import xarray as xr

from rispipe.analysis.answer import NOBODY, answer_table
from rispipe.analysis.claims import claimed_ratio
from rispipe.analysis.selection import Results
from rispipe.derived.study import Study
from rispipe.stages.spectral_efficiency import scenario_result

# A width is itself uncertain, so a round goes only part of the way that it suggests.
_LEAST_GROWTH = 1.15
_SHARE_OF_NEED = 0.8
_MOST_GROWTH = 4


class Reached(NamedTuple):
    """The widest interval of one scenario's answer, or that of one claim."""

    subject: str
    scenarios: tuple[str, ...]
    drops: int
    half_width: float  # relative
    target: float

    @property
    def drops_needed(self) -> float:
        """Widths fall as the square root of the drops."""
        return self.drops * (self.half_width / self.target) ** 2


def _half_width(value: float, low: float, high: float) -> float:
    if low == high:
        return 0.0
    width = (high - low) / 2 / abs(value) if value else math.inf
    return math.inf if math.isnan(width) else float(width)


def _half_width_in(row: Mapping[Any, Any], name: str) -> float:
    """Return an interval's half-width: relative for a ratio, and absolute for a share."""
    value, low, high = (row[name + end] for end in ("", "_low", "_high"))
    if not name.endswith("_share"):
        return _half_width(value, low, high)
    return 0.0 if math.isnan(value) else _half_width(1, low, high)


def reached(study: Study, results: Results) -> Iterator[Reached]:
    """Yield the precision that each scenario and claim has reached, if it asks for one."""
    targets = {name: x for name in results if (x := study.scenarios[name].precision)}
    for name, target in targets.items():
        rows = answer_table(results[name], study.scenarios[name].answer).to_dict("records")
        widths = [
            _half_width_in(row, column.removesuffix("_low"))
            for row in rows
            for column in map(str, row)
            if column.endswith("_low") and row["best"] != NOBODY
        ]
        if widths:
            drops = results[name].sizes["drop"]
            yield Reached(f"the answer for {name}", (name,), drops, max(widths), target)
    for key, claim in study.claims_about(targets).items():
        ratio, (side, *_) = claimed_ratio(claim, results)
        target = min(targets[name] for name in claim.scenarios & targets.keys())
        width = _half_width(ratio.value, *ratio.interval)
        yield Reached(f"the claim {key}", tuple(sorted(claim.scenarios)), len(side), width, target)


def next_drops(study: Study, results: Results, drops: Mapping[str, int]) -> dict[str, int]:
    """Return each scenario's drops for the next round. They are unchanged if no more are needed."""
    following = dict(drops)
    for each in reached(study, results):
        # A claim has only the drops that all its scenarios have.
        most = min(study.scenarios[name].most_drops for name in each.scenarios)
        if each.half_width > each.target and each.drops < most:
            growth = max(_SHARE_OF_NEED * each.drops_needed / each.drops, _LEAST_GROWTH)
            wanted = min(each.drops * min(growth, _MOST_GROWTH), most)
            for name in each.scenarios:
                following[name] = max(following[name], study.in_whole_shards(name, wanted))
    return following


def next_round(
    study: Study,
    counts: Mapping[str, int],
    estimation: Mapping[str, Sequence[Mapping[str, Iterable[xr.Dataset]]]],
    places: Mapping[str, Sequence[Sequence[xr.Dataset]]],
) -> dict[str, int]:
    """Return each scenario's drops in the next round, from shards that hold `counts` drops."""
    results = {
        name: scenario_result(study.scenarios[name].with_drops(x), estimation[name], places[name])
        for name, x in counts.items()
    }
    return next_drops(study, results, counts)
