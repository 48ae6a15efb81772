"""Reading columns of numbers from a CSV file, as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from rispipe.errors import InputError
from rispipe.inputs.text import read_text
from rispipe.inputs.tree import Items, Origin
from rispipe.settings.fields import parse_number

_DELIMITERS = ",;\t|"
_MAX_PROBLEMS = 20
_COULD_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")

Row = tuple[int, list[str]]


def _plain(heading: str) -> str:
    """`X (m)`, `x [m]` and `x_m` are one name."""
    return "_".join(re.findall(r"[a-z0-9]+", heading.lower()))


def _rows(text: str, delimiter: str, path: Path) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: {error}. Check the quotes.") from None
    return [(line, row) for line, row in rows if any(row)]


def _find_header(
    text: str, path: Path, names: Mapping[str, str], required: Sequence[str]
) -> tuple[str, Row, list[Row]]:
    """The delimiter, the first row that names the columns, and the rows below it."""
    for delimiter in _DELIMITERS:
        rows = _rows(text, delimiter, path)
        for index, (line, row) in enumerate(rows):
            header = [names.get(_plain(cell), "") for cell in row]
            if set(required) <= set(header):
                return delimiter, (line, header), rows[index + 1 :]
    raise InputError(
        f"{path}:1: no row names the columns {' and '.join(required)}. "
        f"Add the header `{','.join(required)}`."
    )


def read_columns(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Items:
    """One list of numbers for each row. A heading may leave out its unit; others are ignored."""
    wanted = [*required, *optional]
    names = {name: name for name in wanted} | {name.split("_")[0]: name for name in wanted}
    delimiter, (header_line, header), rows = _find_header(read_text(path), path, names, required)
    if repeated := [name for name in wanted if header.count(name) > 1]:
        raise InputError(f"{path}:{header_line}: two columns are named {repeated[0]}. Remove one.")
    if not rows:
        raise InputError(f"{path}:{header_line}: there is no row below the header. Add some.")
    columns = {name: header.index(name) for name in wanted if name in header}
    cells = [
        (Origin(path, line, name), row[index] if index < len(row) else "")
        for line, row in rows
        for name, index in columns.items()
    ]
    problems = [
        f"{path}:{line}: has more cells than the header. If its commas mark decimals, "
        "save the file with semicolons between the columns."
        for line, row in rows
        if any(row[len(header) :])
    ]
    decimal_comma = _uses_decimal_comma(cells, delimiter)
    numbers = []
    for origin, cell in cells:
        try:
            numbers.append(parse_number(cell.replace(",", ".") if decimal_comma else cell))
        except ValueError as error:
            problems.append(f"{origin}: {error}.")
    if problems:
        raise InputError(*problems[:_MAX_PROBLEMS])
    table = Items()
    for index, (line, _) in enumerate(rows):
        table.put(numbers[index * len(columns) : (index + 1) * len(columns)], Origin(path, line))
    return table


def _uses_decimal_comma(cells: list[tuple[Origin, str]], delimiter: str) -> bool:
    """Decided for the whole file. Where `1,500` or `1.500` could be either, it is an error."""
    commas = [(origin, cell) for origin, cell in cells if "," in cell]
    points = [(origin, cell) for origin, cell in cells if "." in cell]
    if commas and points:
        raise InputError(
            f"{commas[0][0]}: '{commas[0][1]}' has a comma and '{points[0][1]}' a point, so one "
            "may group thousands. Use one decimal mark and no grouping."
        )
    # Semicolons come with decimal commas, and commas with decimal points.
    unusual = points if delimiter == ";" else commas
    if unusual and all(_COULD_BE_GROUPED.fullmatch(cell) for _, cell in unusual):
        origin, cell = unusual[0]
        raise InputError(
            f"{origin}: the mark in '{cell}' could be decimal or group thousands. "
            "Remove the grouping, or add a fourth decimal."
        )
    return bool(commas)
