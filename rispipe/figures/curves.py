"""What the figures that are made of curves share."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rispipe.figures.labels import curve_labels, short_labels
from rispipe.figures.style import (
    distinct_styles,
    label_axes,
    line_styles,
    overlay_style,
    own_style,
    value_label,
)
from rispipe.settings.presentation import Figure
from rispipe.settings.units import unit_of

# Bands from fewer drops are so wide that they hide each other, and become bars at the markers.
_FEWEST_DROPS_FOR_BANDS = 100
BARS: dict[str, Any] = {"linewidth": 0.7, "alpha": 0.6}


def has_bars(figure: Figure, table: pd.DataFrame) -> bool:
    return figure.traits.intervals == "bars" or table["drops"].min() < _FEWEST_DROPS_FOR_BANDS


def styled(figure: Figure, table: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    is_short = figure.names == "short"
    usual = (distinct_styles if is_short else line_styles)([x.scheme for x in figure.curves])
    labels = short_labels(figure.curves) if is_short else curve_labels(figure.curves)
    each = zip(table.groupby("curve"), usual, figure.curves, labels, strict=True)
    for (_, rows), style, curve, label in each:
        hollow = {"markerfacecolor": "white"} if curve.colour else {}
        yield rows, style | hollow | own_style(curve) | {"label": label}


def draw_overlays(ax: Axes, figure: Figure) -> list[Artist]:
    lines: list[Artist] = []
    for index, overlay in enumerate(figure.overlays):
        style = overlay_style(index) | own_style(overlay)
        style["label"] = overlay.label or "Given points"
        x, y = zip(*sorted(overlay.points), strict=True)
        lines += ax.plot(x, y, zorder=3, **style)
    return lines


def draw_intervals(ax: Axes, x: Any, rows: pd.DataFrame, colour: str, bars: bool) -> None:
    if bars:
        ax.vlines(x, rows["low"], rows["high"], color=colour, **BARS)
    else:
        ax.fill_between(x, rows["low"], rows["high"], color=colour, alpha=0.14, linewidth=0)


def finish(ax: Axes, figure: Figure, x_label: str, y_label: str) -> None:
    label_axes(ax, figure, x_label, y_label)
    ax.grid(color="0.88", linewidth=0.4)


def tick_name(setting: str, value: Any) -> str:
    if "position" in setting and unit_of(setting) and "x" in str(value):
        return " ".join(f"({point.replace('x', ', ')})" for point in value.split())
    return value_label(value)
