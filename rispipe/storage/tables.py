"""CSV files in which text stays text."""

from pathlib import Path

import pandas as pd

from rispipe.storage.atomic import write_text

TABLE_DIGITS = 6
_STARTS_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def _as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_STARTS_FORMULA) else cell


def csv_text(table: pd.DataFrame, digits: int | None = None) -> str:
    """Write a table as CSV. With no `digits`, numbers are written exactly."""
    safe = table.copy()
    for column in table.select_dtypes(exclude="number"):
        safe[column] = table[column].map(_as_text)
    for column in table.select_dtypes("float").filter(["x_m", "y_m"]) if digits else ():
        # To the millimetre, since a projected coordinate has seven digits before the point.
        safe[column] = table[column].round(3).astype(object)
    for column in table.filter(["latitude", "longitude"]):  # which are rounded already
        safe[column] = table[column].astype(object)
    return safe.to_csv(
        index=False, lineterminator="\n", float_format=f"%.{digits}g" if digits else None
    )


def write_csv(table: pd.DataFrame, path: Path, digits: int | None = None) -> None:
    write_text(path, csv_text(table, digits))


def read_csv(path: Path) -> pd.DataFrame:
    """Read a table that `csv_text` wrote, restoring each text."""

    def as_written(cell: object) -> object:
        is_guarded = (
            isinstance(cell, str) and cell[:1] == "'" and cell[1:].startswith(_STARTS_FORMULA)
        )
        return str(cell)[1:] if is_guarded else cell

    return pd.read_csv(path, keep_default_na=False, na_values=[""]).map(as_written)
