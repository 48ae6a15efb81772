"""Building labelled datasets."""

import json
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.result_names import OTHER_CELL_LEAD
from rispipe.settings.simulation import PATH_KEYS, Axis, Simulation
from rispipe.settings.units import unit_of
from rispipe.settings.views import key_tree
from rispipe.version import RESULT_FORMAT, __version__

_DIMENSIONS = {
    "drop": "placement of the UEs",
    "ue": "user equipment",
    "ris": "reconfigurable intelligent surface",
    "repeater": "amplify-and-forward repeater",
    "repeater_column_lag": "column difference between a repeater's antennas",
    "repeater_row_lag": "row difference between a repeater's antennas",
    "path": "specular path, LOS first",
    "coarse_path": "path from fewer rays",
    "weak_path": "path of a traced diffuse part",
    "axis": "Cartesian axis",
    "part": "part of a complex number",
    "bs_column_lag": "column difference between BS antennas",
    "bs_row_lag": "row difference between BS antennas",
    "ris_column_lag": "column difference between RIS elements",
    "ris_row_lag": "row difference between RIS elements",
    "antenna": "BS antenna, column * rows + row",
    "element": "RIS element, column * rows + row",
    "point": "point of the traced pool",
    "site": "site of a BS, ours first",
    "link": "link between a point and an array",
    "cell": "neighbouring cell",
    "other_ue": "UE of a neighbouring cell",
    "neighbour_path": "traced path of a neighbour's link",
    "place": "square of a drive test",
    "term": "term of the line that is fitted to a drive test",
    "placement_candidate": "place where a RIS could hang",
    "repeater_placement_candidate": "place where a repeater could hang",
    "vertex": "corner of the buildings' mesh",
    "face": "triangle of that mesh",
    "corner": "corner of a triangle",
    "ground_corner": "the lowest x and y of the ground, and the highest",
    "ground_axis": "x, then y",
    "unsettled": "link that had not settled",
    "link_end": "its point, then its array",
    "map_x": "x in metres",
    "map_y": "y in metres",
    "tile": "part of a RIS that one UE steers",
    "scheme": "operation/estimator/phase rule",
    "combiner": "receive combiner",
    "power": "power control rule",
    "batch": "batch of coherence blocks",
    "block": "coherence block",
    "pilot": "despread pilot of a training",
    "training": "one for each drop, or one for all if they share their patterns",
    "unknown": "the overall channel; or the direct one, then that through each element",
    "file": "file of a data set",
    "subband": "part of the band, from the lowest frequency",
    "interferer": "UE whose signal is received",
    "candidate": "value tried, as a count, a gain in dB, or rows x columns of a sub-surface",
}
_FIXED_LABELS = {"axis": ["x", "y", "z"], "part": ["real", "imag"]}
_UNRECORDED = key_tree([*PATH_KEYS, "drop_sources", "first_source", "aim", "globe"])


class Variable(NamedTuple):
    dimensions: str  # with spaces between them
    values: Any
    units: str
    long_name: str


def split_complex(values: Array) -> Array:
    """View `[...]` as `[..., 2]`: NetCDF has no complex type that all of its readers know."""
    return values[..., None].view(values.real.dtype)


def join_complex(values: Array) -> Array:
    """Do the reverse, with no copy if the parts are next to each other in memory."""
    return np.ascontiguousarray(values).view(np.result_type(values, 1j))[..., 0]


@lru_cache(maxsize=256)
def _coordinate(name: str, labels: tuple[Any, ...] | int) -> tuple[xr.Variable, xr.Index]:
    """Build a dimension's labels, or so many counted ones, with their index. Both are immutable."""
    values: Any = labels
    if isinstance(labels, int):
        counted = np.arange(labels) - (labels // 2 if name.endswith("_lag") else 0)
        values = _FIXED_LABELS.get(name, counted)
    attributes = {"units": "1", "long_name": _DIMENSIONS[name]}
    built = xr.Coordinates({name: (name, np.array(values), attributes)})
    return built.variables[name], built.xindexes[name]


def labelled(
    stage: str, simulation: Simulation, variables: Mapping[str, Variable], **labels: Any
) -> xr.Dataset:
    """Build a dataset with its metadata.

    Dimensions without `labels` count from 0, and lags from 1 − n.
    """
    data = {
        name: xr.Variable(dimensions.split(), values, {"units": units, "long_name": long_name})
        for name, (dimensions, values, units, long_name) in variables.items()
    }
    sizes = {str(name): size for each in data.values() for name, size in each.sizes.items()}
    coordinates = {
        name: _coordinate(name, tuple(labels[name]) if name in labels else size)
        for name, size in sizes.items()
    }
    indexes = {name: index for name, (_, index) in coordinates.items()}
    labelling = xr.Coordinates({name: x for name, (x, _) in coordinates.items()}, indexes)
    attributes = dict(
        format="rispipe-result",
        format_version=RESULT_FORMAT,
        rispipe_version=__version__,
        stage=stage,
        **simulation.model_dump(include={"seed"}),  # which the jobs on a scene are not given
        settings=json.dumps(simulation.model_dump(mode="json", exclude=_UNRECORDED)),
    )
    return xr.Dataset(data, labelling, attributes)


def join_drops(shards: Sequence[xr.Dataset]) -> xr.Dataset:
    if len(shards) == 1:
        return shards[0]
    return xr.concat(
        shards, "drop", data_vars="minimal", coords="minimal", compat="override", join="exact"
    )


def join_sweep(points: Sequence[xr.Dataset], axes: Sequence[Axis]) -> xr.Dataset:
    """Join the points of a sweep, with a leading dimension for each axis and NaN as padding."""
    taken = {name for point in points for name in point.variables}
    axes = [axis.model_copy(update={"dimension": axis.name_beside(taken)}) for axis in axes]
    for axis in reversed(axes):
        size = len(axis.values)
        name = axis.dimension
        labels = {"long_name": axis.key, "units": unit_of(name) or "1"}
        points = [
            xr.concat(
                points[start : start + size],
                xr.DataArray(np.array(axis.values), dims=name, name=name, attrs=labels),
                data_vars="all",
                coords="minimal",
                compat="override",
                join="outer",
            )
            for start in range(0, len(points), size)
        ]
    (joined,) = points
    return joined.assign_attrs(sweep=json.dumps([axis.model_dump() for axis in axes]))


def swept_axes(dataset: xr.Dataset) -> list[Axis]:
    """List the swept settings that are still dimensions of `dataset`, with their values."""
    axes = [Axis.model_validate(axis) for axis in json.loads(dataset.attrs.get("sweep", "[]"))]
    return [
        axis.model_copy(update={"values": tuple(dataset[axis.dimension].values.tolist())})
        for axis in axes
        if axis.dimension in dataset.dims
    ]


def passed_on(dataset: xr.Dataset, *names: str) -> dict[str, Variable]:
    """Return the variables of an earlier stage that a later one keeps."""
    return {
        name: Variable(" ".join(map(str, x.dims)), x.values, x.attrs["units"], x.attrs["long_name"])
        for name, x in ((name, dataset.variables[name]) for name in names)
    }


def site_facts(dataset: xr.Dataset) -> list[str]:
    """List the variables that say where the UEs are, and the scalars about a traced site."""
    beginnings = ("ue_position_m", OTHER_CELL_LEAD, "pool_", "trace_")
    return [name for name in map(str, dataset) if name.startswith(beginnings)]
