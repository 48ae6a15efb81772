"""A figure's numbers, and drawing them onto any axes."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend

from rispipe.analysis.answer import answer_table
from rispipe.analysis.selection import Results, points
from rispipe.derived.study import Scenario, Study
from rispipe.figures.break_even import break_even_table, draw_break_even
from rispipe.figures.candidates import candidate_table, draw_candidates
from rispipe.figures.coverage import coverage_table, draw_coverage, with_shared_scale
from rispipe.figures.curve_tables import cdf_table, ranking_table, sweep_table
from rispipe.figures.curves import draw_cdf, draw_ranking, draw_sweep
from rispipe.figures.decision import draw_decision
from rispipe.figures.deployment import deployment_table, draw_deployment
from rispipe.figures.drive_test import draw_errors, error_table
from rispipe.figures.ladder import draw_ladder, ladder_table
from rispipe.figures.what_if import draw_what_if, what_if_table
from rispipe.settings.presentation import SITE_MAPS, Answer, Figure
from rispipe.sites.latitudes import with_credit, with_latitudes
from rispipe.storage.candidates import placed

DRAW: dict[str, Callable[[Axes, Figure, pd.DataFrame], list[Artist]]] = {
    "cdf": draw_cdf,
    "sweep": draw_sweep,
    "ranking": draw_ranking,
    "break-even": draw_break_even,
    "what-if": draw_what_if,
    "ladder": draw_ladder,
    "decision": draw_decision,
    "coverage": draw_coverage,
    "deployment": draw_deployment,
    "placement": draw_candidates,
    "drive-test": draw_errors,
}


def result_table(figure: Figure, results: Results, answer: Answer) -> pd.DataFrame:
    """The numbers of any figure that needs no settings."""
    if figure.kind == "decision":
        return answer_table(results[figure.scenario], figure.judging(answer))
    if figure.kind == "ranking":
        return ranking_table(figure, results, answer.margin)
    return (cdf_table if figure.kind == "cdf" else sweep_table)(figure, results)


def _map_table(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    result = results[figure.scenario]
    if figure.kind == "drive-test":
        return error_table(scenario.simulations[0].system, result)
    every = [result.sel(at) for at in points(result)]
    if scenario.placing_points:
        moved = tuple(map(placed, scenario.simulations, every))
        scenario = scenario.model_copy(update={"simulations": moved})
    if figure.kind == "deployment":
        return deployment_table(scenario.simulations[0].system, every[0])
    if figure.kind == "placement":
        return candidate_table(figure, result, scenario)
    return coverage_table(figure, results, scenario)


def table_in_study(figure: Figure, results: Results, study: Study) -> pd.DataFrame:
    """With the colour scale that a map shares with others."""
    every = [figure, *study.maps_beside(figure)]
    own, *others = (figure_table(x, results, study.scenarios[x.scenario]) for x in every)
    return with_shared_scale(own, others) if others else own


def figure_table(figure: Figure, results: Results, scenario: Scenario) -> pd.DataFrame:
    """The numbers of any figure.

    For a deployment map, one shard's geometry can be the result. A drive test's is its levels.
    """
    if figure.kind in SITE_MAPS:
        table = with_latitudes(_map_table(figure, results, scenario), scenario.globe)
        return with_credit(table, scenario.simulations[0].system.scene)
    if figure.kind == "what-if":
        return what_if_table(figure, results[figure.scenario], scenario)
    if figure.kind == "ladder":
        return ladder_table(figure, results[figure.scenario], scenario)
    if figure.kind == "break-even":
        return break_even_table(figure, results, scenario)
    return result_table(figure, results, scenario.answer)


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
