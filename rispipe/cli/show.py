"""`rispipe show`: summarise a results folder or a NetCDF file."""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from rispipe.analysis.bootstrap import STATISTICS
from rispipe.analysis.summary import summary_table
from rispipe.errors import InputError
from rispipe.settings.metrics import BOUND, ERGODIC, MEASURE_NAMES
from rispipe.storage.datasets import swept_axes
from rispipe.storage.netcdf import open_dataset
from rispipe.storage.results import stage_files


def _variables(dataset: xr.Dataset) -> pd.DataFrame:
    rows = []
    for name, variable in dataset.data_vars.items():
        finite = variable.values[np.isfinite(variable.values)]
        span = f"{finite.min():.4g} to {finite.max():.4g}" if finite.size else "none"
        rows.append((name, ", ".join(map(str, variable.dims)), variable.attrs["units"], span))
    return pd.DataFrame(rows, columns=["variable", "dimensions", "units", "finite values"])


def _show(path: Path) -> None:
    dataset = open_dataset(path)
    facts = dataset.attrs
    print(
        f"{path}: {facts['stage']}, seed {facts['seed']}, "
        f"format {facts['format_version']}, rispipe {facts['rispipe_version']}"
    )
    print(", ".join(f"{name}: {size}" for name, size in dataset.sizes.items()), end="\n\n")
    if "se" in dataset:
        swept = [axis.dimension for axis in swept_axes(dataset)]
        table = summary_table({"": dataset})
        labels = [*swept, "scheme", "combiner", "power"]
        shown = {BOUND: "", ERGODIC: f"{ERGODIC}_"} if ERGODIC in dataset else {BOUND: ""}
        measures = {
            MEASURE_NAMES[metric]: table[[prefix + x for x in STATISTICS]].set_axis(
                STATISTICS, axis=1
            )
            for metric, prefix in shown.items()
        }
        table = pd.concat({"": table[labels], **measures}, axis=1)
    elif facts["stage"] == "tuning":
        table = dataset.to_dataframe().reset_index()
    else:
        table = _variables(dataset)
    print(table.to_string(index=False, float_format="{:.4f}".format), end="\n\n")
    for stage, points in stage_files(dataset, path).items():
        for folder in dict.fromkeys(file.parent for point in points for file in point):
            print(f"{stage}: {os.path.relpath(folder)}")


def run(options: argparse.Namespace) -> None:
    path = options.path
    files = sorted([*path.glob("*.nc"), *path.glob("*/se.nc")]) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path}: holds no results. Give a folder or a file under results/<name>.")
    for file in files:
        _show(file)
