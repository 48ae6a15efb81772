"""A figure's numbers, and drawing them onto any axes."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from types import ModuleType
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.legend import Legend

from rispipe.analysis.selection import Results, points
from rispipe.derived.study import Scenario
from rispipe.figures.kinds.coverage import with_shared_scale
from rispipe.settings.presentation import Figure
from rispipe.sites.latitudes import with_credit, with_latitudes
from rispipe.storage.candidates import placed


def file_of(figure: Figure) -> ModuleType:
    """Return the file of the figure's kind."""
    return import_module(f"{__package__}.kinds.{figure.traits.module}")


def figure_table(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    """Return the numbers of any figure."""
    if figure.traits.is_site_map and scenario.placing_points and figure.kind != "cell":
        result = results[figure.scenario]
        moved = tuple(map(placed, scenario.simulations, map(result.sel, points(result))))
        scenario = scenario.model_copy(update={"simulations": moved})
    table: pd.DataFrame = file_of(figure).numbers(figure, results, scenario)
    if not figure.traits.is_site_map:
        return table
    return with_credit(with_latitudes(table, scenario.globe), scenario.simulations[0].system.scene)


def table_beside(
    figure: Figure, beside: Sequence[Figure], results: Results, scenarios: Mapping[str, Scenario]
) -> pd.DataFrame:
    """Return them with the colour scale that a map shares with the maps `beside` it."""
    own, *others = (figure_table(x, results, scenarios[x.scenario]) for x in (figure, *beside))
    return with_shared_scale(own, others) if others else own


def add_legend(
    make: Callable[..., Legend],
    handles: list[Artist],
    labels: list[str],
    math: bool = False,
    **options: Any,
) -> Legend:
    legend = make(handles, labels, **options)
    for text in legend.get_texts():
        text.set_parse_math(math)
    return legend
