"""The reruns of an answer, as variables beside a result's own: NAME_CHECK for each NAME."""

from collections.abc import Sequence

import xarray as xr

from rispipe.derived.result_names import JACKKNIFE
from rispipe.settings.kinds import DEVICE_KINDS
from rispipe.settings.metrics import BOUND, MEASURE_NAMES, RATELESS

# The single numbers that enter a verdict, and that a user's own case can change.
_FACTS = (
    "bandwidth",
    "stated_data_share",
    "pool_groups",
    "trace_no_direct",
    *(x.unfed_fact for x in DEVICE_KINDS),
)
_LABELS = ("scheme", "combiner", "power", "drop")


def metrics_of(result: xr.Dataset) -> xr.Dataset:
    """Select the measures, the variables that other metrics need, and the plugins' metrics."""
    kept = (*RATELESS, "prelog")
    endings = tuple(f"_{measure}{end}" for measure in MEASURE_NAMES for end in ("", JACKKNIFE))
    return result[[x for x in map(str, result) if x in kept or f"_{x}".endswith(endings)]]


def completed(
    rerun: xr.Dataset | None, result: xr.Dataset, schemes: Sequence[str], with_facts: bool
) -> xr.Dataset:
    """Fill in the `schemes` that a rerun left out as unchanged, from the result."""
    ran = result.sel(scheme=list(schemes)) if rerun is None else rerun
    whole = metrics_of(ran)
    if unchanged := [name for name in schemes if name not in ran["scheme"].values]:
        labels = {name: ran[name].values for name in _LABELS} | {"scheme": unchanged}
        whole = xr.concat([whole, metrics_of(result).sel(labels)], "scheme")
    facts = _FACTS if with_facts else ["pool_groups"]  # which other cells can change
    return whole.assign({name: ran[name] for name in facts if name in ran})


def beside(
    result: xr.Dataset, check: str, rerun: xr.Dataset, other_users: bool = False
) -> dict[str, xr.DataArray]:
    """NaN stands for what it did not run. With `other_users`, its UEs have their own dimension."""
    spread = rerun.reindex({name: result[name].values for name in _LABELS})
    if other_users:
        spread = spread.rename(ue=f"ue_{check}")
    added = {}
    for name, values in spread.data_vars.items():
        meaning = f"{values.attrs['long_name']}; check: {check.replace('_', ' ')}"
        own = values.drop_vars(_LABELS, errors="ignore")
        added[f"{name}_{check}"] = own.assign_attrs(long_name=meaning)
    return added


def rerun_in(result: xr.Dataset, check: str) -> xr.Dataset:
    """Replace the result's own numbers by those of a rerun."""
    names = [name for name in map(str, result) if name.endswith(f"_{check}")]
    assert f"{BOUND}_{check}" in names
    own = {name.removesuffix(f"_{check}"): result[name] for name in names}
    if (users := f"ue_{check}") in result.dims:
        return result.drop_dims("ue").assign(own).rename({users: "ue"})
    return result.assign(own)
