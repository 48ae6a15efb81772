"""Writing a figure as PDF, PNG and CSV."""

import math
from pathlib import Path

import matplotlib.figure
import matplotlib.style
import pandas as pd

from rispipe.analysis.tables import TABLE_DIGITS
from rispipe.figures.plots import DRAW, add_legend
from rispipe.figures.style import LITERAL, rc_settings, sample_size, wrapped
from rispipe.settings.metrics import METRIC_NAMES
from rispipe.settings.presentation import STATISTIC_NAMES, Figure, Style
from rispipe.storage.atomic import replacing
from rispipe.storage.tables import write_csv

_LEGEND_HANDLE_IN = 0.5


def _footnote(figure: Figure, table: pd.DataFrame) -> str:
    if figure.kind == "deployment":
        counts = table["item"].value_counts()
        drops = 1 + counts.get("UEs of other drops", 0) // counts["UEs of drop 0"]
        return (
            f"UEs of the first {drops} drops; arrows: "
            f"{'sides served' if table['two_sided'].any() else 'boresights'}"
        )
    size = sample_size(table["drops"], table["realizations"])
    measure = " and ".join(METRIC_NAMES[name] for name in table["metric"].unique())
    if figure.kind == "decision":
        statistic = STATISTIC_NAMES[table["statistic"].iloc[0]]
        return f"Lead over the next best, in {statistic} ({measure})\n{size}"
    if figure.x_label if figure.kind == "cdf" else figure.y_label:  # the axis no longer says it
        size = f"{measure}; {size}"
    return f"{size}; bands: 95% confidence" if figure.bands else size


def compose(figure: Figure, table: pd.DataFrame, style: Style) -> matplotlib.figure.Figure:
    """The plot with its legend below, where it hides nothing, and its sample size above."""
    figure = figure.model_copy(update={"bands": figure.bands and style.bands})
    width, points = style.width_in, style.font_size_pt
    canvas = matplotlib.figure.Figure((width, style.height_in), layout="constrained")
    ax = canvas.add_subplot()
    handles = DRAW[figure.kind](ax, figure, table)
    ax.set_title(_footnote(figure, table), loc="right", fontsize=points - 1.5, color="0.3", pad=3)
    title = wrapped(figure.title, width, points)
    if title:
        canvas.suptitle(title, fontsize=points, **LITERAL)

    labels = [wrapped(str(x.get_label()), width - _LEGEND_HANDLE_IN, points) for x in handles]
    fits_twice = all(
        "\n" not in wrapped(x, width / 2 - _LEGEND_HANDLE_IN + 0.15, points) for x in labels
    )
    columns = 2 if fits_twice else 1
    options = {"frameon": False, "handlelength": 3.2, "columnspacing": 1, "labelspacing": 0.25}
    add_legend(canvas.legend, handles, labels, loc="outside lower center", ncols=columns, **options)
    lines = math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
    canvas.set_figheight(style.height_in + (lines + len(title.splitlines())) * 1.25 * points / 72)
    return canvas


def write_figure(
    figure: Figure, table: pd.DataFrame, style: Style, paths: tuple[Path, ...]
) -> None:
    """`paths` are the PDF, the PNG and the CSV."""
    pdf, png, csv = paths
    # From Matplotlib's defaults, so that nobody's matplotlibrc changes a result.
    with matplotlib.style.context(["default", rc_settings(style)]):
        canvas = compose(figure, table, style)
        with replacing(pdf) as partial:
            canvas.savefig(partial, format="pdf", metadata={"CreationDate": None})
        with replacing(png) as partial:
            canvas.savefig(partial, format="png", dpi=style.dpi)
    write_csv(table, csv, TABLE_DIGITS)
