"""A statistic against one swept setting."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rispipe.analysis.selection import Results
from rispipe.derived.study import Scenario
from rispipe.figures.curve_tables import sweep_table, value_column
from rispipe.figures.curves import (
    draw_intervals,
    draw_overlays,
    finish,
    has_bars,
    styled,
    tick_name,
)
from rispipe.figures.labels import metric_label
from rispipe.figures.style import (
    LITERAL,
    setting_label,
)
from rispipe.settings.presentation import Figure
from rispipe.settings.units import unit_of

_HEADROOM = 1.05


def numbers(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    return sweep_table(figure, results)


def _places(figure: Figure, table: pd.DataFrame) -> tuple[Any, str, list[str]]:
    """Return each row's position on the axis, the axis's label, and any text ticks."""
    is_by_length = figure.against == "pilot_length"
    values = table["pilot_length" if is_by_length else "value"]
    setting = "pilot_length" if is_by_length else table["setting"].iloc[0]
    if pd.api.types.is_numeric_dtype(values):
        decibels = figure.x_scale == "db"
        return 10 * np.log10(values) if decibels else values, setting_label(setting, decibels), []
    if unit_of(setting) == "m" and "position" in setting:  # as in `50x20`, for one point
        parts = values.str.split("x", expand=True).apply(pd.to_numeric, errors="coerce")
        moving = parts.columns[parts.nunique() > 1]
        if len(moving) == 1 and parts.shape[1] <= 3 and parts.notna().all(axis=None):
            return parts[moving[0]], f"{'xyz'[moving[0]]} [m]", []
    places, names = pd.factorize(values)
    return places, setting_label(setting), [tick_name(setting, x) for x in names]


def draw(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    places, x_label, names = _places(figure, table)
    lines: list[Artist] = []
    ordered = table.assign(x=places).sort_values("x")
    for curve, style in styled(figure, ordered):
        lines += ax.plot(curve["x"], curve[value_column(figure)], **style)
        if figure.bands:
            draw_intervals(ax, curve["x"], curve, style["color"], has_bars(figure, table))
    lines += draw_overlays(ax, figure)
    ax.set(xscale="log" if figure.x_scale == "log" else "linear", yscale=figure.y_scale)
    if names:
        ax.set_xticks(range(len(names)), names, **LITERAL)
    elif len(ticks := ordered["x"].unique()) <= 8 and _are_apart(ax, ticks):
        ax.set_xticks(ticks, [f"{tick:.5g}" if tick % 1 == 0 else f"{tick:.3g}" for tick in ticks])
        ax.set_xticks([], minor=True)
    if figure.y_scale == "linear" and min(table["low"].min(), ax.dataLim.y0) >= 0:
        ax.set_ylim(0, max(ax.get_ylim()[1], _HEADROOM * ax.dataLim.y1))
    finish(ax, figure, x_label, metric_label(table, table["statistic"].tolist(), "\n"))
    return lines


def _are_apart(ax: Axes, ticks: Any) -> bool:
    drawn = ax.xaxis.get_transform().transform(ticks)
    return bool((np.diff(drawn) > np.ptp(drawn) / 14).all())
