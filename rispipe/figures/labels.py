"""What a figure says of its curves: in the legend, on the axis, and in the note above it."""

from collections.abc import Callable, Sequence

import pandas as pd

from rispipe.analysis import wording
from rispipe.derived.result_names import OWN_POWERS, OWN_VECTORS
from rispipe.figures.style import setting_at, with_unit
from rispipe.figures.terms import plainly
from rispipe.settings.metrics import ERRORS, MEASURE_NAMES, OUTAGE, RATELESS, THROUGHPUT, Quantity
from rispipe.settings.operations import OPERATIONS, WMMSE, Scheme
from rispipe.settings.presentation import Curve

_ESTIMATES = {"perfect": "perfect CSI", "ls-scaled": "scaled LS"}
_TERMS = ("operation", "combiner", "measure")


def _traits(curve: Curve) -> dict[str, str]:
    operation, estimator, phases = Scheme.parse(curve.scheme)
    traits = {
        "operation": OPERATIONS[operation].label,
        "estimator": _ESTIMATES.get(estimator, estimator.upper()),
        "phases": f"{phases} phases" if phases != OPERATIONS[operation].own_rule else "",
        "scenario": curve.scenario,
        "combiner": curve.combiner.upper(),
        "power": "" if curve.combiner == WMMSE else wording.power_name(curve.power),
        "measure": wording.measure_name(curve),
        "statistic": wording.statistic_of(str(curve.statistic), curve),
    }
    for name, value in curve.at.items():
        traits[f"at {name}"] = setting_at(name, value)
    return {name: text for name, text in traits.items() if text}


def curve_labels(curves: Sequence[Curve], worded: Callable[[str], str] = plainly) -> list[str]:
    """Label each curve as given, or else by its operation and how it differs from the others."""
    described = [_traits(curve) for curve in curves]
    labels = []
    for curve, own in zip(curves, described, strict=True):
        parts = {
            name: worded(text) if name in _TERMS else text
            for name, text in own.items()
            if name == "operation" or any(x.get(name, text) != text for x in described)
        }
        label = curve.label or wording.capitalised(", ".join(parts.values()))
        # Where one axis carries several measures, only the legend can name them.
        if "measure" in parts and not any(
            name.lower() in label.lower() for name in (own["measure"], parts["measure"])
        ):
            label += f", {parts['measure']}"
        labels.append(label)
    return labels


def short_labels(curves: Sequence[Curve]) -> list[str]:
    """Label the curves in a study's own terms, without an operation that they all share."""
    has_one_operation = len({Scheme.parse(curve.scheme).operation for curve in curves}) == 1
    labels = curve_labels(curves, worded=str)
    return [
        wording.capitalised(label.partition(", ")[2] or label)
        if has_one_operation and not curve.label
        else label
        for curve, label in zip(curves, labels, strict=True)
    ]


def quantities_in(table: pd.DataFrame) -> list[Quantity]:
    rows = table.filter(list(Quantity.model_fields)).dropna(subset="metric").drop_duplicates()
    return list(dict.fromkeys(map(Quantity.in_row, rows.to_dict("records"))))


def _measures(table: pd.DataFrame) -> list[str]:
    names = dict.fromkeys(map(wording.measure_name, quantities_in(table)))
    return [plainly(name) for name in names if name]


def measures_in(table: pd.DataFrame) -> str:
    return " and ".join(_measures(table))


def metric_label(table: pd.DataFrame, statistics: Sequence[str] = (), gap: str = " ") -> str:
    """Label an axis, such as `Median SE per UE, ergodic rate [bit/s/Hz]`."""
    first, *others = quantities_in(table)
    name = wording.statistic_of(statistics[0], first) if len(set(statistics)) == 1 else None
    name = name or wording.noun(first)
    if first.metric in (*MEASURE_NAMES, THROUGHPUT):
        name += " per UE"
    if first.metric == OUTAGE and any(wording.noun(x) != wording.noun(first) for x in others):
        name = "share of UEs in outage"
    measures = _measures(table)
    label = wording.capitalised(name)
    if len(measures) == 1:
        label += f",{gap}{measures[0]}"
    return with_unit(label, table["unit"].iloc[0])


def processing(table: pd.DataFrame) -> str:
    """Name the combiner and power rule, or return nothing if the metric depends on neither."""
    rows = table.dropna(subset="combiner")
    is_downlink = bool(rows["downlink"].all())
    if "metric" in rows and rows["metric"].isin(RATELESS).all():
        return "Downlink" * bool(is_downlink and not rows["metric"].isin(ERRORS).all())
    own_vectors, own_powers = (
        rows.get(name, pd.Series(False, rows.index)).eq(True) for name in (OWN_VECTORS, OWN_POWERS)
    )
    own_powers |= rows["combiner"].eq(WMMSE)
    combiners = [plainly(x.upper()) for x in rows["combiner"][~own_vectors].unique()]
    combiners += ["a plugin's beamformer"] * bool(own_vectors.any())
    rules = wording.power_name(" and ".join(rows["power"][~own_powers].unique()), is_downlink)
    if own_powers.any():
        rules = "" if own_powers.all() else f"{rules} where the precoder sets none"
    parts = "downlink" * is_downlink, " and ".join(combiners), rules
    return wording.capitalised(", ".join(filter(None, parts)))
