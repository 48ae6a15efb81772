"""Rendering a figure as PDF, PNG and CSV."""

import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import matplotlib.figure
import matplotlib.style
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist

from rispipe.analysis.selection import Results
from rispipe.analysis.wording import is_gross
from rispipe.derived.sample_sizes import samples_needed
from rispipe.derived.study import Scenario
from rispipe.figures.curves import has_bars
from rispipe.figures.labels import measures_in, processing
from rispipe.figures.plots import add_legend, file_of, table_beside
from rispipe.figures.site_map import draw_buildings
from rispipe.figures.style import LITERAL, rc_settings, sample_size, value_label, wrapped
from rispipe.settings.metrics import OUTAGE, THROUGHPUT
from rispipe.settings.presentation import Figure, Style

_LEGEND_HANDLE_IN = 0.5
_AXIS_MARGIN_IN = 0.7
_TALLER_MAP = 1.3
_SAMPLE = ("drops", "realizations")


def _is_in_mbit(row: Mapping[Any, Any]) -> bool:
    has_threshold = row["metric"] == OUTAGE and row.get("threshold_mbit_per_s", 0) > 0
    return bool(has_threshold or row["metric"] == THROUGHPUT)


def _has_gross_throughputs(table: pd.DataFrame) -> bool:
    rows = table.filter(["metric", "threshold_mbit_per_s", "stated_data_share"]).drop_duplicates()
    return any(is_gross(row) and _is_in_mbit(row) for row in rows.to_dict("records"))


def _confidence(table: pd.DataFrame) -> str:
    """Say what the intervals are worth. A CDF's are those of its middle."""
    if (table["drops"] == 1).all():
        return "95% confidence, for the fading alone"
    statistics = table["statistic"].dropna() if "statistic" in table else ["median"]
    if table["drops"].min() < max(map(samples_needed, statistics)):
        return "too few drops for 95% confidence"
    return "95% confidence"


def _own_notes(which: str, figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    if notes := getattr(file_of(figure), which, None):
        yield from notes(figure, table)


def _notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    """Yield what a reader must know that neither the axes nor the legend say."""
    kind = figure.traits
    if not kind.has_statistics:
        yield from _own_notes("notes", figure, table)
        return
    yield processing(table)
    yield from _own_notes("notes", figure, table)
    if not kind.value_label or getattr(figure, kind.value_label) or figure.shows == "best":
        yield measures_in(table)
    if _has_gross_throughputs(table):
        yield "Mbit/s are gross"
    yield sample_size(*(table[name].dropna().astype(int) for name in _SAMPLE))
    if figure.bands and kind.intervals != "none":
        yield f"{'bars' if has_bars(figure, table) else 'bands'}: {_confidence(table)}"
    yield from _own_notes("last_notes", figure, table)
    if (starved := table["trace_converged"].eq(False)).any():
        where = " everywhere" if table["trace_converged"].eq(True).any() else ""
        if where and kind.is_along_an_axis:
            where = f" at {', '.join(map(value_label, table['value'][starved].unique()))}"
        yield f"the trace has not converged{where}"


def _footnote(notes: Iterable[str], width_in: float, points: float) -> str:
    lines: list[str] = []
    for note in filter(None, notes):
        if lines and "\n" not in wrapped(f"{lines[-1]}; {note}", width_in, points):
            lines[-1] += f"; {note}"
        else:
            lines.append(wrapped(note, width_in, points))
    return ";\n".join(lines)


def _place_legend(
    canvas: matplotlib.figure.Figure, figure: Figure, handles: list[Artist], style: Style
) -> int:
    """Add the legend, and return the lines of text that it takes below the plot."""
    if figure.legend == "none" or not handles:
        return 0
    width = style.width_in
    points = style.font_size_pt
    room = width - _LEGEND_HANDLE_IN - (figure.legend != "below") * _AXIS_MARGIN_IN
    labels = [wrapped(str(x.get_label()), room, points, figure.math) for x in handles]
    if figure.legend != "below":
        inside = {
            "loc": figure.legend,
            "framealpha": 0.85,
            "edgecolor": "0.8",
            "labelspacing": 0.25,
        }
        add_legend(canvas.axes[0].legend, handles, labels, figure.math, **inside)
        return 0
    columns = next(
        count
        for count in (3 if len(labels) == 3 else 2, 2, 1)
        if count == 1
        or all(
            "\n" not in wrapped(x, width / count - _LEGEND_HANDLE_IN + 0.15, points) for x in labels
        )
    )
    options = {"frameon": False, "handlelength": 3.2, "columnspacing": 1, "labelspacing": 0.25}
    below = options | {"loc": "outside lower center", "ncols": columns}
    add_legend(canvas.legend, handles, labels, figure.math, **below)
    return math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)


def compose(
    figure: Figure, table: pd.DataFrame, style: Style, pool: xr.Dataset | None = None
) -> matplotlib.figure.Figure:
    """Draw the plot, with its sample size above it. The legend is by default below it."""
    figure = figure.model_copy(update={"bands": figure.bands and style.bands})
    width = style.width_in
    points = style.font_size_pt
    canvas = matplotlib.figure.Figure((width, style.height_in), layout="constrained")
    ax = canvas.add_subplot()
    handles = file_of(figure).draw(ax, figure, table)
    if pool is not None:
        handles += draw_buildings(ax, pool)
    margins = 1.5 if figure.traits.has_colour_bar else 1
    notes = [f"map data {table['credit'].iloc[0]}"] if "credit" in table else []
    notes += _notes(figure, table) if style.caption else ()
    note = _footnote(notes, width - margins * _AXIS_MARGIN_IN, points - 1.5)
    ax.set_title(note, loc="right", fontsize=points - 1.5, color="0.3", pad=3, **LITERAL)
    title = wrapped(figure.title, width, points, figure.math)
    if title:
        canvas.suptitle(title, fontsize=points, parse_math=figure.math)

    lines = _place_legend(canvas, figure, handles, style)
    lines += len(title.splitlines()) + note.count("\n")
    is_tall = figure.traits.has_colour_bar and ax.dataLim.height > ax.dataLim.width
    height = style.height_in * (_TALLER_MAP if is_tall else 1)
    if text_lines := getattr(file_of(figure), "text_lines", None):
        height = max(height, _AXIS_MARGIN_IN + text_lines(table) * points / 72)
    canvas.set_figheight(height + lines * 1.25 * points / 72)
    return canvas


def figure_files(
    figure: Figure,
    beside: Sequence[Figure],
    scenarios: Mapping[str, Scenario],
    style: Style,
    results: Results,
    pool: xr.Dataset | None = None,
) -> tuple[bytes, bytes, pd.DataFrame]:
    """Return the PDF, the PNG and the table. A traced site's `pool` has its buildings."""
    table = table_beside(figure, beside, results, scenarios)
    pdf, png = io.BytesIO(), io.BytesIO()
    # From Matplotlib's defaults, so that nobody's matplotlibrc changes a result.
    with matplotlib.style.context(["default", rc_settings(style)]):
        canvas = compose(figure, table, style, pool)
        canvas.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        canvas.savefig(png, format="png", dpi=style.dpi)
    return pdf.getvalue(), png.getvalue(), table
