"""A data set's files, and their split into folders for training and for tests."""

import itertools
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rispipe.settings.dataset import Dataset
from rispipe.settings.simulation import Axis
from rispipe.storage.atomic import replacing
from rispipe.storage.datasets import join_complex
from rispipe.storage.export import export
from rispipe.storage.netcdf import DamagedFileError, open_dataset, write_dataset

_COLUMNS = ("file", "split", "drop", "first_block", "blocks")


def files_beside(index: Path) -> Path:
    """The folder of the files that a shard's index lists."""
    return index.with_suffix("")


def save(blocks: xr.Dataset, path: Path) -> None:
    """In the format that its name says."""
    if path.suffix == ".nc":
        write_dataset(blocks, path)
    elif path.suffix == ".mat":
        export(blocks, path, keeps_precision=True)
    else:
        arrays: dict[str, Any] = {
            str(name): join_complex(x.values) if "part" in x.dims else x.values
            for name, x in blocks.drop_vars("part").variables.items()
        }
        with replacing(path) as partial, partial.open("wb") as file:
            np.savez(file, format_version=blocks.attrs["format_version"], **arrays)


def gather(
    indexes: Sequence[Path], keys: Dataset, axes: Sequence[Axis], folder: Path
) -> pd.DataFrame:
    """Links the files of all shards, point after point, into `folder`, and lists them."""
    assert keys.drops
    training_drops = keys.drops - round(keys.test_share * keys.drops)
    rows = []
    for split in ("train", "test"):
        shutil.rmtree(folder / split, ignore_errors=True)
        (folder / split).mkdir(parents=True)
    points = list(itertools.product(*(axis.values for axis in axes)))
    shards = len(indexes) // len(points)
    for point, values in enumerate(points):
        prefix = f"point-{point:03}-" if axes else ""
        at = {axis.name_beside(_COLUMNS): x for axis, x in zip(axes, values, strict=True)}
        for index in indexes[point * shards : (point + 1) * shards]:
            for name, drop, first, count in open_dataset(index).to_dataframe().itertuples():
                split = "train" if drop < training_drops else "test"
                path = Path(split, prefix + name)
                if not (source := files_beside(index) / name).is_file():
                    raise DamagedFileError(index, f"its {name} is missing")
                _link(source, folder / path)
                row = path.as_posix(), split, drop, first, count
                rows.append(dict(zip(_COLUMNS, row, strict=True)) | at)
    return pd.DataFrame(rows)


def _link(source: Path, target: Path) -> None:
    """A hard link takes no room, and outlives `rispipe clean`."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
