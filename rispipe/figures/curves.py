"""Drawing curves: CDFs, statistics along an axis, and an axis's points in order of merit."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rispipe.figures.curve_tables import value_column
from rispipe.figures.labels import curve_labels, metric_label
from rispipe.figures.style import (
    LITERAL,
    label_axes,
    line_styles,
    own_style,
    setting_label,
    value_label,
)
from rispipe.settings.presentation import Figure
from rispipe.settings.units import unit_of

_MARKERS_PER_CDF = 5
_HEADROOM = 1.05
# Bands from fewer drops are so wide that they hide each other, and become bars at the markers.
_FEWEST_DROPS_FOR_BANDS = 100
_BARS: dict[str, Any] = {"linewidth": 0.7, "alpha": 0.6}


def has_bars(figure: Figure, table: pd.DataFrame) -> bool:
    always = ("ranking", "what-if", "ladder")
    return figure.kind in always or table["drops"].min() < _FEWEST_DROPS_FOR_BANDS


def _styled(figure: Figure, table: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    usual = line_styles([curve.scheme for curve in figure.curves])
    labels = curve_labels(figure.curves)
    each = zip(table.groupby("curve"), usual, figure.curves, labels, strict=True)
    for (_, rows), style, curve, label in each:
        yield rows, style | own_style(curve) | {"label": label}


def _intervals(ax: Axes, x: Any, rows: pd.DataFrame, colour: str, bars: bool) -> None:
    if bars:
        ax.vlines(x, rows["low"], rows["high"], color=colour, **_BARS)
    else:
        ax.fill_between(x, rows["low"], rows["high"], color=colour, alpha=0.14, linewidth=0)


def _finish(ax: Axes, figure: Figure, x_label: str, y_label: str) -> None:
    label_axes(ax, figure, x_label, y_label)
    ax.grid(color="0.88", linewidth=0.4)


def draw_cdf(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    lines: list[Artist] = []
    column = value_column(figure)
    bars = has_bars(figure, table)
    for index, (curve, style) in enumerate(_styled(figure, table)):
        # Markers sit at staggered heights, so that curves that coincide can still be told apart.
        heights = np.arange(_MARKERS_PER_CDF) + (index + 0.5) / len(figure.curves)
        marked = np.searchsorted(curve["cdf"], heights / _MARKERS_PER_CDF).tolist()
        lines += ax.plot(curve[column], curve["cdf"], markevery=marked, **style)
        if figure.bands:
            rows = curve.iloc[marked] if bars else curve
            _intervals(ax, rows[column], rows, style["color"], bars)
    ax.set(xlim=(table[column].min(), table[column].max()), yscale=figure.y_scale)
    ax.set_ylim(0 if figure.y_scale == "linear" else None, 1)
    _finish(ax, figure, metric_label(table), "CDF")
    return lines


def cut_off(figure: Figure, table: pd.DataFrame) -> float:
    """The largest share of a CDF that lies outside `x_range`."""
    if figure.kind != "cdf" or not figure.x_range:
        return 0.0
    ends = [
        np.interp(figure.x_range, x[value_column(figure)], x["cdf"])
        for x, _ in _styled(figure, table)
    ]
    if figure.x_range[0] <= 0:  # the UEs at 0 are on the axis
        return float(max(1 - high for _, high in ends))
    return float(max(1 - high + low for low, high in ends))


def _places(figure: Figure, table: pd.DataFrame) -> tuple[Any, str, list[str]]:
    """Each row's place on the axis, the axis's label, and its ticks' names if they are text."""
    values = table["value"]
    setting = table["setting"].iloc[0]
    if pd.api.types.is_numeric_dtype(values):
        decibels = figure.x_scale == "db"
        return 10 * np.log10(values) if decibels else values, setting_label(setting, decibels), []
    if unit_of(setting) == "m" and "position" in setting:  # as in `50x20`, for one point
        parts = values.str.split("x", expand=True).apply(pd.to_numeric, errors="coerce")
        moving = parts.columns[parts.nunique() > 1]
        if len(moving) == 1 and parts.shape[1] <= 3 and parts.notna().all(axis=None):
            return parts[moving[0]], f"{'xyz'[moving[0]]} [m]", []
    places, names = pd.factorize(values)
    return places, setting_label(setting), [_tick_name(setting, x) for x in names]


def _tick_name(setting: str, value: Any) -> str:
    if "position" in setting and unit_of(setting) and "x" in str(value):
        return " ".join(f"({point.replace('x', ', ')})" for point in value.split())
    return value_label(value)


def draw_sweep(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    places, x_label, names = _places(figure, table)
    lines: list[Artist] = []
    ordered = table.assign(x=places).sort_values("x")
    for curve, style in _styled(figure, ordered):
        lines += ax.plot(curve["x"], curve[value_column(figure)], **style)
        if figure.bands:
            _intervals(ax, curve["x"], curve, style["color"], has_bars(figure, table))
    ax.set(xscale="log" if figure.x_scale == "log" else "linear", yscale=figure.y_scale)
    if names:
        ax.set_xticks(range(len(names)), names, **LITERAL)
    elif len(ticks := ordered["x"].unique()) <= 8 and _are_apart(ax, ticks):
        ax.set_xticks(ticks, [f"{tick:.5g}" if tick % 1 == 0 else f"{tick:.3g}" for tick in ticks])
        ax.set_xticks([], minor=True)
    if figure.y_scale == "linear" and table["low"].min() >= 0:
        ax.set_ylim(0, max(ax.get_ylim()[1], _HEADROOM * ax.dataLim.y1))
    _finish(ax, figure, x_label, metric_label(table, table["statistic"].tolist(), "\n"))
    return lines


def _are_apart(ax: Axes, ticks: Any) -> bool:
    drawn = ax.xaxis.get_transform().transform(ticks)
    return bool((np.diff(drawn) > np.ptp(drawn) / 14).all())


def draw_ranking(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    lines: list[Artist] = []
    for index, (curve, style) in enumerate(_styled(figure, table)):
        heights = curve["rank"] + 0.6 * ((index + 0.5) / len(figure.curves) - 0.5)
        style["linestyle"] = ""
        lines += ax.plot(curve[value_column(figure)], heights, **style)
        if figure.bands:
            ax.hlines(heights, curve["low"], curve["high"], color=style["color"], **_BARS)
    first = table[table["curve"] == 0]
    setting = table["setting"].iloc[0]
    names = [f"#{x['rank']}: {_tick_name(setting, x['value'])}" for x in first.to_dict("records")]
    ax.set_yticks(first["rank"], names, **LITERAL)
    ax.set_ylim(len(first) + 0.5, 0.5)
    _finish(
        ax, figure, metric_label(table, table["statistic"].tolist(), "\n"), setting_label(setting)
    )
    return lines
