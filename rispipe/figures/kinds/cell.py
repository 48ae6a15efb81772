"""The map of a whole cell with no device: its predicted RSRP, its holes and any drive test."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from rispipe.analysis.selection import Results
from rispipe.derived.study import Scenario
from rispipe.figures.site_map import array_table, cell_table, draw_site
from rispipe.propagation.ue_positions import corners, given_positions
from rispipe.settings.presentation import Figure
from rispipe.sites.buildings.geometry import MapGeometry
from rispipe.sites.sight.cell import cell_coverage
from rispipe.sites.sight.holes import holes_in

_SQUARE = "cell"
_LOGGED = "Drive test"
_AREA = "UE area"
_AXES = ["x_m", "y_m", "z_m"]
# The colours run over this range about the threshold, whatever the levels are.
_SCALE_DB = (-20, 50)
_COLOURS = "viridis"
_HOLE_COLOUR = "#D55E00"


def numbers(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    """Tabulate the mesh of the map. A sweep is shown at its first point."""
    simulation = scenario.simulations[0]
    system = simulation.system
    assert system.scene
    coverage = cell_coverage(MapGeometry.of(system.scene, results[figure.scenario]), simulation)
    threshold_dbm = scenario.answer.coverage_threshold_dbm
    ranks = np.zeros(len(coverage.rsrp_dbm), int)
    for rank, hole in enumerate(holes_in(coverage, threshold_dbm), 1):
        ranks[hole.members] = rank * hole.is_below_threshold
    squares = pd.DataFrame(coverage.position_m, columns=_AXES).assign(
        item=_SQUARE,
        cell_m=coverage.square_m,
        rsrp_dbm=coverage.rsrp_dbm.round(1),
        other_rsrp_dbm=coverage.other_rsrp_dbm.round(1),
        in_sight=coverage.in_sight.astype(int),
        is_ours=coverage.is_ours.astype(int),
        hole=ranks,
    )
    logged = pd.DataFrame(coverage.logged_m, columns=_AXES)
    if system.users.positions_m:
        users = pd.DataFrame(given_positions(system.users), columns=_AXES).assign(item="UEs")
    else:
        users = pd.DataFrame(corners(system.users), columns=_AXES[:2]).assign(item=_AREA)
    low, high = coverage.position_m[:, :2].min(axis=0), coverage.position_m[:, :2].max(axis=0)
    others = cell_table(system)
    in_view = (others[_AXES[:2]].ge(low) & others[_AXES[:2]].le(high)).all(axis=1)
    parts = [
        array_table(system).query("item == 'BS'").assign(threshold_dbm=threshold_dbm),
        others[in_view],
        users,
        logged.assign(item=_LOGGED, rsrp_dbm=coverage.logged_dbm.round(1)),
        squares,
    ]
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


def _as_image(squares: pd.DataFrame, column: str) -> pd.DataFrame:
    """Arrange a column by y and x, with NaN where there is no square."""
    width = squares["cell_m"].iloc[0]
    x, y = (
        np.arange(squares[n].min() - width, squares[n].max() + 1.5 * width, width)
        for n in _AXES[:2]
    )
    return squares.pivot(index="y_m", columns="x_m", values=column).reindex(index=y, columns=x)


def draw(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    squares, logged, area = (table[table["item"] == x] for x in (_SQUARE, _LOGGED, _AREA))
    threshold_dbm = table["threshold_dbm"].iloc[0]
    low, high = (threshold_dbm + end for end in _SCALE_DB)
    levels = _as_image(squares, "rsrp_dbm")
    mesh = ax.pcolormesh(
        levels.columns, levels.index, levels, cmap=_COLOURS, vmin=low, vmax=high, rasterized=True
    )
    bar = ax.figure.colorbar(mesh, ax=ax, extend="both", label="Predicted RSRP [dBm]")
    bar.ax.axhline(threshold_dbm, color=_HOLE_COLOUR)
    marks = draw_site(ax, figure, table[~table["item"].isin([_SQUARE, _LOGGED, _AREA])])
    ax.margins(0)
    is_weak = (squares["rsrp_dbm"] < threshold_dbm) & (squares["is_ours"] > 0)
    if is_weak.any():
        weak = _as_image(squares.assign(weak=is_weak.astype(float)), "weak").fillna(0)
        ax.contour(weak.columns, weak.index, weak, [0.5], colors=_HOLE_COLOUR, linewidths=0.8)
        marks.append(Line2D([], [], color=_HOLE_COLOUR, label=f"Below {threshold_dbm:g} dBm"))
    for rank, hole in squares[squares["hole"] > 0].groupby("hole"):
        look = {"ha": "center", "va": "center", "color": "white", "weight": "bold", "zorder": 6}
        ax.annotate(f"{rank:.0f}", (hole["x_m"].mean(), hole["y_m"].mean()), **look)  # type: ignore[arg-type]
    if len(logged):
        dots = ax.scatter(logged["x_m"], logged["y_m"], 9, logged["rsrp_dbm"], cmap=_COLOURS)
        dots.set(clim=(low, high), edgecolor="black", linewidth=0.25, zorder=3)
        key = {"linestyle": "", "marker": "o", "markersize": 3, "markerfacecolor": "white"}
        marks.append(Line2D([], [], color="black", label=_LOGGED, **key))  # type: ignore[arg-type]
    if len(area):
        marks += ax.fill(area["x_m"], area["y_m"], fill=False, color="red", zorder=5, label=_AREA)
    return marks


def notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    fitted = ", fitted to the drive test" * bool((table["item"] == _LOGGED).any())
    yield f"median levels from the lines of sight{fitted}"
    yield "holes are numbered from the worst" if (table["hole"] > 0).any() else "no coverage hole"
