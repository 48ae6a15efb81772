"""The distribution of a metric over the UEs, with a curve for each scheme."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rispipe.analysis.bootstrap import cdf_with_band
from rispipe.analysis.selection import Results, samples
from rispipe.derived.study import Scenario
from rispipe.figures.curve_tables import described, identities, value_column
from rispipe.figures.curves import draw_intervals, draw_overlays, finish, has_bars, styled
from rispipe.figures.labels import metric_label
from rispipe.settings.presentation import Figure

_CDF_POINTS = 401
_MARKERS_PER_CDF = 5
_UNREMARKED_SHARE = 0.005


def numbers(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    chosen = [samples(results, curve) for curve in figure.curves]
    given = [x for overlay in figure.overlays for x, _ in overlay.points]
    highest = max(*(each.values.max() for each in chosen), *given, (figure.x_range or (0, 0))[1])
    lowest = min(0, *given, *(each.values.min() for each in chosen))
    grid = np.linspace(lowest, highest or 1, _CDF_POINTS)
    parts = []
    for (curve, identity), values in zip(identities(figure), chosen, strict=True):
        cdf, low, high = cdf_with_band(values, grid)
        numbers = {value_column(figure): grid, "cdf": cdf, "low": low, "high": high}
        parts.append(
            pd.DataFrame(identity | numbers | {"drops": len(values)} | described(results, curve))
        )
    return pd.concat(parts, ignore_index=True)


def draw(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    lines: list[Artist] = []
    column = value_column(figure)
    bars = has_bars(figure, table)
    for index, (curve, style) in enumerate(styled(figure, table)):
        # Markers sit at staggered heights, so that curves that coincide can still be told apart.
        heights = np.arange(_MARKERS_PER_CDF) + (index + 0.5) / len(figure.curves)
        marked = np.searchsorted(curve["cdf"], heights / _MARKERS_PER_CDF).tolist()
        lines += ax.plot(curve[column], curve["cdf"], markevery=marked, **style)
        if figure.bands:
            rows = curve.iloc[marked] if bars else curve
            draw_intervals(ax, rows[column], rows, style["color"], bars)
    lines += draw_overlays(ax, figure)
    ax.set(xlim=(table[column].min(), table[column].max()), yscale=figure.y_scale)
    ax.set_ylim(0 if figure.y_scale == "linear" else None, 1)
    finish(ax, figure, metric_label(table), "CDF")
    return lines


def _cut_off(figure: Figure, table: pd.DataFrame) -> float:
    """Return the largest share of any CDF that lies outside `x_range`."""
    if not figure.x_range:
        return 0.0
    ends = [
        np.interp(figure.x_range, x[value_column(figure)], x["cdf"])
        for x, _ in styled(figure, table)
    ]
    if figure.x_range[0] <= 0:  # the UEs at 0 are on the axis
        return float(max(1 - high for _, high in ends))
    return float(max(1 - high + low for low, high in ends))


def last_notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    if (share := _cut_off(figure, table)) > _UNREMARKED_SHARE:
        yield f"up to {share:.0%} of a curve is beyond the axis"
