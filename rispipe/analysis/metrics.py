"""A metric's samples, from one scheme's part of a result."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from rispipe.analysis.bootstrap import Samples, refaded
from rispipe.analysis.wording import built_in_unit
from rispipe.arrays import Array
from rispipe.derived.result_names import FEWER_RAYS_RATIO, JACKKNIFE
from rispipe.settings.kinds import DEVICE_KINDS
from rispipe.settings.metrics import (
    BOUND,
    ERRORS,
    IN_DECIBELS,
    MEASURE_NAMES,
    NMSE,
    OUTAGE,
    RECEIVED_POWER,
    RSRP,
    SINR_DB,
    SUM_SE,
    THROUGHPUT,
    Quantity,
)
from rispipe.settings.operations import OPERATIONS, Scheme

# Operations are compared by what is better when higher. For these metrics, that follows so.
MERITS: dict[str | None, Callable[[Any], Any]] = {
    OUTAGE: lambda share: 1 - share,
    **dict.fromkeys(ERRORS, lambda error: 1 / np.maximum(error, 1e-30)),
}
_LEAST_SINR = 1e-5
_MOST_DB = 300


def merit(quantity: Quantity) -> Callable[[Any], Any]:
    if quantity.metric in IN_DECIBELS:
        return lambda db: 10 ** (np.minimum(db, _MOST_DB) / 10)
    return MERITS.get(quantity.metric, lambda value: value)


def own_metrics(result: xr.Dataset) -> list[str]:
    """List the metrics that come from plugins. Each is stored as NAME_MEASURE."""
    return [str(x).removesuffix(f"_{BOUND}") for x in result if str(x).endswith(f"_{BOUND}")]


def metrics_in(result: xr.Dataset) -> list[str]:
    """Results of format 1 lack some."""
    needs = {name: name for name in (*MEASURE_NAMES, *ERRORS)}
    needs |= {SUM_SE: BOUND, THROUGHPUT: "bandwidth", OUTAGE: BOUND}
    needs |= {RECEIVED_POWER: RECEIVED_POWER, RSRP: RSRP, SINR_DB: "prelog"}
    needs |= dict.fromkeys(own_metrics(result), BOUND)
    return [name for name, variable in needs.items() if variable in result]


def unit_in(result: xr.Dataset, metric: str | None) -> str:
    own = metric in own_metrics(result) and result[f"{metric}_{BOUND}"].attrs["units"]
    return built_in_unit(metric) if own in (False, "1") else str(own)


def bandwidth_in(point: xr.Dataset) -> float:
    """Return the bandwidth that carries data, in Hz. It is NaN in a result of format 1."""
    share = np.nan_to_num(float(point.variables.get("stated_data_share", 1)), nan=1)
    return float(share * float(point.variables.get("bandwidth", np.nan)))


def quantity_columns(quantity: Quantity, point: xr.Dataset) -> dict[str, Any]:
    """Describe a quantity for a table. With no `data_share`, its throughputs are gross."""
    share = float(point.variables.get("stated_data_share", np.nan))
    stated = {"stated_data_share": share} if share > 0 else {}
    return quantity.columns(bandwidth_in(point)) | stated


def per_drop(chosen: xr.Dataset, name: str) -> Array:
    """Return a variable as `[drops, K or 1]`, without the padding of other sweep points."""
    present = ~np.isnan(chosen.variables[BOUND].transpose("drop", "ue").values)
    values = chosen.variables[name].transpose("drop", ...).values[present.any(axis=1)]
    return np.asarray(values[:, present.any(axis=0)] if values.ndim > 1 else values[:, None])


def _source(chosen: xr.Dataset, quantity: Quantity) -> str:
    """Name the variable from which a metric is worked out."""
    if quantity.is_rateless:
        return RSRP if quantity.metric == OUTAGE else str(quantity.metric)
    if (own := f"{quantity.metric}_{quantity.measure}") in chosen:
        return own
    return str(quantity.measure)


def _metric(stored: Array, chosen: xr.Dataset, quantity: Quantity) -> Array:
    """Work a metric out from rows `[..., K or 1]` of its `_source`."""
    if quantity.metric in ERRORS:
        return np.nan_to_num(stored, nan=1)  # where nothing is estimated
    if quantity.metric == OUTAGE and quantity.threshold_rsrp_dbm:
        return np.asarray(stored < quantity.threshold_rsrp_dbm, float)
    if _source(chosen, quantity) != quantity.measure:
        return stored
    if quantity.metric == SINR_DB:
        sinr = 2 ** (stored / float(chosen["prelog"])) - 1
        return np.asarray(10 * np.log10(np.maximum(sinr, _LEAST_SINR)))
    if quantity.metric == SUM_SE:
        return np.asarray(stored.sum(axis=1, keepdims=True))
    if quantity.metric == THROUGHPUT:
        return stored * bandwidth_in(chosen) / 1e6
    if quantity.metric == OUTAGE:
        return np.asarray(stored < quantity.threshold_se(bandwidth_in(chosen)), float)
    return stored


def _refaded(chosen: xr.Dataset, source: str, stored: Array) -> Array | None:
    """Draw other values of a single drop's rates. Only rates have a Monte Carlo error."""
    if len(stored) > 1 or (name := source + JACKKNIFE) not in chosen:
        return None
    batches = chosen.variables[name].isel(drop=0).transpose("batch", ...).values
    batches = batches.reshape(len(batches), -1)[:, : stored.shape[1]]
    batches = batches[~np.isnan(batches).any(axis=1)]  # a sweep pads its points
    return np.maximum(refaded(stored[0], batches), 0) if len(batches) else None


def samples_of(chosen: xr.Dataset, quantity: Quantity) -> Samples:
    """Collect a metric's values. `chosen` is one scheme, combiner, power rule and sweep point."""
    facts = chosen.variables  # the dataset's own `get` is slow on a miss: it looks for typos
    source = _source(chosen, quantity)
    stored = per_drop(chosen, source)
    others = _refaded(chosen, source, stored)
    return Samples(
        _metric(stored, chosen, quantity),
        groups=int(np.nan_to_num(facts.get("pool_groups", 0))),
        converged=bool(facts.get("trace_converged", 1)),
        doubted=_doubted(chosen),
        is_share=quantity.metric == OUTAGE,
        refaded=None if others is None else _metric(others, chosen, quantity),
    )


def with_fewer_rays(chosen: xr.Dataset, quantity: Quantity) -> xr.Dataset | None:
    """Scale one scheme's rates as fewer rays did. Return None if that does not give the metric."""
    ratio = float(chosen.variables.get(FEWER_RAYS_RATIO, np.nan))
    if np.isnan(ratio) or _source(chosen, quantity) != quantity.measure:
        return None
    return chosen.assign({x: ratio * chosen[x] for x in MEASURE_NAMES}).drop_vars("trace_converged")


def _doubted(chosen: xr.Dataset) -> Array | None:
    """Mark the UEs whose rates are in doubt because the trace found no path.

    A UE with no channel at all has no NMSE. If a device has no link to the BS, all its schemes are
    in doubt.
    """
    stored = chosen.variables
    facts = ["trace_no_direct", *(device.unfed_fact for device in DEVICE_KINDS)]
    shares = {name: float(stored.get(name, 0)) for name in facts}
    if not any(share > 0 for share in shares.values()):
        return None
    device = OPERATIONS[Scheme.parse(chosen["scheme"].item()).operation].device
    all_unfed = device is not None and shares[device.unfed_fact] == 1
    doubted = np.isnan(per_drop(chosen, NMSE)).any(axis=1) | all_unfed
    return np.asarray(doubted) if doubted.any() else None
