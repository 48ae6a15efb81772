"""The recommendation for a real site: its table of options, and the sentences that sum it up."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from rispipe.analysis.comparison import SAME, YES
from rispipe.analysis.metrics import bandwidth_in
from rispipe.analysis.recommendation import (
    NOTHING,
    Choice,
    Option,
    choice_at,
    coverage_of,
    option_columns,
    options_at,
)
from rispipe.analysis.wording import merit_of
from rispipe.derived.sample_sizes import samples_needed
from rispipe.derived.study import Scenario
from rispipe.report.installer import sheets
from rispipe.report.wording import change, listed, percent
from rispipe.settings.metrics import MEASURE_NAMES, Quantity
from rispipe.settings.presentation import Answer
from rispipe.sites.latitudes import with_credit, with_latitudes
from rispipe.storage.candidates import placed
from rispipe.storage.reruns import rerun_in

COLUMNS = ("option", "recommended", "median_mbit_per_s", "q05_mbit_per_s", "covered")
# With this share of its UEs covered, an area has no hole to mend.
_WELL_COVERED = 0.95


def _threshold_text(outage: Quantity) -> str:
    if outage.threshold_rsrp_dbm:
        return f"an RSRP of {outage.threshold_rsrp_dbm:g} dBm".replace("-", "\N{MINUS SIGN}")
    if outage.threshold_mbit_per_s:
        return f"{outage.threshold_mbit_per_s:g} Mbit/s"
    return f"{outage.threshold:g} bit/s/Hz"


def _named(option: str, counts: Mapping[str, int]) -> str:
    """Name what an option builds, as in `a repeater`, `2 RISs` or `nothing`."""
    if option == NOTHING:
        return option
    return f"a {option}" if counts[option] == 1 else f"{counts[option]} {option}s"


def _gain_text(options: Mapping[str, Option], option: str) -> str:
    gain = options[option].merit.lower / options[NOTHING].merit.lower
    if not gain.value < float("inf"):
        return "from nothing at all"
    low, high = gain.interval
    if not (options[option].merit.can_decide and high < float("inf")):
        return f"by {change(gain.value)}"
    return f"by {change(gain.value)} (95% interval {change(low)} to {change(high)})"


def _sentences(
    choice: Choice, options: Mapping[str, Option], counts: Mapping[str, int], answer: Answer
) -> tuple[str, str]:
    """Return the headline, and the reason for it."""
    if choice.neighbour_share:
        return (
            "Build nothing: a neighbouring cell already serves this area.",
            f"For {percent(choice.neighbour_share)} of the UEs, another cell is stronger than ours "
            f"and has an RSRP of at least {answer.coverage_threshold_dbm:g} dBm. The table keeps "
            "them on our cell, which a network would not.",
        )
    judged = merit_of(answer.judged_statistic, answer.judged)
    if answer.judged.metric in MEASURE_NAMES:
        judged = judged.replace("SE", "throughput")
    devices = sorted(counts, key=lambda label: label != choice.option)
    first, *rest = ((_named(x, counts), _gain_text(options, x)) for x in devices)
    reason = f"With {first[0]}, the {judged} changes {first[1]}"
    reason += "".join(f", and with {named} {gain}" for named, gain in rest) + "."
    if choice.option == NOTHING and choice.is_sure:
        return f"Build nothing: no device gains more than {percent(answer.margin)}.", reason
    if choice.option == NOTHING:
        samples = options[NOTHING].merit.samples
        needed = samples_needed(answer.judged_statistic)
        advice = f"at least {needed} drops" if len(samples) < needed else "more drops"
        if len(samples) >= needed and (samples.groups or not samples.converged):
            advice = "more traced points or rays"
        return f"Undecided: no device clearly beats building nothing. It takes {advice}.", reason
    best, *others = (_named(label, counts) for label in devices)
    if not others or choice.over_other == YES:
        return (
            f"Build {best}: that is clearly better than {listed([*others, NOTHING], 'or')}.",
            reason,
        )
    if choice.over_other == SAME:
        return f"Build {best} or {others[0]}: they gain the same, and clearly beat nothing.", reason
    return f"Build {best}: that clearly beats nothing, though {others[0]} may do as well.", reason


def _outcome(choice: Choice, counts: Mapping[str, int]) -> str:
    if choice.neighbour_share:
        return "to leave the area to a neighbouring cell"
    return f"to build {_named(choice.option, counts)}" if choice.is_sure else "undecided"


def _remarks_on_cases(
    given: Choice, point: xr.Dataset, scenario: Scenario, counts: Mapping[str, int]
) -> Iterator[dict[str, Any]]:
    """Say where the choice differs. A case with the other source of links gets its own remark."""
    held, turned = [], []
    answer = scenario.answer
    has_paths = scenario.simulations[0].system.has_paths
    for case in scenario.cases(0):
        rerun = rerun_in(point, case.check)
        choice = choice_at(rerun, answer)
        outcome = _outcome(choice, counts)
        agrees = outcome == _outcome(given, counts)
        if case.simulation.system.has_paths != has_paths:
            model = "line-of-sight model" if has_paths else "ray tracer"
            text = f"The {model} {'agrees' if agrees else 'disagrees'}: its advice is {outcome}."
            if not choice.is_sure:
                text = f"The {model} cannot decide."
            reason = _sentences(choice, options_at(rerun, answer), counts, answer)[1]
            yield {"text": f"{text} {reason}", "is_doubt": not agrees}
        elif agrees:
            held.append(case.text)
        else:
            turned.append(f"With {case.text}, the advice is {outcome}.")
    if turned:
        yield {"text": " ".join(turned), "is_doubt": True}
    if held:
        yield {"text": f"The advice is the same with {listed(held)}.", "is_doubt": False}


def recommendation(result: xr.Dataset, scenario: Scenario) -> dict[str, Any]:
    """Return the `rows` of `recommendation.csv`, and the report's sentences about them."""
    answer = scenario.answer
    simulation = placed(scenario.simulations[0], result)
    system = simulation.system
    point = result.sel(combiner=answer.combiner, power=answer.power)
    options = options_at(point, answer)
    choice = choice_at(point, answer)
    installed = {x.node.label: list(sheets(system, x, result)) for x in system.device_kinds}
    counts = {label: len(installed[label]) for label in options if label != NOTHING}
    rows: list[dict[str, Any]] = []
    for label, option in options.items():
        own = {"option": label, "recommended": int(choice.is_sure and label == choice.option)}
        own |= option_columns(point, option, answer)
        own |= (option.merit.lower / options[NOTHING].merit.lower).columns("gain")
        rows += (own | sheet for sheet in installed.get(label, [{}]))
    outage = coverage_of(answer)
    headline, reason = _sentences(choice, options, counts, answer)
    if choice.option != NOTHING and rows[0]["covered"] >= _WELL_COVERED:
        reason += " The area is covered already, so a device buys throughput and not coverage."
    if blocked := {x["option"]: 1 for x in rows if x.get("fresnel_clearance", 1) <= 0}:
        reason += f" The BS has no line of sight to the {listed(list(blocked))}."
    table = with_latitudes(pd.DataFrame(rows), scenario.globe)
    table = table.assign(**outage.columns(bandwidth_in(point))).drop(columns="metric")
    return {
        "rows": with_credit(table, system.scene).to_dict("records"),
        "headline": headline,
        "reason": reason,
        "remarks": list(_remarks_on_cases(choice, point, scenario, counts)),
        "threshold": _threshold_text(outage),
    }
