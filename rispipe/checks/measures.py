"""Checks of the thresholds by which a study judges outage."""

from collections.abc import Iterator

from rispipe.derived.study import Scenario, Study
from rispipe.reading.tree import KeyPath, Section, locate
from rispipe.settings.metrics import OUTAGE, Quantity

_BEYOND_ANY_LINK_SE = 30  # an SINR of 90 dB


def _judged_and_shown(study: Study) -> Iterator[tuple[KeyPath, Quantity, Scenario]]:
    for scenario in study.scenarios.values():
        yield ("answer",), scenario.answer.judged, scenario
    for key, figure in study.figures.items():
        for curve in figure.curves:
            yield ("figures", key), curve, study.scenarios[curve.scenario]
    for key, claim in study.claims.items():
        for side in claim.selections:
            yield ("claims", key), side, study.scenarios[side.scenario]


def threshold_notes(study: Study, tree: Section) -> Iterator[str]:
    """Yield a note for each threshold that no UE can reach, where it first appears."""
    said = set()
    for path, quantity, scenario in _judged_and_shown(study):
        if quantity.metric != OUTAGE:
            continue
        radios = [simulation.system.radio for simulation in scenario.simulations]
        levels = [(quantity.threshold_se(x.data_bandwidth_hz) or 0, x.max_se) for x in radios]
        if all(level >= (max_se or _BEYOND_ANY_LINK_SE) for level, max_se in levels):
            level, max_se = levels[0]
            limit = f"radio.max_se, {max_se:g}," if max_se else "what any link carries,"
            fix = "Lower it, or widen radio.bandwidth_hz"
            if quantity.threshold:
                fix = f"If it is a throughput, write {level:g} Mbit/s"
            note = f"{level:g} bit/s/Hz is not below {limit} so every UE is in outage. {fix}."
            if note not in said:
                said.add(note)
                yield f"{locate(tree, [*path, 'threshold'])}: {note}"
