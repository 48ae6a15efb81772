"""The coverage map: a metric, its gain over no RIS, or the best operation, over the UE area.

A cell's samples are the drops that have a UE in it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import Rectangle
from scipy.spatial import KDTree

from rispipe.analysis.answer import ranking
from rispipe.analysis.bootstrap import Estimate, Samples, estimate
from rispipe.analysis.comparison import Bracket, bounds
from rispipe.analysis.metrics import MERITS, per_drop, samples_of
from rispipe.analysis.selection import Results, selected
from rispipe.analysis.wording import statistic_of
from rispipe.arrays import Array
from rispipe.derived.study import Scenario
from rispipe.figures.curve_tables import along_free_axis, described, ranks
from rispipe.figures.kinds.decision import outcome_keys, outcome_look
from rispipe.figures.labels import curve_labels, metric_label, quantities_in
from rispipe.figures.site_map import array_table, draw_site
from rispipe.figures.style import honest_scale, value_label
from rispipe.propagation.ue_positions import outline
from rispipe.settings.metrics import IN_DECIBELS
from rispipe.settings.operations import Scheme
from rispipe.settings.presentation import Curve, Figure
from rispipe.settings.system import Users
from rispipe.sites.scenery.geometry import grid_of
from rispipe.study.sweep_points import point_index

_UES_IN_A_CELL = 40
_MOST_CELLS_ACROSS = 40
_MOST_FILLED_CELLS = 40_000
_LEAST_INSIDE = 0.25  # the share of an empty cell that must lie in the area
_LEAST_GAIN = 0.2  # the scale of a gain reaches this share of the value with no RIS
_CELL = "cell"
_PLACE = ["x_m", "y_m", "boresight_deg"]


def _thickness_m(users: Users, places: Array) -> float:
    """Twice the area over its outline's length: about a street's width, or half a square's side."""
    area = shapely.MultiPoint(places).convex_hull if users.positions_m else outline(users)
    around_m = float(shapely.length(area))
    return 2 * float(shapely.area(area)) / around_m if around_m else math.inf


def _cells(places: Array, width: float | None, users: Users) -> tuple[float, Array, Array]:
    """Return the squares' width, their centres `[cells, 2]`, and the square of each place."""
    flat = places.reshape(-1, 2)
    low = flat.min(axis=0)
    span = max(float(np.ptp(flat, axis=0).max()), 1.0) * (1 + 1e-9)

    def cut(size: float) -> tuple[float, Array, Array]:
        cells, which = np.unique((flat - low) // size, axis=0, return_inverse=True)
        return size, low + (cells + 0.5) * size, which.reshape(places.shape[:2])

    if width:
        return cut(width)
    # A few fixed points keep a cell each, however few the drops.
    if len(np.unique(flat, axis=0)) <= places.shape[1]:
        return cut(span / (_MOST_CELLS_ACROSS // 2))
    # A cell that is thicker than the area would lie mostly outside it.
    fewest = math.ceil(span / max(_thickness_m(users, flat), span / _MOST_CELLS_ACROSS))
    for across in range(_MOST_CELLS_ACROSS, fewest, -1):
        if len(flat) >= _UES_IN_A_CELL * len(cut(span / across)[1]):
            return cut(span / across)
    return cut(span / max(fewest, 1))


def _inside(samples: Samples, inside: Array) -> Samples:
    counts = inside.sum(axis=1)
    means = (samples.values * inside).sum(axis=1)[counts > 0] / counts[counts > 0]
    return Samples(means[:, None], converged=samples.converged)


def _filled(
    rows: list[dict[str, Any]], centres: Array, width: float, users: Users
) -> list[dict[str, Any]]:
    """Give each cell of the UE area that has no UE the values of the nearest cell that has one."""
    if users.positions_m:
        return []
    area = outline(users)
    first, last = np.rint((np.reshape(shapely.bounds(area), (2, 2)) - centres[0]) / width)
    if (last - first + 1).prod() > _MOST_FILLED_CELLS:
        return []
    steps = grid_of(*(np.arange(*ends) for ends in zip(first, last + 1, strict=True)))
    every = centres[0] + width * steps.reshape(-1, 2)
    squares = shapely.buffer(shapely.points(every), width / 2, cap_style="square")
    every = every[shapely.area(shapely.intersection(squares, area)) > _LEAST_INSIDE * width**2]
    gaps_m, nearest = map(np.asarray, KDTree(centres).query(every))
    is_empty = gaps_m > width / 2
    return [
        rows[index] | {"x_m": x, "y_m": y, "drops_in_cell": 0}
        for (x, y), index in zip(every[is_empty], nearest[is_empty], strict=True)
    ]


def _cell_table(
    figure: Figure, curves: Sequence[Curve], results: Results, scenario: Scenario
) -> pd.DataFrame:
    answer = scenario.answer
    users = scenario.simulations[point_index(curves[0].at, scenario)].system.users
    chosen = [selected(results, curve) for curve in curves]
    quantity = curves[0]
    places = [per_drop(chosen[0].sel(axis=name), "ue_position_m") for name in "xy"]
    width, centres, which = _cells(np.stack(places, axis=-1), figure.cell_m, users)
    whole = [[samples_of(each, bound) for bound in bounds(quantity)] for each in chosen]
    rows = []
    for index, (x, y) in enumerate(centres):
        own = [[_inside(bound, which == index) for bound in each] for each in whole]
        row: dict[str, Any] = {"item": _CELL, "x_m": x, "y_m": y, "cell_m": width}
        if figure.shows == "best":
            standing = {
                Scheme.parse(curve.scheme).operation: Bracket.between(low, high, quantity, "mean")
                for curve, (low, high) in zip(curves, own, strict=True)
            }
            serves = quantity.metric != quantity.measure or any(
                each.upper.value > answer.least_service for each in standing.values()
            )
            best, same = ranking(standing, answer.margin, serves)
            row |= best | same | {"margin": answer.margin}
        else:
            shown, *without = (estimate(low, "mean") for low, _ in own)
            for other in without:
                shown = Estimate(shown.value - other.value, shown.resampled - other.resampled)
                row["value_without"] = other.value
            row |= shown.columns("value") | {"scheme": quantity.scheme}
        rows.append(row | {"drops_in_cell": len(own[0][0])})
    rows += _filled(rows, centres, width, users)
    facts = quantity.model_dump(include={"combiner", "power"}) | described(results, quantity)
    return pd.DataFrame(rows).assign(drops=len(which), **facts)


def numbers(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    """Tabulate the map. With a free axis, it shows the best point and marks the others' RISs."""
    curves = figure.curves
    answer = scenario.answer
    first = figure.curves[0]
    candidates = [(None, first.at)]
    setting = None
    if len(first.at) < len(scenario.axes):
        judged = answer.model_dump(include={"combiner", "power"}) | answer.judged.model_dump()
        judge = first.model_copy(update=judged | {"statistic": answer.judged_statistic})
        setting, points = along_free_axis(results, judge)
        candidates = [(x, points[x].at) for x in ranks(results, judge, answer.margin)["value"]]
        curves = tuple(curve.model_copy(update={"at": candidates[0][1]}) for curve in curves)
    parts = [_cell_table(figure, curves, results, scenario)]
    for rank, (value, at) in enumerate(candidates, 1):
        arrays = array_table(scenario.simulations[point_index(at, scenario)].system)
        if rank > 1:
            arrays = arrays[arrays["item"] == "RIS"].assign(item="Other candidates")
        parts.append(arrays.assign(setting=setting, candidate=value, rank=rank))
    return pd.concat(parts, ignore_index=True)


def _scale(table: pd.DataFrame) -> tuple[float, float]:
    """Choose the colour range, so that an edge square with a single UE does not set it."""
    if "scale_low" in table:
        return table["scale_low"].iloc[0], table["scale_high"].iloc[0]
    drops = table["drops_in_cell"]
    known = table["value"][drops >= drops[drops > 0].median() / 4]
    metric = table["metric"].iloc[0]
    if "value_without" not in table:
        return honest_scale(known.min(), known.max(), metric)
    _, whole = honest_scale(
        0, table["value_without"].median() * (metric not in IN_DECIBELS), metric
    )
    most = max(known.abs().max(), _LEAST_GAIN * whole)
    return -most, most


def with_shared_scale(table: pd.DataFrame, others: Sequence[pd.DataFrame]) -> pd.DataFrame:
    lows, highs = zip(*map(_scale, (table, *others)), strict=True)
    return table.assign(scale_low=min(lows), scale_high=max(highs))


def _colour(ax: Axes, figure: Figure, cells: pd.DataFrame, squares: list[Rectangle]) -> None:
    gain = figure.shows == "gain"
    values = cells["value"]
    low, high = _scale(cells)
    colours = "PiYG" if gain else "viridis"
    if figure.curves[0].metric in MERITS:
        colours += "_r"
    mesh = PatchCollection(squares, cmap=colours, edgecolor="0.6", linewidth=0.2)
    mesh.set(array=values.to_numpy(float), clim=(low, high))
    ax.add_collection(mesh)
    bar = ax.figure.colorbar(
        mesh, ax=ax, extend="neither" if values.between(low, high).all() else "both"
    )
    subject = curve_labels(figure.curves[:1])[0]
    if gain:
        subject += " minus no RIS"
    bar.set_label(f"{subject}\n{metric_label(cells, ['mean'])}", parse_math=False)


def draw(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    cells = table[table["item"] == _CELL]
    arrays = table[table["item"] != _CELL]
    width = cells["cell_m"].iloc[0]
    squares = [
        Rectangle((x - width / 2, y - width / 2), width, width)
        for x, y in zip(cells["x_m"], cells["y_m"], strict=True)
    ]
    keys: list[Artist] = []
    if figure.shows == "best":
        for square, cell in zip(squares, cells.to_dict("records"), strict=True):
            ax.add_patch(square).set(edgecolor="0.78", linewidth=0.3, **outcome_look(cell)[1])
        keys = outcome_keys(cells, [Scheme.parse(x.scheme).operation for x in figure.curves])
    else:
        _colour(ax, figure, cells, squares)
    is_repeater = arrays["item"] == "Repeater"
    marks = draw_site(ax, figure, arrays[~arrays.duplicated(_PLACE) | is_repeater])
    surfaces = arrays[~arrays["item"].isin(["BS", "Repeater"])]
    if len(surfaces.drop_duplicates(["x_m", "y_m"])) > (surfaces["rank"] == 1).sum():
        for (x, y), group in surfaces.groupby(["x_m", "y_m"]):
            text = ", ".join(f"{rank:.0f}" for rank in group["rank"].unique())
            ax.annotate(text, (x, y), (-5, 0), textcoords="offset points", ha="right", va="center")
    return marks + keys


def notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    if figure.shows == "best":
        yield f"best {statistic_of('mean', quantities_in(table)[0])}"


def last_notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    if table["drops_in_cell"].eq(0).any():
        yield "a square with no UE repeats the nearest"
    if (best := table["candidate"].dropna()).size:
        yield f"best candidate: {value_label(best.iloc[0])}"
