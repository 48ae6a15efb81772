"""What the figures that are made of curves share."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from rispipe.figures.labels import curve_labels
from rispipe.figures.style import (
    label_axes,
    line_styles,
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
    usual = line_styles([curve.scheme for curve in figure.curves])
    labels = curve_labels(figure.curves)
    each = zip(table.groupby("curve"), usual, figure.curves, labels, strict=True)
    for (_, rows), style, curve, label in each:
        yield rows, style | own_style(curve) | {"label": label}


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
