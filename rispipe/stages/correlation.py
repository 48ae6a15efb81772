"""The `correlation` stage: each diffuse part's correlation matrix, as a table of lags."""

import numpy as np
import xarray as xr

from rispipe.link.numerics.threads import one_thread
from rispipe.propagation.correlation import correlate
from rispipe.propagation.links import Correlations
from rispipe.settings.simulation import Simulation
from rispipe.stages.geometry import drops_in
from rispipe.storage.datasets import Variable, labelled

# Name: (its links' dimensions, the array, long name).
_TABLES = {
    "ue_bs": ("ue", "bs", "correlation of the UE-BS link at the BS"),
    "ue_ris": ("ue ris", "ris", "correlation of the UE-RIS link at the RIS"),
    "ris_bs_at_bs": ("ris", "bs", "correlation of the RIS-BS link at the BS"),
    "ris_bs_at_ris": ("ris", "ris", "correlation of the RIS-BS link at the RIS"),
}


def correlation(simulation: Simulation, geometry: xr.Dataset) -> xr.Dataset:
    with one_thread():
        drops = [correlate(drop, simulation.system) for drop in drops_in(geometry)]
    variables = {
        name: Variable(
            f"drop {links} {array}_column_lag {array}_row_lag part",
            np.array([getattr(drop, name) for drop in drops])[..., None].view(float),
            "1",
            long_name,
        )
        for name, (links, array, long_name) in _TABLES.items()
    }
    return labelled("correlation", simulation, variables, drop=geometry["drop"].values)


def correlations_in(dataset: xr.Dataset) -> list[Correlations]:
    """The tables that `correlation` stored, one set for each drop."""
    tables = [np.ascontiguousarray(dataset[name].values).view(complex)[..., 0] for name in _TABLES]
    return [Correlations(*drop) for drop in zip(*tables, strict=True)]
