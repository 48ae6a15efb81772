"""A data set's files, and their split into folders for training and for tests."""

import itertools
import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from rispipe.arrays import Array
from rispipe.errors import RispipeError
from rispipe.settings.dataset import Dataset
from rispipe.settings.simulation import Axis
from rispipe.storage.atomic import replacing
from rispipe.storage.datasets import join_complex
from rispipe.storage.export import export
from rispipe.storage.netcdf import DamagedFileError, open_dataset, write_dataset

_COLUMNS = ("file", "split", "drop", "drops", "first_block", "blocks")


def _is_of_a_data_set(path: Path) -> bool:
    """Tell these files from any that the user has put beside them."""
    return bool(re.fullmatch(r"(point-\d+-)?drop-\d{5}-block-\d{6,}\.(nc|npz|mat)", path.name))


def files_beside(index: Path) -> Path:
    """Return the folder of the files that a shard's index lists."""
    return index.with_suffix("")


def save(blocks: xr.Dataset, path: Path) -> None:
    """Save blocks in the format that the file's name says."""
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


def _sets_of_drops(indexes: Sequence[xr.Dataset], drops: int) -> Array:
    """Number the sets of drops that share traced points, even indirectly, and label each drop."""
    points: dict[bytes, int] = {}
    pairs = [
        (drop, points.setdefault(position.tobytes(), drop))
        for index in indexes
        if "ue_position_m" in index
        for drop, own in zip(
            index["drop_in_file"].values, index["ue_position_m"].values, strict=True
        )
        for position in own
    ]
    shared = coo_array((np.ones(len(pairs)), np.array(pairs, int).reshape(-1, 2).T), (drops, drops))
    return np.asarray(connected_components(shared, directed=False)[1])


def _test_drops(indexes: Sequence[xr.Dataset], keys: Dataset) -> Array:
    """Choose the drops to test on, `[drops]`: the last sets of those that share traced points."""
    assert keys.drops
    wanted = keys.test_drops
    sets = _sets_of_drops(indexes, keys.drops)
    taken = np.append(0, np.cumsum(np.bincount(sets)[::-1]))
    count = int(np.abs(taken - wanted).argmin())
    if 0 < wanted < keys.drops:
        if not sets.any():
            raise RispipeError(
                "dataset.test_share: the drops share their traced points, so a test would repeat "
                "the training. Give the UEs an area, raise system.scene.points, or set this to 0."
            )
        count = min(max(count, 1), sets.max())
    return np.asarray(sets > sets.max() - count)


def gather(
    shards: Sequence[Path], keys: Dataset, axes: Sequence[Axis], output: Path
) -> pd.DataFrame:
    """Link the files that the shards' indexes list into the folder of `output`, and list them.

    The shards are those of one point of the sweep after another.
    """
    folder = output.parent
    indexes = {path: open_dataset(path) for path in shards}
    is_test = _test_drops(list(indexes.values()), keys)
    rows = []
    for split in ("train", "test"):
        (folder / split).mkdir(parents=True, exist_ok=True)
        for earlier in filter(_is_of_a_data_set, list((folder / split).iterdir())):
            earlier.unlink()
    points = list(itertools.product(*(axis.values for axis in axes)))
    count = len(shards) // len(points)
    for point, values in enumerate(points):
        prefix = f"point-{point:03}-" if axes else ""
        at = {axis.name_beside(_COLUMNS): x for axis, x in zip(axes, values, strict=True)}
        for index in shards[point * count : (point + 1) * count]:
            listed = indexes[index][
                ["drop_in_file", "drops", "first_block", "blocks"]
            ].to_dataframe()
            for name, drop, drops, first, blocks in listed.itertuples():
                split = "test" if is_test[drop] else "train"
                path = Path(split, prefix + name)
                if not (source := files_beside(index) / name).is_file():
                    raise DamagedFileError(index, f"its {name} is missing")
                _link(source, folder / path)
                row = path.as_posix(), split, drop, drops, first, blocks
                rows.append(dict(zip(_COLUMNS, row, strict=True)) | at)
    return pd.DataFrame(rows)


def _link(source: Path, target: Path) -> None:
    """Make a hard link, which takes no space and survives `rispipe clean`."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
