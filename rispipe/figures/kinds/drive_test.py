"""The map of the model's error at a drive test's places, before the fit or after it."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from rispipe.analysis.selection import Results
from rispipe.derived.study import Scenario
from rispipe.figures.site_map import array_table, draw_site
from rispipe.settings.presentation import Figure

_PLACE = "Measured places"
_AXES = ["x_m", "y_m", "z_m"]
_SCALE_STEP_DB = 5


def numbers(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    """Tabulate the errors of the fitted drive test."""
    system = scenario.simulations[0].system
    levels = results[figure.scenario]
    columns = ["measured_db", "in_sight", "error_before_db", "error_after_db"]
    places = pd.DataFrame(levels["place_position_m"].values, columns=_AXES)
    places = places.assign(item=_PLACE, **{name: levels[name].values for name in columns})
    points = pd.DataFrame(levels["point_position_m"].values, columns=_AXES).assign(
        item=np.where(levels["is_far"], "UEs far from any sample", "UEs"),
        correction_db=levels["correction_db"].values,
    )
    return pd.concat([array_table(system).query("item == 'BS'"), places, points], ignore_index=True)


def _errors_db(figure: Figure, table: pd.DataFrame) -> "pd.Series[float]":
    return table["error_after_db" if figure.fitted else "error_before_db"].dropna()


def notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    errors = _errors_db(figure, table)
    which = "after the fit, each left out of it" if figure.fitted else "the model alone"
    yield f"{len(errors)} places, {which}: {math.sqrt((errors**2).mean()):.1f} dB rms"


def draw(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    places = table[table["item"] == _PLACE]
    marks = draw_site(ax, figure, table[table["item"] != _PLACE])
    # Both maps have one scale.
    largest = places[["error_before_db", "error_after_db"]].abs().to_numpy(float).max()
    end = _SCALE_STEP_DB * max(math.ceil(largest / _SCALE_STEP_DB), 1)
    errors = _errors_db(figure, table)
    dots = ax.scatter(
        places["x_m"], places["y_m"], 14, errors, cmap="RdBu_r", edgecolors="0.2", linewidths=0.3
    )
    dots.set(clim=(-end, end), zorder=3)
    ax.figure.colorbar(dots, ax=ax).set_label("Model less measurement [dB]")
    key = Line2D([], [], linestyle="", marker="o", markersize=3.7, color="0.2", label=_PLACE)
    key.set(markerfacecolor="white", markeredgewidth=0.3)
    return [*marks, key]
