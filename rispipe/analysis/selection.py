"""Picking one scheme's SE out of the results."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.settings.presentation import Selection
from rispipe.storage.datasets import swept_axes

# Each scenario's `se.nc`, by name.
Results = Mapping[str, xr.Dataset]


def points(result: xr.Dataset) -> Iterator[dict[str, Any]]:
    """The swept settings' values at each point; one empty dict if there is no sweep."""
    axes = swept_axes(result)
    for values in itertools.product(*(axis.values for axis in axes)):
        yield {axis.dimension: value for axis, value in zip(axes, values, strict=True)}


def without_padding(values: Array) -> Array:
    """`[drops, K]`, less the rows and columns that only other sweep points have."""
    present = ~np.isnan(values)
    return np.asarray(values[present.any(axis=1)][:, present.any(axis=0)])


def samples(results: Results, chosen: Selection) -> Array:
    """SE `[drops, K]`."""
    labels = {"scheme": chosen.scheme, "combiner": chosen.combiner, "power": chosen.power}
    se = results[chosen.scenario][str(chosen.metric)].sel(labels | chosen.at)
    return without_padding(se.transpose("drop", "ue").values)
