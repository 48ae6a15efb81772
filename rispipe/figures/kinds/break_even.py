"""The break-even figure: a sweep over the RISs' size, marked where they match the repeaters."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rispipe.analysis.break_even import COLUMN, break_even
from rispipe.analysis.selection import Results
from rispipe.analysis.wording import elements_needed
from rispipe.derived.size_axis import size_axis
from rispipe.derived.study import Scenario
from rispipe.figures.curve_tables import sweep_table
from rispipe.figures.kinds import sweep
from rispipe.settings.presentation import Figure


def numbers(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    at = figure.curves[0].at
    answer = figure.judging(scenario.answer)
    axis = size_axis(scenario, at)
    table = sweep_table(figure, results)
    assert axis
    found = break_even(results[figure.scenario], axis, at, answer)
    sizes = table["value"].map(axis.elements)
    return table.assign(setting="elements", value=sizes, margin=answer.margin, **found)


def notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    first = table.iloc[0].to_dict()
    needed = elements_needed(first, sorted(table["value"]))
    yield f"within {100 * first['margin']:.3g}% at {needed}"


def draw(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    shown = {"x_scale": "log", "x_label": figure.x_label or "Elements of each RIS"}
    lines = sweep.draw(ax, figure.model_copy(update=shown), table)
    sizes = table["value"]
    value, *ends = table.iloc[0][[COLUMN, f"{COLUMN}_low", f"{COLUMN}_high"]]
    if figure.bands:
        ax.axvspan(*np.clip(ends, sizes.min(), sizes.max()), color="0.9", linewidth=0, zorder=0)
    if 0 < value < np.inf:
        lines.append(ax.axvline(value, color="0.35", linewidth=0.7, label="Break-even"))
    return lines
