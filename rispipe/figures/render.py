"""Writing a figure as PDF, PNG and CSV."""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import matplotlib.figure
import matplotlib.style
import pandas as pd
import xarray as xr

from rispipe.analysis.wording import is_gross, merit_of, statistic_of
from rispipe.derived.sample_sizes import samples_needed
from rispipe.figures.break_even import break_even_note
from rispipe.figures.curves import cut_off, has_bars
from rispipe.figures.deployment import draw_buildings
from rispipe.figures.drive_test import error_note
from rispipe.figures.labels import measures_in, processing, quantities_in
from rispipe.figures.plots import DRAW, add_legend
from rispipe.figures.style import LITERAL, rc_settings, sample_size, value_label, wrapped
from rispipe.settings.metrics import OUTAGE, THROUGHPUT
from rispipe.settings.presentation import Figure, Style
from rispipe.storage.atomic import replacing
from rispipe.storage.tables import TABLE_DIGITS, write_csv

_LEGEND_HANDLE_IN = 0.5
_AXIS_MARGIN_IN = 0.7
_TALLER_MAP = 1.3
_CASE_LINES = 3
_UNREMARKED_SHARE = 0.005
_SAMPLE = ("drops", "realizations")
_WITH_INTERVALS = ("cdf", "sweep", "ranking", "break-even", "what-if", "ladder")
_WITH_COLOUR_BAR = ("coverage", "placement", "drive-test")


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


def _notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    """What a reader must know, and neither the axes nor the legend say."""
    if figure.kind == "deployment":
        counts = table["item"].value_counts()
        drops = 1 + counts.get("UEs of other drops", 0) // counts["UEs of drop 0"]
        yield f"UEs of the first {drops} drops"
        yield f"arrows: {'sides served' if table['two_sided'].any() else 'boresights'}"
        return
    if figure.kind == "drive-test":
        yield error_note(figure, table)
        return
    if figure.kind == "placement":
        search = table.dropna(subset="worth")
        yield processing(search)
        yield f"the search's own {sample_size(*(search[x].astype(int) for x in _SAMPLE))}"
        return
    yield processing(table)
    relabelled = figure.y_label if figure.kind in ("sweep", "break-even") else figure.x_label
    if figure.kind == "break-even":
        yield break_even_note(table)
    if figure.kind == "decision":
        statistic = merit_of(table["statistic"].iloc[0], quantities_in(table)[0])
        yield f"lead over the next best, in {statistic}"
    if figure.kind == "coverage" and figure.shows == "best":
        yield f"best {statistic_of('mean', quantities_in(table)[0])}"
    if figure.kind == "what-if" and table["turns"].any():
        yield "open marks: another verdict"
    if figure.kind == "what-if" and table.duplicated(["case", "question"]).any():
        yield "a mark for each point of the sweep, downward in its order"
    if figure.kind == "ladder":
        yield table["point"].iloc[0]
        if table["step_share"].notna().any():
            yield "right: each step's share of the whole gain"
    if relabelled or figure.kind in ("decision", "what-if", "ladder") or figure.shows == "best":
        yield measures_in(table)
    if _has_gross_throughputs(table):
        yield "Mbit/s are gross"
    yield sample_size(*(table[name].dropna().astype(int) for name in _SAMPLE))
    if figure.kind == "coverage" and (best := table["candidate"].dropna()).size:
        yield f"best candidate: {value_label(best.iloc[0])}"
    if figure.bands and figure.kind in _WITH_INTERVALS:
        yield f"{'bars' if has_bars(figure, table) else 'bands'}: {_confidence(table)}"
    if (share := cut_off(figure, table)) > _UNREMARKED_SHARE:
        yield f"up to {share:.0%} of a curve is beyond the axis"
    if (starved := table["trace_converged"].eq(False)).any():
        where = " everywhere" if table["trace_converged"].eq(True).any() else ""
        if where and figure.kind in ("sweep", "ranking"):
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


def compose(
    figure: Figure, table: pd.DataFrame, style: Style, pool: xr.Dataset | None = None
) -> matplotlib.figure.Figure:
    """The plot with its legend below, where it hides nothing, and its sample size above."""
    figure = figure.model_copy(update={"bands": figure.bands and style.bands})
    width = style.width_in
    points = style.font_size_pt
    canvas = matplotlib.figure.Figure((width, style.height_in), layout="constrained")
    ax = canvas.add_subplot()
    handles = DRAW[figure.kind](ax, figure, table)
    if pool is not None:
        handles += draw_buildings(ax, pool)
    margins = 1.5 if figure.kind in _WITH_COLOUR_BAR else 1
    notes = [f"map data {table['credit'].iloc[0]}"] if "credit" in table else []
    notes += _notes(figure, table) if style.caption else ()
    note = _footnote(notes, width - margins * _AXIS_MARGIN_IN, points - 1.5)
    ax.set_title(note, loc="right", fontsize=points - 1.5, color="0.3", pad=3, **LITERAL)
    title = wrapped(figure.title, width, points, figure.math)
    if title:
        canvas.suptitle(title, fontsize=points, parse_math=figure.math)

    labels = [
        wrapped(str(x.get_label()), width - _LEGEND_HANDLE_IN, points, figure.math) for x in handles
    ]
    columns = next(
        count
        for count in (3 if len(labels) == 3 else 2, 2, 1)
        if count == 1
        or all(
            "\n" not in wrapped(x, width / count - _LEGEND_HANDLE_IN + 0.15, points) for x in labels
        )
    )
    options = {"frameon": False, "handlelength": 3.2, "columnspacing": 1, "labelspacing": 0.25}
    add_legend(
        canvas.legend,
        handles,
        labels,
        figure.math,
        loc="outside lower center",
        ncols=columns,
        **options,
    )
    lines = math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
    lines += len(title.splitlines()) + note.count("\n")
    is_tall = figure.kind in _WITH_COLOUR_BAR and ax.dataLim.height > ax.dataLim.width
    height = style.height_in * (_TALLER_MAP if is_tall else 1)
    if figure.kind == "what-if":
        height = max(height, _AXIS_MARGIN_IN + table["case"].nunique() * _CASE_LINES * points / 72)
    canvas.set_figheight(height + lines * 1.25 * points / 72)
    return canvas


def write_figure(
    figure: Figure,
    table: pd.DataFrame,
    style: Style,
    paths: tuple[Path, ...],
    pool: xr.Dataset | None = None,
) -> None:
    """`paths` are the PDF, the PNG and the CSV. A traced site's `pool` has its buildings."""
    pdf, png, csv = paths
    # From Matplotlib's defaults, so that nobody's matplotlibrc changes a result.
    with matplotlib.style.context(["default", rc_settings(style)]):
        canvas = compose(figure, table, style, pool)
        with replacing(pdf) as partial:
            canvas.savefig(partial, format="pdf", metadata={"CreationDate": None})
        with replacing(png) as partial:
            canvas.savefig(partial, format="png", dpi=style.dpi)
    write_csv(table, csv, TABLE_DIGITS)
