"""The magnitude of the correlation matrix of one link's diffuse part, in one drop."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rispipe.analysis.selection import Results
from rispipe.derived.study import Scenario
from rispipe.figures.element_grid import draw_grid
from rispipe.figures.style import label_axes
from rispipe.propagation import lags
from rispipe.settings.presentation import Figure
from rispipe.storage.datasets import join_complex
from rispipe.storage.netcdf import whole_table

# A larger matrix has more entries than the figure has dots.
_MOST_ELEMENTS = 1024
_LINKS = {
    "ue_bs": "UE {ue} at the BS",
    "ue_ris": "UE {ue} at RIS {ris}",
    "ris_bs_at_bs": "RIS {ris} at the BS",
    "ris_bs_at_ris": "the BS at RIS {ris}",
}


def numbers(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    """List the matrix by its lags. The result is the shard of `correlation` that has the drop."""
    stored = whole_table(results[figure.scenario][figure.link])
    own = stored.sel({x: getattr(figure, x) for x in ("drop", "ue", "ris") if x in stored.dims})
    across, upward = sorted((x for x in own.dims if x != "part"), key=str)
    values = join_complex(own.transpose(across, upward, "part").values).ravel()
    columns, rows = np.meshgrid(own[across], own[upward], indexing="ij")
    table = pd.DataFrame(
        {"link": figure.link, "column_lag": columns.ravel(), "row_lag": rows.ravel()}
        | {"magnitude": np.abs(values), "phase_deg": np.degrees(np.angle(values))}
    )
    return table.dropna(ignore_index=True)  # NaN pads a smaller RIS


def _elements(table: pd.DataFrame) -> int:
    return int((table["column_lag"].max() + 1) * (table["row_lag"].max() + 1))


def notes(figure: Figure, table: pd.DataFrame) -> Iterator[str]:
    yield f"Diffuse part from {_LINKS[figure.link].format(ue=figure.ue, ris=figure.ris)}"
    yield f"drop {figure.drop}"
    if _elements(table) > _MOST_ELEMENTS:
        yield f"the first {_MOST_ELEMENTS} of {_elements(table)}"


def draw(ax: Axes, figure: Figure, table: pd.DataFrame) -> list[Artist]:
    by_lags = table.pivot_table("magnitude", "column_lag", "row_lag").to_numpy()
    bar = draw_grid(ax, lags.expand(by_lags, _MOST_ELEMENTS), "viridis", 1, "upper")
    bar.set_label("Magnitude of the correlation")
    name = "RIS element" if figure.link.endswith("ris") else "BS antenna"
    label_axes(ax, figure, name, name)
    return []
