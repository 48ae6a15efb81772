"""The phase of each element of one RIS, in one drop."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rispipe.analysis.selection import Results
from rispipe.derived.study import Scenario
from rispipe.figures.element_grid import draw_grid
from rispipe.figures.style import label_axes
from rispipe.settings.presentation import Figure


def numbers(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    """Tabulate a RIS's phases, from the shard of the `estimation` stage that holds the drop."""
    simulation = scenario.simulations[scenario.point_at(figure.at)]
    scheme = figure.scheme or next(str(x) for x in simulation.parsed if x.phases)
    grid = simulation.system.ris.grids(figure.ris + 1)[figure.ris]
    own = results[figure.scenario].sel({"drop": figure.drop, "scheme": scheme, "ris": figure.ris})
    columns, rows = np.divmod(np.arange(grid.size), grid.rows)
    return pd.DataFrame(
        {"scheme": scheme, "drop": figure.drop, "ris": figure.ris, "column": columns, "row": rows}
        | {
            "phase_deg": np.degrees(own["phase_rad"].values[: grid.size]).round(4) % 360,
            "amplitude": own["amplitude"].values[: grid.size],
            "set_in_each_block": bool(own["phases_per_block"]),
        }
    )


def notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    yield str(table["scheme"].iloc[0])
    block = ", first block" if table["set_in_each_block"].iloc[0] else ""
    yield f"RIS {figure.ris}, drop {figure.drop}{block}"


def draw(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    phases = table.pivot_table("phase_deg", "row", "column").to_numpy()
    # The colours are cyclic, as the phases are.
    bar = draw_grid(ax, phases, "twilight", 360, "lower")
    bar.set_ticks([0, 90, 180, 270, 360])
    bar.set_label("Phase [°]")
    label_axes(ax, figure, "Column of elements", "Row of elements")
    return []
