"""NetCDF files that xarray, ncdump and Octave all open, and whose damage is noticed.

A correlation matrix is Hermitian, so only the column lags from 0 upward are stored.
"""

import os
import shlex
import zlib
from collections.abc import Hashable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from rispipe.errors import InputError, RispipeError
from rispipe.storage.atomic import replacing
from rispipe.version import RESULT_FORMAT

_COMPRESSED = {"zlib": True, "complevel": 1, "shuffle": True}
Tables = TypeVar("Tables", xr.Dataset, xr.DataArray)


class DamagedFileError(RispipeError):
    def __init__(self, path: Path, reason: object) -> None:
        stored = os.path.relpath(path.resolve()) if path.is_symlink() else str(path)
        super().__init__(
            f"{path} is damaged ({reason}). To rebuild it, "
            f"delete it and run the study again:\n  rm {shlex.quote(stored)}"
        )


def _checksum(dataset: xr.Dataset) -> str:
    checksum = 0
    for name in sorted(map(str, dataset.variables)):
        values = dataset[name].values
        if values.dtype.kind in "OU":
            content = memoryview("\0".join(values.ravel()).encode())
        else:
            content = np.ascontiguousarray(values).ravel().data
        checksum = zlib.crc32(content, checksum)
    return f"{checksum:08x}"


def write_dataset(dataset: xr.Dataset, path: Path) -> None:
    dataset = halved(dataset)
    dataset = dataset.drop_encoding().assign_attrs(crc32=_checksum(dataset))
    # Octave reads text only as arrays of characters.
    encoding: dict[Hashable, dict[str, Any]] = {
        name: {"dtype": "S1"} if variable.dtype.kind in "OU" else {"_FillValue": None}
        for name, variable in dataset.variables.items()
    }
    if dataset.attrs["stage"] == "correlation":
        for name, table in dataset.data_vars.items():
            encoding[name] |= _COMPRESSED if table.size else {}
    with replacing(path) as partial:
        dataset.to_netcdf(partial, engine="netcdf4", encoding=encoding)


def open_dataset(path: Path, lazy: bool = False) -> xr.Dataset:
    """Open a stored dataset. Unless it is `lazy`, it is read whole and checked."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check the path, or run the study.")
    if path.suffix != ".nc":
        raise InputError(f"{path}: is not a result. Give a .nc file, or a scenario's folder.")
    try:
        if lazy:
            dataset = xr.open_dataset(path, engine="netcdf4", chunks=-1)
            # Dask cannot join empty arrays, which a system with no RIS has.
            dataset.update({name: x.compute() for name, x in dataset.items() if not x.size})
        else:
            dataset = xr.load_dataset(path, engine="netcdf4")
    except Exception as error:  # a damaged file can fail in any layer of the stack
        raise DamagedFileError(path, getattr(error, "strerror", None) or repr(error)) from None
    if dataset.attrs.get("format") != "rispipe-result":
        raise InputError(f"{path}: was not written by rispipe. Give a file under results/.")
    if (version := int(dataset.attrs["format_version"])) > RESULT_FORMAT:
        raise InputError(
            f"{path}: format {version} is newer than this rispipe reads ({RESULT_FORMAT}). "
            "Upgrade rispipe."
        )
    # Whatever is derived from the dataset must not carry this file's checksum along.
    recorded = dataset.attrs.pop("crc32", None)
    if not lazy and recorded != _checksum(dataset):
        raise DamagedFileError(path, "its checksum does not match")
    return whole(dataset)


def _column_lags(tables: Tables) -> list[str]:
    return [str(name) for name in tables.dims if str(name).endswith("_column_lag")]


def halved(dataset: xr.Dataset) -> xr.Dataset:
    return dataset.sel({name: slice(0, None) for name in _column_lags(dataset)})


def whole_table(table: xr.DataArray) -> xr.DataArray:
    """Add a table's negative column lags, from R(−lag) = conj R(lag), if it lacks them."""
    for across in _column_lags(table):
        if table[across][0] == 0 < table[across][-1]:
            upward = across.replace("column", "row")
            mirror = table.isel({across: slice(None, 0, -1), upward: slice(None, None, -1)})
            mirror = mirror.assign_coords({across: -mirror[across], upward: table[upward]})
            conjugate = mirror.where(mirror["part"] == "real", -mirror)
            labels = table[across].attrs
            table = xr.concat([conjugate, table], across, join="exact").assign_attrs(table.attrs)
            table[across].attrs = labels
    return table


def whole(dataset: xr.Dataset) -> xr.Dataset:
    if not _column_lags(dataset):
        return dataset
    tables = {name: whole_table(table) for name, table in dataset.data_vars.items()}
    return xr.Dataset(tables, attrs=dataset.attrs)
