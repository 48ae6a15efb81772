"""The map of a search for places: the candidates, coloured by their worth."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rispipe.analysis.metrics import MERITS
from rispipe.analysis.selection import Results, points
from rispipe.derived.study import Scenario
from rispipe.figures.labels import metric_label, processing
from rispipe.figures.site_map import array_table, draw_site
from rispipe.figures.style import honest_scale, sample_size
from rispipe.placement.table import at_point, placement_table
from rispipe.settings.presentation import Figure
from rispipe.study.sweep_points import resolve_at

_LABEL_POINTS = 10
_CANDIDATE = "candidate"


def numbers(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    """Tabulate the candidates of the first sweep point that agrees with the figure's `at`."""
    result = results[figure.scenario]
    at = resolve_at(figure.at, scenario.axes)
    every = list(points(result))
    placing = scenario.placing_points_of(figure)
    index = ([n for n in placing if at.items() <= every[n].items()] or placing)[0]
    kind = scenario.placed_kind_of(figure)
    assert kind
    table = placement_table(result, scenario)
    table = table[table["placed_device"] == kind.node.label]
    for name, value in at_point(scenario, every[index]).items():
        table = table[table[name] == value]
    users = result["ue_position_m"].sel(every[index]).values.reshape(-1, 3)
    users = np.unique(users[~np.isnan(users[:, 0])][:1000], axis=0)
    search = scenario.simulations[index].tuning
    parts = [
        table.assign(item=_CANDIDATE, drops=search.drops, realizations=search.realizations),
        array_table(scenario.simulations[index].system).query("item == 'BS'"),
        pd.DataFrame(users, columns=["x_m", "y_m", "z_m"]).assign(item="UEs"),
    ]
    return pd.concat(parts, ignore_index=True)


def draw(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    candidates = table[table["item"] == _CANDIDATE]
    tried = candidates.dropna(subset="worth")
    chosen = candidates[candidates["chosen"] > 0]
    others = candidates[candidates["worth"].isna()].assign(
        item="Screened out", boresight_deg=np.nan
    )
    # Walls far down a street see a UE too, and would shrink the site to a dot.
    near = table[table["worth"].notna() | (table["item"] != _CANDIDATE)][["x_m", "y_m"]]
    others = others[
        others[near.columns].sub(near.mean()).abs().le(near.max() - near.min()).all(axis=1)
    ]
    shown = [
        table[table["item"] != _CANDIDATE],
        others,
        chosen.assign(item="Chosen", two_sided=False),
    ]
    marks = draw_site(ax, figure, pd.concat(shown))
    # Several can hang above each other, so the best lies on top.
    falls = tried["metric"].iloc[0] in MERITS
    tried = tried.sort_values("worth", ascending=not falls)
    look = {"s": 22, "edgecolors": "black", "linewidths": 0.4, "zorder": 5, "label": "Tried"}
    colours = "viridis_r" if falls else "viridis"
    dots = ax.scatter(tried["x_m"], tried["y_m"], c=tried["worth"], cmap=colours, **look)  # type: ignore[arg-type]
    dots.set_clim(honest_scale(tried["worth"].min(), tried["worth"].max(), tried["metric"].iloc[0]))
    device = tried["placed_device"].iloc[0]
    label = f"With one {device} there\n{metric_label(tried, list(tried['statistic'][:1]))}"
    ax.figure.colorbar(dots, ax=ax).set_label(label, parse_math=False)
    for (x, y), group in chosen.groupby(["x_m", "y_m"]):
        text = ", ".join(f"{n:.0f}" for n in group["chosen"])
        facing = np.radians(group["boresight_deg"].iloc[0])
        behind = -_LABEL_POINTS * np.cos(facing), -_LABEL_POINTS * np.sin(facing)
        ax.annotate(text, (x, y), behind, textcoords="offset points", ha="center", va="center")
    return [*marks, dots]


def notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    search = table.dropna(subset="worth")
    yield processing(search)
    size = sample_size(search["drops"].astype(int), search["realizations"].astype(int))
    yield f"the search's own {size}"
