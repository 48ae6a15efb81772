"""Correlation tables on disk. R is Hermitian, so only the column lags from 0 upward are stored."""

from typing import TypeVar

import xarray as xr

Tables = TypeVar("Tables", xr.Dataset, xr.DataArray)


def _column_lags(tables: Tables) -> list[str]:
    return [str(name) for name in tables.dims if str(name).endswith("_column_lag")]


def halved(dataset: xr.Dataset) -> xr.Dataset:
    return dataset.sel({name: slice(0, None) for name in _column_lags(dataset)})


def whole_table(table: xr.DataArray) -> xr.DataArray:
    """With the negative column lags, from R(−lag) = conj R(lag). A whole table stays as it is."""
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
