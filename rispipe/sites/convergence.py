"""Whether a trace has converged, by what fewer rays do to the rates."""

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.result_names import FEWER_RAYS_RATIO
from rispipe.settings.metrics import quantile_of
from rispipe.settings.presentation import Answer

# Of the Monte Carlo error. The two runs draw other fading, which says nothing about the rays.
_STANDARD_ERRORS = 2


def with_convergence(result: xr.Dataset, coarse: xr.Dataset, answer: Answer) -> xr.Dataset:
    moved, converged, ratios = _convergence(result, coarse, answer)
    facts = (
        ("trace_rate_moved", moved, "most that more rays moved a rate that the answer uses"),
        ("trace_converged", np.int8(converged), "0 if more rays moved one beyond the margin"),
    )
    meaning = "a scheme's rate with a quarter of the rays, over that with all"
    by_scheme = xr.DataArray(ratios, {"scheme": coarse["scheme"].values})
    by_scheme = by_scheme.reindex(scheme=result["scheme"].values).drop_vars("scheme")
    return result.assign(
        {name: ((), np.array(x), {"units": "1", "long_name": text}) for name, x, text in facts}
        | {FEWER_RAYS_RATIO: by_scheme.assign_attrs(units="1", long_name=meaning)}
    )


def _convergence(
    result: xr.Dataset, coarse: xr.Dataset, answer: Answer
) -> tuple[float, bool, Array]:
    """Compare each operation's statistic with that from fewer rays, on the drops that both have."""
    measure = answer.judged.measure
    share = quantile_of(answer.judged_statistic)
    labels = {name: coarse[name].values for name in ("scheme", "combiner", "power", "drop")}
    rates, errors = (
        np.array([x[name].values for x in (result.sel(labels), coarse)]).reshape(
            2, len(labels["scheme"]), -1
        )
        for name in (measure, f"{measure}_error")
    )
    many, few = rates.mean(axis=2) if share is None else np.quantile(rates, share, axis=2)
    noise = np.sqrt(np.square(errors).mean(axis=2).sum(axis=0) / len(labels["drop"]))
    change = np.abs(many - few)
    size = np.maximum(many, max(answer.least_service, 1e-9))
    allowed = answer.margin * size + _STANDARD_ERRORS * noise
    return float((change / size).max()), bool((change <= allowed).all()), 1 + (few - many) / size
