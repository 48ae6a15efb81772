"""The ladder of control: each operation's level, and the step up to it."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rispipe.analysis.comparison import Bracket
from rispipe.analysis.ladder import ladder_columns, rungs_of
from rispipe.analysis.metrics import MERITS, quantity_columns, unit_in
from rispipe.analysis.selection import Results, is_downlink, points
from rispipe.analysis.wording import capitalised, merit_of
from rispipe.derived.study import Scenario
from rispipe.figures.labels import quantities_in
from rispipe.figures.style import COLOURS, LITERAL, label_axes, with_unit
from rispipe.figures.terms import plainly
from rispipe.settings.metrics import IN_DECIBELS
from rispipe.settings.operations import OPERATIONS, schemes_by_operation
from rispipe.settings.presentation import Figure
from rispipe.study.sweep_points import resolve_at

_BAR = 0.6
_LABEL_LETTERS = 16
_ROOM_FOR_SHARES = 1.22


def numbers(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    """Tabulate the first sweep point that agrees with the figure's `at`."""
    result = results[figure.scenario]
    wanted = resolve_at(figure.at, scenario.axes).items()
    at = next(at for at in points(result) if wanted <= at.items())
    answer = scenario.answer
    point = result.sel(at | {"combiner": answer.combiner, "power": answer.power})
    standing = {
        name: Bracket.of(point.sel(scheme=names[0]), answer.judged, answer.judged_statistic)
        for name, names in schemes_by_operation(result["scheme"].values).items()
    }
    found = ladder_columns(standing, answer.margin)
    gains = found["ladder_gain"] > 1 + answer.margin
    rows = [
        {"operation": name, **own.lower.columns("value"), "drops": len(own.samples)}
        | {"step_share": found.get(f"{OPERATIONS[name].column}_step_share") if gains else None}
        | {"is_simplest": OPERATIONS[name].label == found["ladder_simplest"]}
        for name, own in rungs_of(standing).items()
    ]
    return pd.DataFrame(rows).assign(
        **quantity_columns(answer.judged, point),
        **answer.model_dump(include={"combiner", "power", "margin"}),
        statistic=answer.judged_statistic,
        unit=""
        if answer.judged.metric in (*MERITS, *IN_DECIBELS)
        else unit_in(point, answer.judged.metric),
        downlink=is_downlink(point),
        realizations=int(point["blocks"]),
        trace_converged=bool(point.variables.get("trace_converged", True)),
        point=", ".join(f"{name} {value}" for name, value in at.items()),
    )


def draw(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    values = table["value"]
    before = values.shift(fill_value=0)
    colours = [COLOURS[name] for name in table["operation"]]
    ax.barh(table.index, values.clip(upper=before), _BAR, color="0.88")
    rises = (values - before).clip(lower=0)
    ax.barh(table.index, rises, _BAR, before, color=colours, alpha=0.75)
    if figure.bands:
        ax.hlines(table.index, table["value_low"], table["value_high"], "black", linewidth=0.9)
    margin = table["margin"].iloc[0]
    label = f"Within {100 * margin:.3g}% of the best"
    band = ax.axvspan(values.max() / (1 + margin), values.max(), color="0.6", zorder=0, label=label)
    look: dict[str, Any] = {"linestyle": "", "marker": "*", "markersize": 8, "color": "black"}
    simplest = table[table["is_simplest"]]
    stars = ax.plot(
        simplest["value"],
        simplest.index,
        markerfacecolor="white",
        label="The simplest there",
        **look,
    )
    end = max(values.max(), table["value_high"].replace(math.inf, 0).max()) or 1
    shares = table["step_share"].dropna()
    for height, share in zip(shares.index, shares, strict=True):
        text = f"{share:+z.0%}".replace("-", "\N{MINUS SIGN}")
        ax.text(0.98, height, text, ha="right", va="center", transform=ax.get_yaxis_transform())
    ax.set_xlim(0, _ROOM_FOR_SHARES * end)
    plain = (capitalised(plainly(OPERATIONS[name].label)) for name in table["operation"])
    names = [textwrap.fill(name, _LABEL_LETTERS) for name in plain]
    ax.set_yticks(table.index, names, **LITERAL)
    judged = merit_of(table["statistic"].iloc[0], quantities_in(table)[0])
    label_axes(ax, figure, with_unit(capitalised(judged), table["unit"].iloc[0]), "")
    return [band, *stars]


def notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    yield table["point"].iloc[0]
    if table["step_share"].notna().any():
        yield "right: each step's share of the whole gain"
