"""Which of three options to build on a site: nothing, a RIS or a repeater."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import xarray as xr

from rispipe.analysis.bootstrap import estimate
from rispipe.analysis.comparison import UNDECIDED, YES, Bracket, beats
from rispipe.analysis.handover import served_by_others
from rispipe.analysis.metrics import samples_of
from rispipe.settings.metrics import OUTAGE, THRESHOLDS, THROUGHPUT, Quantity
from rispipe.settings.operations import OPERATIONS, schemes_by_operation
from rispipe.settings.presentation import Answer

NOTHING = "nothing"
# Above this share of the UEs, the area belongs to a neighbouring cell.
_MOST_UES = 0.5


class Option(NamedTuple):
    scheme: str
    merit: Bracket  # in the metric and statistic of the answer


class Choice(NamedTuple):
    option: str  # `nothing`, or a device's label
    is_sure: bool  # that it beats nothing; or for `nothing`, that no device does
    over_other: str = ""  # its verdict against the other kind of device, if that was tried
    neighbour_share: float = 0.0  # of the UEs, if a neighbouring cell serves most of them


def options_at(point: xr.Dataset, answer: Answer) -> dict[str, Option]:
    """Return each option by its label. A RIS is represented by its best operation."""
    options: dict[str, Option] = {}
    schemes = schemes_by_operation(point["scheme"].values)
    for name in (x for x in OPERATIONS if x in schemes):
        device = OPERATIONS[name].device
        label = device.node.label if device else NOTHING
        scheme = schemes[name][0]
        merit = Bracket.of(point.sel(scheme=scheme), answer.judged, answer.judged_statistic)
        if label not in options or merit.lower.value > options[label].merit.lower.value:
            options[label] = Option(scheme, merit)
    return options


def choice_among(options: Mapping[str, Option], margin: float) -> Choice:
    """Choose the device that gains most, among those that clearly gain at all."""
    devices = {label: x.merit for label, x in options.items() if label != NOTHING}
    nothing = options[NOTHING].merit
    verdicts = {label: beats(x, nothing, margin, one_sided=True) for label, x in devices.items()}
    if not (paying := [label for label in devices if verdicts[label] == YES]):
        return Choice(NOTHING, is_sure=UNDECIDED not in verdicts.values())
    best = max(paying, key=lambda label: devices[label].lower.value)
    others = (beats(devices[best], x, margin) for label, x in devices.items() if label != best)
    return Choice(best, True, next(others, ""))


def choice_at(point: xr.Dataset, answer: Answer) -> Choice:
    """Choose at one combiner and power rule. Where a neighbour serves the UEs, build nothing."""
    options = options_at(point, answer)
    without = point.sel(scheme=options[NOTHING].scheme)
    share = served_by_others(without, answer.coverage_threshold_dbm)
    if share > _MOST_UES:
        return Choice(NOTHING, True, neighbour_share=share)
    return choice_among(options, answer.margin)


def coverage_of(answer: Answer) -> Quantity:
    """Return the outage whose complement is the share covered: the answer's own, or by RSRP."""
    judged = answer.judged
    if judged.metric == OUTAGE or any(getattr(answer, key) for key in THRESHOLDS):
        return Quantity(metric=OUTAGE).under(judged)
    return Quantity(metric=OUTAGE, threshold_rsrp_dbm=answer.coverage_threshold_dbm).under(judged)


def option_columns(point: xr.Dataset, option: Option, answer: Answer) -> dict[str, Any]:
    """Return an option's throughput and its share of covered UEs, with their intervals."""
    own = point.sel(scheme=option.scheme)
    throughput = samples_of(own, Quantity(metric=THROUGHPUT).under(answer.judged))
    outage = estimate(samples_of(own, coverage_of(answer)), "mean")
    return {
        "scheme": option.scheme,
        **estimate(throughput, "median").columns("median_mbit_per_s"),
        **estimate(throughput, "q05").columns("q05_mbit_per_s"),
        **outage.map(lambda share: 1 - share).columns("covered"),
    }
