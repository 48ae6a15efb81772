"""The `correlation` stage: each diffuse part's correlation matrix, as a table of lags."""

from functools import partial

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.engine.numerics.process import one_thread
from rispipe.propagation.correlation import correlate
from rispipe.propagation.links import Correlation, Correlations
from rispipe.settings.kinds import LINK_KINDS, LinkKind, Node
from rispipe.settings.simulation import Simulation
from rispipe.stages.geometry import drops_in
from rispipe.storage.datasets import Variable, join_complex, labelled, split_complex
from rispipe.streams import Streams
from rispipe.tasks import DropTask, run_here


def correlation(simulation: Simulation, geometry: xr.Dataset) -> xr.Dataset:
    indices = geometry["drop"].values.tolist()
    tasks = [
        DropTask(Streams(simulation.seed, index), partial(correlate, drop, simulation.system))
        for index, drop in zip(indices, drops_in(geometry), strict=True)
    ]
    with one_thread():
        drops = run_here(tasks)
    variables: dict[str, Variable] = {}
    for kind in drops[0]:
        variables |= _variables(kind, [drop[kind] for drop in drops])
    return labelled("correlation", simulation, variables, drop=indices)


def _table_name(kind: LinkKind, end: Node) -> str:
    return f"{kind.name}_at_{end.name}" if kind.joins_arrays else kind.name


def _gain_name(kind: LinkKind) -> str:
    return f"{kind.name}_total_gain" if kind.interferes else f"{kind.name}_diffuse_pattern"


def _variables(kind: LinkKind, drops: list[Correlation]) -> dict[str, Variable]:
    links = " ".join(["drop", *kind.dimensions])
    gain = "element patterns, averaged over the diffuse part"
    if kind.interferes:
        links = " ".join(["drop", *kind.dimensions[1:]])
        gain = "gain of all that send, each by its share of full power, at one element"
    tables = {kind.array: np.array([drop.at_array for drop in drops])}
    if kind.joins_arrays:
        tables[kind.source] = np.array([drop.at_source for drop in drops])
    variables = {
        _table_name(kind, end): Variable(
            f"{links} {end.name}_column_lag {end.name}_row_lag part",
            split_complex(values),
            "1",
            f"correlation of the {kind.label} link at the {end.label}",
        )
        for end, values in tables.items()
    }
    variables[_gain_name(kind)] = Variable(
        links,
        np.array([drop.diffuse_gain for drop in drops]),
        "1",
        gain,
    )
    return variables


def correlations_in(dataset: xr.Dataset) -> list[Correlations]:
    """Read what the `correlation` stage stored, as one set for each drop."""
    stored = {name: variable.values for name, variable in dataset.variables.items()}

    def tables(kind: LinkKind, end: Node, drop: int) -> Array:
        return join_complex(stored[_table_name(kind, end)][drop])

    def read(kind: LinkKind, drop: int) -> Correlation:
        return Correlation(
            at_array=tables(kind, kind.array, drop),
            at_source=tables(kind, kind.source, drop) if kind.joins_arrays else None,
            diffuse_gain=stored[_gain_name(kind)][drop],
        )

    kinds = [kind for kind in LINK_KINDS if _gain_name(kind) in stored]
    return [{kind: read(kind, drop) for kind in kinds} for drop in range(dataset.sizes["drop"])]
