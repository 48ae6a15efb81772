"""The decision map: which operation is best in each cell of a two-setting sweep."""

import math

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from rispipe.figures.style import LITERAL, setting_label, value_label
from rispipe.settings.presentation import Figure

# Choice: (letter, fill, text colour). The fills differ in lightness, so they survive in grey.
_LOOKS = {
    "short-term": ("S", "#0072B2", "white"),
    "long-term": ("L", "#E69F00", "black"),
    "no RIS": ("N", "#E4E4E4", "black"),
}
_UNDECIDED = {"facecolor": "white", "hatch": "////", "hatchcolor": "0.78"}
_MOST_CELLS_WITH_NUMBERS = 8


def draw_decision(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    """`table` is the answer table, whose first two columns are the swept settings."""
    across, upward = table.columns[:2]
    (columns, x_values), (rows, y_values) = pd.factorize(table[across]), pd.factorize(table[upward])
    roomy = max(len(x_values), len(y_values)) <= _MOST_CELLS_WITH_NUMBERS
    for x, y, cell in zip(columns.tolist(), rows.tolist(), table.to_dict("records"), strict=True):
        text, fill, ink = _LOOKS[cell["best"]]
        look = {"facecolor": fill}
        if not cell["decided"]:
            text, look, ink = f"{text}?", _UNDECIDED, "black"
        ax.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, edgecolor="white", linewidth=1))
        ax.patches[-1].set(**look)
        if roomy and math.isfinite(cell["lead"]):
            text += f"\n+{cell['lead'] - 1:.0%}"
        ax.text(x, y, text, color=ink, ha="center", va="center", fontsize=None if roomy else 5)
    ax.set(xlim=(-0.5, len(x_values) - 0.5), ylim=(-0.5, len(y_values) - 0.5))
    x_labels, y_labels = [value_label(x) for x in x_values], [value_label(y) for y in y_values]
    ax.set_xticks(range(len(x_values)), x_labels, rotation=0 if roomy else 90, **LITERAL)
    ax.set_yticks(range(len(y_values)), y_labels, **LITERAL)
    ax.set_xlabel(figure.x_label or setting_label(across), **LITERAL)
    ax.set_ylabel(figure.y_label or setting_label(upward), **LITERAL)
    undecided = Patch(label="?: undecided", edgecolor="0.78")
    undecided.set(**_UNDECIDED)
    chosen = [Patch(facecolor=x[1], label=f"{x[0]}: {name}") for name, x in _LOOKS.items()]
    return [*chosen, undecided]
