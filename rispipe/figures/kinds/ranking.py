"""The points of a sweep in order, with the best at the top."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rispipe.analysis.selection import Results
from rispipe.derived.study import Scenario
from rispipe.figures.curve_tables import ranks, sweep_table, value_column
from rispipe.figures.curves import BARS, finish, styled, tick_name
from rispipe.figures.labels import metric_label
from rispipe.figures.style import (
    LITERAL,
    setting_label,
)
from rispipe.settings.presentation import Figure


def numbers(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    margin = scenario.answer.margin
    ranked = sweep_table(figure, results).merge(ranks(results, figure.curves[0], margin))
    return ranked.sort_values(["curve", "rank"], ignore_index=True)


def draw(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    lines: list[Artist] = []
    for index, (curve, style) in enumerate(styled(figure, table)):
        heights = curve["rank"] + 0.6 * ((index + 0.5) / len(figure.curves) - 0.5)
        style["linestyle"] = ""
        lines += ax.plot(curve[value_column(figure)], heights, **style)
        if figure.bands:
            ax.hlines(heights, curve["low"], curve["high"], color=style["color"], **BARS)
    first = table[table["curve"] == 0]
    setting = table["setting"].iloc[0]
    names = [f"#{x['rank']}: {tick_name(setting, x['value'])}" for x in first.to_dict("records")]
    ax.set_yticks(first["rank"], names, **LITERAL)
    ax.set_ylim(len(first) + 0.5, 0.5)
    finish(
        ax, figure, metric_label(table, table["statistic"].tolist(), "\n"), setting_label(setting)
    )
    return lines
