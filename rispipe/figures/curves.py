"""Figures made of lines: CDFs, and statistics against a swept setting."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rispipe.analysis.bootstrap import cdf_with_band, estimate
from rispipe.analysis.selection import Results, samples
from rispipe.figures.style import LITERAL, line_style, setting_label, value_label
from rispipe.settings.metrics import METRIC_NAMES
from rispipe.settings.presentation import STATISTIC_NAMES, Curve, Figure
from rispipe.storage.datasets import swept_axes

_CDF_POINTS = 401
_MARKERS_PER_CDF = 5


def _labels(curves: Sequence[Curve]) -> list[str]:
    """Each curve's own label, or else what sets it apart from the others."""

    def traits(curve: Curve) -> dict[str, str]:
        return {
            "scheme": curve.scheme,
            "scenario": curve.scenario,
            "combiner": curve.combiner.upper(),
            "power": curve.power,
            "metric": METRIC_NAMES[str(curve.metric)],
            "statistic": STATISTIC_NAMES[str(curve.statistic)],
            **{name: f"{name} = {value_label(value)}" for name, value in curve.at.items()},
        }

    described = [traits(curve) for curve in curves]
    differing = [
        [text for name, text in own.items() if any(other.get(name) != text for other in described)]
        for own in described
    ]
    labels = []
    for curve, own, parts in zip(curves, described, differing, strict=True):
        label, measure = curve.label or ", ".join(parts) or curve.scheme, own["metric"]
        # Where one axis carries several measures, only the legend can name them.
        unnamed = measure in parts and measure.lower() not in label.lower()
        labels.append(f"{label}, {measure}" if unnamed else label)
    return labels


def _identity(index: int, label: str, curve: Curve) -> dict[str, Any]:
    return {"curve": index, "label": label} | curve.model_dump(
        include={"scenario", "scheme", "combiner", "power"}
    )


def cdf_table(figure: Figure, results: Results) -> pd.DataFrame:
    chosen = [samples(results, curve) for curve in figure.curves]
    highest = max(max(values.max() for values in chosen), (figure.x_range or (0, 0))[1])
    grid = np.linspace(0, highest or 1, _CDF_POINTS)
    parts = []
    for index, (curve, label) in enumerate(zip(figure.curves, _labels(figure.curves), strict=True)):
        cdf, low, high = cdf_with_band(chosen[index], grid)
        blocks = int(results[curve.scenario]["blocks"].sel(curve.at))
        numbers = {"se": grid, "cdf": cdf, "low": low, "high": high}
        sizes = {"drops": len(chosen[index]), "realizations": blocks, "metric": curve.metric}
        parts.append(pd.DataFrame(_identity(index, label, curve) | numbers | sizes))
    return pd.concat(parts, ignore_index=True)


def sweep_table(figure: Figure, results: Results) -> pd.DataFrame:
    rows = []
    for index, (curve, label) in enumerate(zip(figure.curves, _labels(figure.curves), strict=True)):
        result = results[curve.scenario]
        (axis,) = (axis for axis in swept_axes(result) if axis.dimension not in curve.at)
        for value in axis.values:
            at = curve.at | {axis.dimension: value}
            values = samples(results, curve.model_copy(update={"at": at}))
            statistic = estimate(values, str(curve.statistic))
            low, high = statistic.interval
            rows.append(
                _identity(index, label, curve)
                | {"setting": axis.dimension, "value": value, "statistic": curve.statistic}
                | {"se": statistic.value, "low": low, "high": high, "drops": len(values)}
                | {"realizations": int(result["blocks"].sel(at)), "metric": curve.metric}
            )
    return pd.DataFrame(rows)


def draw_cdf(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    lines: list[Artist] = []
    for index, (_, curve) in enumerate(table.groupby("curve")):
        style = line_style(index)
        # Markers sit at staggered heights, so that curves that coincide can still be told apart.
        heights = (
            np.arange(_MARKERS_PER_CDF) + (index + 0.5) / len(figure.curves)
        ) / _MARKERS_PER_CDF
        marked = np.searchsorted(curve["cdf"], heights).tolist()
        label = curve["label"].iloc[0]
        lines += ax.plot(curve["se"], curve["cdf"], label=label, markevery=marked, **style)
        if figure.bands:
            _shade(ax, curve["se"], curve, style["color"])
    ax.set_xlim(figure.x_range or (0, table["se"].max()))
    ax.set_ylim(0, 1)
    _label_axes(ax, figure, _se_label("SE", table), "CDF")
    return lines


def draw_sweep(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    numeric = pd.api.types.is_numeric_dtype(table["value"])
    if numeric:
        positions = 10 * np.log10(table["value"]) if figure.x_scale == "db" else table["value"]
    else:
        positions, names = pd.factorize(table["value"])
        ax.set_xticks(range(len(names)), list(names), **LITERAL)
    lines: list[Artist] = []
    ordered = table.assign(x=positions).sort_values("x")
    for index, (_, curve) in enumerate(ordered.groupby("curve")):
        style = line_style(index)
        lines += ax.plot(curve["x"], curve["se"], label=curve["label"].iloc[0], **style)
        if figure.bands:
            _shade(ax, curve["x"], curve, style["color"])
    if figure.x_scale == "log":
        ax.set_xscale("log")
    if numeric and len(ticks := ordered["x"].unique()) <= 8 and figure.x_scale != "log":
        ax.set_xticks(ticks, [f"{tick:.4g}" for tick in ticks])
    if figure.x_range:
        ax.set_xlim(figure.x_range)
    ax.set_ylim(bottom=0)
    statistics = table["statistic"].unique()
    measure = STATISTIC_NAMES[statistics[0]] if len(statistics) == 1 else "SE"
    x_label = setting_label(table["setting"].iloc[0], figure.x_scale == "db")
    _label_axes(ax, figure, x_label, _se_label(measure[0].upper() + measure[1:], table))
    return lines


def _se_label(quantity: str, table: pd.DataFrame) -> str:
    metrics = table["metric"].unique()
    measure = f", {METRIC_NAMES[metrics[0]]}" if len(metrics) == 1 else ""
    return f"{quantity} per UE{measure} [bit/s/Hz]"


def _shade(ax: Axes, x: Any, curve: pd.DataFrame, colour: str) -> None:
    ax.fill_between(x, curve["low"], curve["high"], color=colour, alpha=0.14, linewidth=0)


def _in_two_lines(label: str) -> str:
    return label.replace(", ", ",\n")


def _label_axes(ax: Axes, figure: Figure, x_label: str, y_label: str) -> None:
    ax.set_xlabel(figure.x_label or x_label, **LITERAL)
    ax.set_ylabel(figure.y_label or _in_two_lines(y_label), **LITERAL)
    ax.grid(color="0.88", linewidth=0.4)
