"""Splitting the text of a CSV file into cells, and checking its decimal marks."""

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


def _could_be_grouped(cell: str) -> bool:
    return bool(_COULD_BE_GROUPED.fullmatch(_digits(cell)))


def check_decimal_marks(
    columns: Sequence[Sequence[str]], origin_of: Callable[[int, int], Origin], delimiter: str
) -> None:
    """Refuse a table in which a comma or a point could group thousands, as in `1,500`.

    After this check, every comma and every point is a decimal mark. A file may use both, if each
    column shows which it has. `origin_of` takes a column's number and a row's.
    """
    marked = {mark: [[x for x in own if mark in x] for own in columns] for mark in ",."}
    has_both = all(map(any, marked.values()))
    usual = "," if delimiter == ";" else "."
    for mark, other in (",.", ".,"):
        is_decimal = [not all(map(_could_be_grouped, own)) for own in marked[mark]]
        if not has_both and (mark == usual or any(is_decimal)):
            continue
        for index, own in enumerate(marked[mark]):
            doubted = own if not is_decimal[index] or marked[other][index] else []
            if cell := next((x for x in doubted if other in x or _could_be_grouped(x)), ""):
                fix = "Use one decimal mark and no grouping"
                raise InputError(
                    f"{origin_of(index, columns[index].index(cell))}: the mark in '{cell}' could "
                    f"be decimal or group thousands. {fix}, or add a fourth decimal."
                )
