"""Results as CSV tables and MATLAB files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
import xarray as xr

from rispipe.derived.result_names import JACKKNIFE
from rispipe.errors import InputError, suggest
from rispipe.storage.atomic import replacing
from rispipe.storage.datasets import join_complex
from rispipe.storage.tables import write_csv

_MAT_LIMIT_BYTES = 2**31


def as_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Build one row for each entry of the largest variable, with all variables that fit it."""
    if "ue_position_m" in dataset and "se" in dataset:  # beside the SEs, as three columns
        axes = dataset["ue_position_m"].to_dataset("axis")
        dataset = dataset.drop_dims("axis").assign({f"ue_{x}_m": axes[x] for x in "xyz"})
    largest = max(dataset.data_vars.values(), key=lambda variable: (variable.ndim, variable.size))
    fitting = [name for name, x in dataset.data_vars.items() if set(x.dims) <= set(largest.dims)]
    if left_out := [str(name) for name in dataset.data_vars if name not in fitting]:
        raise InputError(
            f"these variables do not fit one table with {largest.name}: {', '.join(left_out)}. "
            "Choose some with --variable, or export to .mat."
        )
    return dataset.to_dataframe(dim_order=largest.dims).reset_index()


def _matlab_contents(dataset: xr.Dataset, keeps_precision: bool) -> dict[str, Any]:
    contents: dict[str, Any] = {"dimensions": {}, "units": {}, "attributes": dataset.attrs}
    for key, variable in dataset.drop_vars("part", errors="ignore").variables.items():
        name = str(key)
        values = variable.values
        dimensions = list(variable.dims)
        if "part" in dimensions:
            values = join_complex(values)
            dimensions = dimensions[:-1]
        least = np.float32 if keeps_precision else float
        is_text = values.dtype.kind in "OU"
        contents[name] = values.astype(object if is_text else np.result_type(values, least))
        contents["dimensions"][name] = np.array(dimensions, object)
        contents["units"][name] = variable.attrs.get("units", "")
    return contents


def export(
    dataset: xr.Dataset, path: Path, variables: Sequence[str] = (), keeps_precision: bool = False
) -> None:
    """Write `.csv` or `.mat`, as the name of `path` says."""
    for name in variables:
        if name not in dataset.data_vars:
            raise InputError(f"no variable '{name}'. {suggest(name, map(str, dataset.data_vars))}")
    chosen = dataset[list(variables)] if variables else dataset
    if path.suffix.lower() == ".csv":
        # Unless they are asked for, a rate's batches would repeat each row ten times.
        batches = [name for name in chosen if JACKKNIFE in str(name) and not variables]
        write_csv(as_table(chosen[[name for name in chosen if name not in batches]]), path)
    elif path.suffix.lower() != ".mat":
        raise InputError(f"{path}: is not a format to export to. End the name in .csv or .mat.")
    elif any(8 * variable.size >= _MAT_LIMIT_BYTES for variable in chosen.data_vars.values()):
        raise InputError(f"{path}: a variable is over 2 GiB. Read the NetCDF files with ncread.")
    else:
        contents = _matlab_contents(chosen, keeps_precision)
        with replacing(path) as partial:
            scipy.io.savemat(
                partial, contents, appendmat=False, long_field_names=True, oned_as="column"
            )
