"""The decision map: which operation is best in each cell of a two-setting sweep."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from rispipe.analysis.answer import NOBODY, answer_table
from rispipe.analysis.selection import Results
from rispipe.analysis.wording import merit_of
from rispipe.derived.study import Scenario
from rispipe.figures.labels import quantities_in
from rispipe.figures.style import COLOURS, LITERAL, label_axes, setting_label, value_label
from rispipe.figures.terms import plainly
from rispipe.settings.operations import OPERATIONS
from rispipe.settings.presentation import Figure

# By label: the letter, which survives in grey, and the fill.
_LOOKS = {
    row.label: (row.label[0].upper(), COLOURS[row.name])
    for row in sorted(OPERATIONS.values(), key=lambda row: not row.uses_ris)
}
_UNDECIDED: dict[str, Any] = {"facecolor": "white", "hatch": "////", "hatchcolor": "0.78"}
_SAME: dict[str, Any] = {"facecolor": "#B8DFD3"}
_NO_SERVICE: dict[str, Any] = {"facecolor": "0.6"}
_MOST_CELLS_WITH_NUMBERS = 8


def _axis(setting: str, values: Iterable[Any]) -> tuple[str, list[str]]:
    """Return the title and ticks of an axis. A bandwidth is given in MHz."""
    title = setting_label(setting)
    if title.endswith("[Hz]") and not any(isinstance(x, str) for x in values):
        return title.replace("[Hz]", "[MHz]"), [value_label(x / 1e6) for x in values]
    return title, list(map(value_label, values))


def draw(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    """Draw the answer table, whose first two columns are the swept settings."""
    across, upward = table.columns[:2]
    (columns, x_values) = pd.factorize(table[across])
    (rows, y_values) = pd.factorize(table[upward])
    roomy = max(len(x_values), len(y_values)) <= _MOST_CELLS_WITH_NUMBERS
    for x, y, cell in zip(columns.tolist(), rows.tolist(), table.to_dict("records"), strict=True):
        text, look, ink = outcome_look(cell)
        ax.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, edgecolor="white", linewidth=1))
        ax.patches[-1].set(**look)
        if roomy and cell["best"] != NOBODY and math.isfinite(cell["lead"]):
            text += f"\n+{cell['lead'] - 1:.0%}"
        ax.text(x, y, text, color=ink, ha="center", va="center", fontsize=None if roomy else 5)
    ax.set(xlim=(-0.5, len(x_values) - 0.5), ylim=(-0.5, len(y_values) - 0.5))
    (x_title, x_labels) = _axis(across, x_values)
    (y_title, y_labels) = _axis(upward, y_values)
    ax.set_xticks(range(len(x_values)), x_labels, rotation=0 if roomy else 90, **LITERAL)
    ax.set_yticks(range(len(y_values)), y_labels, **LITERAL)
    label_axes(ax, figure, x_title, y_title)
    return outcome_keys(table, [x.name for x in OPERATIONS.values() if x.column in table])


def outcome_keys(table: pd.DataFrame, operations: Iterable[str]) -> list[Artist]:
    listed = {OPERATIONS[name].label for name in operations}
    keys: dict[str, dict[str, Any]] = {
        f"{letter}: {plainly(name)}": {"facecolor": fill}
        for name, (letter, fill) in _LOOKS.items()
        if name in listed
    }
    keys |= {f"=: the same within {table['margin'].iloc[0]:.1%}".replace(".0%", "%"): _SAME}
    keys |= {"?: undecided": _UNDECIDED}
    if (table["best"] == NOBODY).any():
        keys |= {"–: no service": _NO_SERVICE}
    return [Patch(label=label, edgecolor="0.78", **look) for label, look in keys.items()]


def outcome_look(row: Mapping[Any, Any]) -> tuple[str, dict[str, Any], str]:
    """Return the text of a square, its style, and the colour of the text."""
    if row["best"] == NOBODY:
        return "–", _NO_SERVICE, "white"
    letter, fill = _LOOKS[row["best"]]
    if row["decided"]:
        return letter, {"facecolor": fill}, "white"
    if row["settled"]:
        equals = [name for name in _LOOKS if name == row["best"] or name in row["same_as_best"]]
        return " = ".join(_LOOKS[name][0] for name in equals), _SAME, "black"
    return f"{letter}?", _UNDECIDED, "black"


def numbers(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    return answer_table(results[figure.scenario], figure.judging(scenario.answer))


def notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    statistic = merit_of(table["statistic"].iloc[0], quantities_in(table)[0])
    yield f"lead over the next best, in {statistic}"
