"""The map of a deployment."""

from collections.abc import Iterator

import pandas as pd

from rispipe.analysis.selection import Results, points
from rispipe.derived.result_names import OTHER_CELL_LEAD
from rispipe.derived.study import Scenario
from rispipe.figures.site_map import array_table, cell_table, draw_site
from rispipe.settings.presentation import Figure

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
    "UEs that hear another cell best": {"marker": ".", "markersize": 1.5, "color": "#D55E00"},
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


def numbers(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    """One shard's geometry can be the result, unless other cells or a search need the rates."""
    system = scenario.simulations[0].system
    geometry = results[figure.scenario].sel(next(iter(points(results[figure.scenario]))))
    users = geometry["ue_position_m"].values
    rows = [
        *(("UEs of drop 0", *position, False) for position in users[0]),
        *(("UEs of other drops", *position, False) for position in users[1:].reshape(-1, 3)),
    ]
    if OTHER_CELL_LEAD in geometry:
        theirs = users[geometry[OTHER_CELL_LEAD].values > 0]
        rows += [("UEs that hear another cell best", *position, False) for position in theirs]
    placed = pd.DataFrame(rows, columns=["item", "x_m", "y_m", "z_m", "two_sided"])
    parts = [array_table(system), cell_table(system), placed]
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


def notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    counts = table["item"].value_counts()
    drops = 1 + counts.get("UEs of other drops", 0) // counts["UEs of drop 0"]
    yield f"UEs of the first {drops} drops"
    yield f"arrows: {'sides served' if table['two_sided'].any() else 'boresights'}"


draw = draw_site
