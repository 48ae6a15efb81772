"""What every map of a site shows: its arrays, its UEs and its buildings."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from contourpy import contour_generator
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from rispipe.derived.cells import other_cells, site_positions
from rispipe.figures.style import label_axes
from rispipe.settings.kinds import REPEATER
from rispipe.settings.presentation import Figure
from rispipe.settings.system import System
from rispipe.sites.buildings.geometry import are_roofs, triangles_in

_OUTLINED = {"markeredgecolor": "black", "markeredgewidth": 0.6, "zorder": 4}
_MARKS = {
    "BS": {"marker": "^", "markersize": 7, "color": "white", **_OUTLINED},
    "RIS": {"marker": "s", "markersize": 5, "color": "#F0E442", **_OUTLINED},
    "Repeater": {"marker": "D", "markersize": 2.8, "color": "#CC79A7", **_OUTLINED},
    "Other cells": {"marker": "^", "markersize": 6, "color": "#56B4E9", **_OUTLINED, "zorder": 3},
    "Other candidates": {"marker": "s", "markersize": 4, "color": "white", **_OUTLINED},
    "Chosen": {"marker": "s", "markersize": 7.5, "color": "white", **_OUTLINED},
    "Screened out": {"marker": ".", "markersize": 2, "color": "#D55E00", "zorder": 2},
    "UEs": {"marker": ".", "markersize": 1.5, "color": "0.4", "zorder": 1.5},
    "UEs far from any sample": {"marker": "x", "markersize": 2.5, "color": "#E69F00", "zorder": 2},
    "UEs better served by another cell": {"marker": ".", "markersize": 1.5, "color": "#D55E00"},
    "UEs of drop 0": {"marker": "o", "markersize": 3.5, "color": "#009E73"},
    "UEs of other drops": {"marker": ".", "markersize": 1.5, "color": "0.55", "zorder": 1.5},
}
_ARROW_POINTS = 14
# A site gets a close-up in a network that is this many times as wide.
_SPECK = 3
_CLOSE_UP = (0.59, 0.2, 0.39, 0.66)  # left, bottom, width and height, as shares of the map
_ROOM_BESIDE = 0.85  # in widths of the network
# A surface this far above the ground is a building's.
_BUILDING_M = 2.5
_OVER_CELLS = 1.1


def array_table(system: System) -> pd.DataFrame:
    bs = system.bs
    ris = system.ris
    two_sided = ris.element == "isotropic" and not system.has_paths
    rows = [
        ("BS", *bs.site, bs.boresight_deg, False),
        *(("RIS", *mount.site, mount.boresight_deg, two_sided) for mount in ris.mounts),
        *(("Repeater", *site, np.nan, False) for site in system.sites_of(REPEATER)),
    ]
    return pd.DataFrame(rows, columns=["item", "x_m", "y_m", "z_m", "boresight_deg", "two_sided"])


def cell_table(system: System) -> pd.DataFrame:
    """Build one row for each other cell. An omnidirectional cell has no boresight."""
    cells = other_cells(system)
    sites = site_positions(system) if cells else []
    rows = [
        ("Other cells", *sites[x.site][:2], x.boresight_deg if x.width_deg < 360 else np.nan, False)
        for x in cells
    ]
    return pd.DataFrame(rows, columns=["item", "x_m", "y_m", "boresight_deg", "two_sided"])


def _draw_boresight(ax: Axes, x: float, y: float, bearing_deg: float) -> None:
    angle = np.radians(bearing_deg)
    ax.annotate(
        "",
        (x, y),
        xytext=(_ARROW_POINTS * np.cos(angle), _ARROW_POINTS * np.sin(angle)),
        textcoords="offset points",
        arrowprops={"arrowstyle": "<-", "linewidth": 0.7, "shrinkA": 0},
    )


def _draw_items(ax: Axes, table: pd.DataFrame) -> list[Artist]:
    marks: list[Artist] = []
    for item, group in table.groupby("item", sort=False):
        (mark,) = ax.plot(group["x_m"], group["y_m"], linestyle="", label=item)
        mark.set(**_MARKS[str(item)])
        marks.append(mark)
    for array in table.dropna(subset="boresight_deg").to_dict("records"):
        # An isotropic RIS serves its back as well as its front, so it gets an arrow each way.
        for turn_deg in (0, 180) if array["two_sided"] else (0,):
            _draw_boresight(ax, array["x_m"], array["y_m"], array["boresight_deg"] + turn_deg)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.12)
    return marks


def _draw_close_up(ax: Axes, table: pd.DataFrame) -> None:
    """Our own site, beside a network in which it would be a speck."""
    own = table[table["item"] != "Other cells"]
    span, own_span = (np.ptp(x[["x_m", "y_m"]].to_numpy(float), axis=0).max() for x in (table, own))
    if span <= _SPECK * own_span:
        return
    ax.update_datalim([(table["x_m"].max() + _ROOM_BESIDE * span, table["y_m"].max())])
    inset = ax.inset_axes(_CLOSE_UP)
    _draw_items(inset, own)
    inset.margins(0.25)
    inset.set(xticks=[], yticks=[])
    inset.set_xlabel(f"Our site, {own_span:.0f} m across", fontsize="small", labelpad=2)


def draw_site(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    marks = _draw_items(ax, table)
    _draw_close_up(ax, table)
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(nbins=5)
    label_axes(ax, figure, "x [m]", "y [m]")
    return marks


def _draw_roofs(ax: Axes, built: xr.Dataset) -> list[Artist]:
    triangles = triangles_in(built)
    is_guessed = built["face_guessed"].values > 0
    keys: list[Artist] = []
    for label, colour, drawn in (
        ("Buildings", "0.62", are_roofs(triangles) & ~is_guessed),
        ("Buildings of guessed height", "0.8", is_guessed),
    ):
        if drawn.any():
            outline = Path.make_compound_path_from_polys(triangles[drawn, :, :2])
            roofs = PathPatch(outline, color=colour, linewidth=0)
            ax.add_artist(roofs).set(zorder=_OVER_CELLS, in_layout=False)
            keys.append(Patch(facecolor=colour, label=label))
    return keys


def draw_buildings(ax: Axes, pool: xr.Dataset) -> list[Artist]:
    """Draw a map's mesh or a scene's heights, and leave the view as it is."""
    if "face_vertices" in pool:
        return _draw_roofs(ax, pool)
    heights = pool["roof_height_m"].values
    if np.isnan(heights).all():
        return []
    ground = pool["ground_height_m"].values
    built = heights > ground + _BUILDING_M
    x, y = (pool[f"map_{n}"].values for n in "xy")
    # Outdoors, the part of a cell that is built on has no UE, and is covered up.
    is_outdoors = json.loads(pool.attrs["settings"])["system"]["scene"]["outdoor"]
    image = AxesImage(ax, cmap="Greys", origin="lower", extent=(x[0], x[-1], y[0], y[-1]))
    image.set(data=np.where(built, 1, np.nan), clim=(0, 4), clip_path=ax.patch)
    image.set_zorder(_OVER_CELLS if is_outdoors else 0)
    ax.add_image(image)
    keys: list[Artist] = [Patch(facecolor=image.to_rgba(np.ones(1))[0], label="Buildings")]
    if np.nanmax(ground) - np.nanmin(ground) < _BUILDING_M:
        return keys
    levels = MaxNLocator(16, steps=[1, 2, 5]).tick_values(np.nanmin(ground), np.nanmax(ground))
    lines: Any = contour_generator(x, y, ground).multi_lines(levels)
    look: dict[str, Any] = {"color": "#8c6d46", "linewidth": 0.4, "zorder": 0.5}
    contours = LineCollection([part for level in lines for part in level], **look)
    ax.add_collection(contours, autolim=False)
    return [*keys, Line2D([], [], label=f"Ground, every {levels[1] - levels[0]:g} m", **look)]
