"""Every what-if case's gain and interval, against the margin."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from rispipe.analysis.metrics import quantity_columns
from rispipe.analysis.selection import Results, is_downlink, points
from rispipe.analysis.what_if import cases_at, table_rows
from rispipe.analysis.wording import capitalised, merit_of
from rispipe.derived.study import Scenario
from rispipe.figures.labels import quantities_in
from rispipe.figures.style import COLOURS, LITERAL, label_axes, wrapped
from rispipe.settings.operations import QUESTIONS
from rispipe.settings.presentation import Figure
from rispipe.study.sweep_points import resolve_at

_MARKERS = "osD^v"
_ROW_SHARE = 0.7  # that a case's bars fill
_AXIS_ROOM = 0.05
_UNBOUNDED = 1e6
_LABEL_IN = 1.15
_LINES_FOR_A_CASE = 3
_WIDE_SPAN = 4  # from this ratio between the ends, the axis is logarithmic


def numbers(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    """Tabulate the cases of every sweep point that agrees with the figure's `at`."""
    result = results[figure.scenario]
    wanted = resolve_at(figure.at, scenario.axes).items()
    every = list(points(result))
    by_point = [
        cases_at(result, scenario, index, at) if wanted <= at.items() else []
        for index, at in enumerate(every)
    ]
    answer = scenario.answer
    first = result.sel(next(at for at in every if wanted <= at.items()))
    return pd.DataFrame(table_rows(by_point, result, scenario)).assign(
        **quantity_columns(answer.judged, first),
        **answer.model_dump(include={"combiner", "power", "margin"}),
        statistic=answer.judged_statistic,
        downlink=is_downlink(first),
        realizations=int(first["blocks"]),
        trace_converged=bool(result.sel(dict(wanted)).get("trace_converged", np.ones(1)).all()),
    )


def draw(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    texts = table.groupby("case", sort=False)["assumes"].first()
    order = [question.key for question in QUESTIONS]
    by_question = table.sort_values("question", kind="stable", key=lambda x: x.map(order.index))
    by_case = by_question.groupby("case")
    share = (by_case.cumcount() + 0.5) / by_case["case"].transform("size") - 0.5
    height = table["case"].map(texts.index.get_loc) + _ROW_SHARE * share
    margin = table["margin"].iloc[0]
    label = f"A tie, within {100 * margin:.3g}%"
    handles: list[Artist] = []
    for question, marker in zip(QUESTIONS, _MARKERS, strict=True):
        own = table[table["question"] == question.key]
        if own.empty:
            continue
        colour = COLOURS[question.rival]
        look: dict[str, Any] = {
            "linestyle": "",
            "marker": marker,
            "markersize": 3.2,
            "color": colour,
        }
        if figure.bands:
            highs = own["high"].clip(upper=_UNBOUNDED)
            ax.hlines(height[own.index], own["low"], highs, colour, linewidth=0.9)
        handles += ax.plot(own["gain"], height[own.index], label=question.contrast, **look)
        turned = own[own["turns"]]
        ax.plot(turned["gain"], height[turned.index], markerfacecolor="white", **look)
    handles.append(ax.axvspan(1 / (1 + margin), 1 + margin, color="0.85", zorder=0, label=label))
    ax.axvline(1, color="0.5", linewidth=0.5, zorder=0.5)
    points = ax.yaxis.label.get_fontsize()
    labels = [wrapped(capitalised(x), _LABEL_IN, float(points)) for x in texts]
    ax.set_yticks(range(len(texts)), labels, linespacing=0.95, **LITERAL)
    ax.set_yticks(np.arange(len(texts)) + 0.5, minor=True)
    ax.tick_params(axis="y", which="both", length=0)
    ax.grid(axis="y", which="minor", color="0.9", linewidth=0.5)
    ax.set_ylim(len(texts) - 0.5, -0.5)
    _scale_ratios(ax, table)
    judged = merit_of(table["statistic"].iloc[0], quantities_in(table)[0])
    label_axes(ax, figure, f"Ratio of the {judged}", "")
    return handles


def _scale_ratios(ax: Axes, table: pd.DataFrame) -> None:
    """Set the range of the axis. An interval with no upper end runs off it."""
    ratios = table[["low", "gain", "high"]].to_numpy(float)
    tie = 1 + table["margin"].iloc[0]
    ends = np.append(ratios[np.isfinite(ratios)], [1 / tie, tie])
    low = ends.min()
    high = ends.max()
    if low > 0 and high > _WIDE_SPAN * low:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        room = (high / low) ** _AXIS_ROOM
        ax.set_xlim(low / room, high * room)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        room = _AXIS_ROOM * (high - low or 1)
        ax.set_xlim(low - room, high + room)
    ax.xaxis.set_minor_locator(NullLocator())


def notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    if table["turns"].any():
        yield "open marks: another verdict"
    if table.duplicated(["case", "question"]).any():
        yield "a mark for each point of the sweep, downward in its order"


def text_lines(table: pd.DataFrame) -> int:
    """Return the lines of text that the vertical axis needs room for."""
    return _LINES_FOR_A_CASE * table["case"].nunique()
