"""A figure's numbers, and drawing them onto any axes."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend

from rispipe.analysis.answer import answer_table
from rispipe.analysis.selection import Results
from rispipe.figures.curves import cdf_table, draw_cdf, draw_sweep, sweep_table
from rispipe.figures.decision import draw_decision
from rispipe.figures.deployment import draw_deployment
from rispipe.settings.presentation import Answer, Figure

DRAW: dict[str, Callable[[Axes, Figure, pd.DataFrame], list[Artist]]] = {
    "cdf": draw_cdf,
    "sweep": draw_sweep,
    "decision": draw_decision,
    "deployment": draw_deployment,
}


def result_table(figure: Figure, results: Results, answer: Answer) -> pd.DataFrame:
    """The numbers of any figure but a deployment map."""
    if figure.kind == "decision":
        own = answer.model_copy(update={"metric": figure.metric or answer.metric})
        return answer_table(results[figure.scenario], own)
    return (cdf_table if figure.kind == "cdf" else sweep_table)(figure, results)


def add_legend(
    make: Callable[..., Legend], handles: list[Artist], labels: list[str], **options: Any
) -> Legend:
    legend = make(handles, labels, **options)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return legend
