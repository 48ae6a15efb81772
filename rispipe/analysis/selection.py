"""Picking one scheme's numbers out of the results."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from rispipe.analysis.bootstrap import Samples
from rispipe.analysis.metrics import samples_of
from rispipe.settings.presentation import Selection
from rispipe.storage.datasets import swept_axes

# Each scenario's `se.nc`, by name.
Results = Mapping[str, xr.Dataset]


def points(result: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Yield the swept settings' values at each point, or one empty dict if there is no sweep."""
    axes = swept_axes(result)
    for values in itertools.product(*(axis.values for axis in axes)):
        yield {axis.dimension: value for axis, value in zip(axes, values, strict=True)}


def selected(results: Results, chosen: Selection) -> xr.Dataset:
    labels = {"scheme": chosen.scheme, "combiner": chosen.combiner, "power": chosen.power}
    return results[chosen.scenario].sel(labels | chosen.at)


def samples(results: Results, chosen: Selection) -> Samples:
    return samples_of(selected(results, chosen), chosen)


def is_downlink(point: xr.Dataset) -> bool:
    return bool(point.get("downlink", 0))
