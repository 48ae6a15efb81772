"""The numbers of figures that are made of curves."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from rispipe.analysis.bootstrap import estimate
from rispipe.analysis.comparison import Bracket, beats
from rispipe.analysis.metrics import quantity_columns, unit_in
from rispipe.analysis.selection import Results, is_downlink, samples, selected
from rispipe.derived.result_names import OWN_POWERS, OWN_VECTORS
from rispipe.figures.labels import curve_labels
from rispipe.settings.metrics import MEASURE_NAMES
from rispipe.settings.presentation import Curve, Figure
from rispipe.storage.datasets import swept_axes


def value_column(figure: Figure) -> str:
    metric = str(figure.curves[0].metric)
    return "se" if metric in MEASURE_NAMES else metric


def identities(figure: Figure) -> Iterator[tuple[Curve, dict[str, Any]]]:
    labels = curve_labels(figure.curves, worded=str)  # a table keeps the study's own terms
    for index, curve in enumerate(figure.curves):
        chosen = curve.model_dump(include={"scenario", "scheme", "combiner", "power"})
        yield curve, {"curve": index, "label": labels[index]} | chosen


def described(results: Results, curve: Curve) -> dict[str, Any]:
    """Return the columns that a table needs for its figure to say what it shows."""
    chosen = selected(results, curve)
    whole = results[curve.scenario].variables
    marks = OWN_POWERS, OWN_VECTORS
    return {
        "realizations": int(chosen["blocks"]),
        **quantity_columns(curve, chosen),
        "unit": unit_in(chosen, curve.metric),
        "downlink": is_downlink(chosen),
        **{name: bool(chosen[name]) for name in marks if name in whole and whole[name].any()},
        "trace_converged": bool(chosen.get("trace_converged", 1)),
    }


def along_free_axis(results: Results, curve: Curve) -> tuple[str, dict[Any, Curve]]:
    """Return the one axis that `curve` leaves free, and the curve at each of its values."""
    (axis,) = (x for x in swept_axes(results[curve.scenario]) if x.dimension not in curve.at)
    return axis.dimension, {
        value: curve.model_copy(update={"at": curve.at | {axis.dimension: value}})
        for value in axis.values
    }


def sweep_table(figure: Figure, results: Results) -> pd.DataFrame:
    rows = []
    for curve, identity in identities(figure):
        dimension, points = along_free_axis(results, curve)
        for value, point in points.items():
            values = samples(results, point)
            statistic = estimate(values, str(curve.statistic))
            low, high = statistic.interval
            if figure.against == "pilot_length":
                identity["pilot_length"] = int(selected(results, point)["pilot_length"])
            rows.append(
                identity
                | {"setting": dimension, "value": value, "statistic": curve.statistic}
                | {value_column(figure): statistic.value, "low": low, "high": high}
                | {"drops": len(values)}
                | described(results, point)
            )
    return pd.DataFrame(rows)


def ranks(results: Results, curve: Curve, margin: float) -> pd.DataFrame:
    """Rank the points of the curve's free axis, each with its paired ratio to the best."""
    brackets = {
        value: Bracket.of(selected(results, point), point, str(point.statistic))
        for value, point in along_free_axis(results, curve)[1].items()
    }
    order = sorted(brackets, key=lambda value: -brackets[value].lower.value)
    best = brackets[order[0]]
    return pd.DataFrame(
        {"value": value, "rank": rank}
        | (brackets[value].lower / best.lower).columns("of_best")
        | {"behind_best": beats(best, brackets[value], margin) if rank > 1 else "no"}
        for rank, value in enumerate(order, 1)
    )
