"""The map of a deployment."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rispipe.figures.style import COLOURS, LITERAL
from rispipe.settings.presentation import Figure
from rispipe.settings.system import System

_MARKS = {
    "BS": {"marker": "^", "markersize": 7, "color": COLOURS[0]},
    "RIS": {"marker": "s", "markersize": 6, "color": COLOURS[2]},
    "UEs of drop 0": {"marker": "o", "markersize": 3.5, "color": COLOURS[1]},
    "UEs of other drops": {"marker": ".", "markersize": 1.5, "color": "0.65", "zorder": 1},
}
_ARROW_POINTS = 16


def deployment_table(system: System, geometry: xr.Dataset) -> pd.DataFrame:
    bs, ris, users = system.bs, system.ris, geometry["ue_position_m"].values
    rows = [
        ("BS", *bs.site, bs.boresight_deg),
        *(("RIS", *mount.site, mount.boresight_deg) for mount in ris.mounts),
        *(("UEs of drop 0", *position, None) for position in users[0]),
        *(("UEs of other drops", *position, None) for position in users[1:].reshape(-1, 3)),
    ]
    table = pd.DataFrame(rows, columns=["item", "x_m", "y_m", "z_m", "boresight_deg"])
    return table.assign(
        two_sided=(table["item"] == "RIS") & (ris.element == "isotropic" and not system.scene)
    )


def draw_boresight(ax: Axes, x: float, y: float, bearing_deg: float) -> None:
    angle = np.radians(bearing_deg)
    ax.annotate(
        "",
        (x, y),
        xytext=(_ARROW_POINTS * np.cos(angle), _ARROW_POINTS * np.sin(angle)),
        textcoords="offset points",
        arrowprops={"arrowstyle": "<-", "linewidth": 0.7},
    )


def draw_deployment(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    marks: list[Artist] = []
    for item, group in table.groupby("item", sort=False):
        (mark,) = ax.plot(group["x_m"], group["y_m"], linestyle="", label=item)
        mark.set(**_MARKS[str(item)])
        marks.append(mark)
    for array in table.dropna().to_dict("records"):
        # An isotropic RIS serves its back as well as its front, so it gets an arrow each way.
        for turn_deg in (0, 180)[: 1 + array["two_sided"]]:
            draw_boresight(ax, array["x_m"], array["y_m"], array["boresight_deg"] + turn_deg)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.16)
    if figure.x_range:
        ax.set_xlim(figure.x_range)
    ax.set_xlabel(figure.x_label or "x [m]", **LITERAL)
    ax.set_ylabel(figure.y_label or "y [m]", **LITERAL)
    return marks
