"""The map of a deployment."""

from collections.abc import Iterator

import pandas as pd

from rispipe.analysis.selection import Results, points
from rispipe.derived.result_names import OTHER_CELL_LEAD
from rispipe.derived.study import Scenario
from rispipe.figures.site_map import array_table, cell_table, draw_site
from rispipe.settings.presentation import Figure


def numbers(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    """Tabulate the site.

    One shard's geometry is enough, unless other cells or a search need rates.
    """
    system = scenario.simulations[0].system
    geometry = results[figure.scenario].sel(next(iter(points(results[figure.scenario]))))
    users = geometry["ue_position_m"].values
    rows = [
        *(("UEs of drop 0", *position, False) for position in users[0]),
        *(("UEs of other drops", *position, False) for position in users[1:].reshape(-1, 3)),
    ]
    if OTHER_CELL_LEAD in geometry:
        theirs = users[geometry[OTHER_CELL_LEAD].values > 0]
        rows += [("UEs better served by another cell", *position, False) for position in theirs]
    placed = pd.DataFrame(rows, columns=["item", "x_m", "y_m", "z_m", "two_sided"])
    parts = [array_table(system), cell_table(system), placed]
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


def notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    counts = table["item"].value_counts()
    drops = 1 + counts.get("UEs of other drops", 0) // counts["UEs of drop 0"]
    yield f"UEs of the first {drops} drops" if drops > 1 else "UEs of the first drop"
    yield f"arrows: {'sides served' if table['two_sided'].any() else 'boresights'}"


draw = draw_site
