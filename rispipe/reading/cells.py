"""Splitting the text of a CSV file into cells, and finding its decimal mark."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from rispipe.errors import InputError
from rispipe.reading.tree import Origin
from rispipe.settings.units import split_value

_COULD_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")

Row = tuple[int, list[str]]  # its line in the file, and its cells


def rows_of(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    """Yield the rows that are not empty, with no spaces around their cells."""
    lines = (found[0] for found in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        for row in reader:
            if any(cells := list(map(str.strip, row))):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: {error}. Check the quotes.") from None


def cell_in(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _digits(cell: str) -> str:
    return split_value(cell.replace(",", "."))[0]


def uses_decimal_comma(
    cells: Sequence[str], origin_of: Callable[[int], Origin], delimiter: str
) -> bool:
    """Decide it for the whole file. Where `1,500` or `1.500` could be either, it is an error."""
    commas, points = ([cell for cell in cells if mark in cell] for mark in ",.")
    if commas and points:
        raise InputError(
            f"{origin_of(cells.index(commas[0]))}: '{commas[0]}' has a comma and '{points[0]}' a "
            "point, so one may group thousands. Use one decimal mark and no grouping."
        )
    # Semicolons come with decimal commas, and commas with decimal points.
    unusual = points if delimiter == ";" else commas
    if unusual and all(_COULD_BE_GROUPED.fullmatch(_digits(cell)) for cell in unusual):
        raise InputError(
            f"{origin_of(cells.index(unusual[0]))}: the mark in '{unusual[0]}' could be decimal or "
            "group thousands. Remove the grouping, or add a fourth decimal."
        )
    return bool(commas)
