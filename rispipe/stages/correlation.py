"""The `correlation` stage: each diffuse part's correlation matrix, as a table of lags."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from rispipe.engine.numerics.threads import one_thread
from rispipe.propagation.correlation import correlate
from rispipe.propagation.links import Correlations, DiffuseGains
from rispipe.settings.simulation import Simulation
from rispipe.stages.geometry import drops_in
from rispipe.storage.datasets import Variable, labelled
from rispipe.storage.repeater_variables import for_repeaters, repeaters_as_ris
from rispipe.streams import Streams
from rispipe.tasks import DropTask, run_here

# Name: (its links' dimensions, the array, long name).
_TABLES = {
    "ue_bs": ("ue", "bs", "correlation of the UE-BS link at the BS"),
    "ue_ris": ("ue ris", "ris", "correlation of the UE-RIS link at the RIS"),
    "ris_bs_at_bs": ("ris", "bs", "correlation of the RIS-BS link at the BS"),
    "ris_bs_at_ris": ("ris", "ris", "correlation of the RIS-BS link at the RIS"),
}
_GAINS = {"ue_bs": "ue", "ue_ris": "ue ris", "ris_bs": "ris"}


def correlation(simulation: Simulation, geometry: xr.Dataset) -> xr.Dataset:
    indices, system = geometry["drop"].values.tolist(), simulation.system
    tasks = [
        DropTask(Streams(simulation.seed, index), partial(correlate, drop, system))
        for index, drop in zip(indices, drops_in(geometry), strict=True)
    ]
    with one_thread():
        drops = run_here(tasks)
    variables = _variables(drops)
    if rivals := [drop.repeaters for drop in drops if drop.repeaters]:
        variables |= for_repeaters(_variables(rivals))
    return labelled("correlation", simulation, variables, drop=indices)


def _variables(drops: list[Correlations]) -> dict[str, Variable]:
    variables = {
        name: Variable(
            f"drop {links} {array}_column_lag {array}_row_lag part",
            np.array([getattr(drop, name) for drop in drops])[..., None].view(float),
            "1",
            long_name,
        )
        for name, (links, array, long_name) in _TABLES.items()
    }
    for name, links in _GAINS.items():
        variables[f"{name}_diffuse_pattern"] = Variable(
            f"drop {links}",
            np.array([getattr(drop.diffuse_gains, name) for drop in drops]),
            "1",
            "element patterns, averaged over the diffuse part",
        )
    return variables


def correlations_in(dataset: xr.Dataset) -> list[Correlations]:
    """What `correlation` stored, one set for each drop."""
    drops = _correlations_in(dataset)
    if (own := repeaters_as_ris(dataset)) is None:
        return drops
    return [replace(x, repeaters=y) for x, y in zip(drops, _correlations_in(own), strict=True)]


def _correlations_in(dataset: xr.Dataset) -> list[Correlations]:
    tables = [np.ascontiguousarray(dataset[name].values).view(complex)[..., 0] for name in _TABLES]
    gains = zip(*(dataset[f"{name}_diffuse_pattern"].values for name in _GAINS), strict=True)
    return [
        Correlations(*drop) for drop in zip(*tables, map(DiffuseGains._make, gains), strict=True)
    ]
