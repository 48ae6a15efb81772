"""Reading columns of numbers from a CSV file, as spreadsheets save it."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from rispipe.errors import InputError
from rispipe.reading.headings import FROM_SEA_LEVEL, Column, Match, match, resembles, words_of
from rispipe.reading.text import MAX_FILE_BYTES, MAX_LOG_BYTES, read_text
from rispipe.reading.tree import Items, Origin
from rispipe.settings.units import split_value

_DELIMITERS = ",;\t|"
_MAX_PROBLEMS = 20
_COULD_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")

_TOTALS = {"total", "totals", "subtotal", "sub total", "grand total", "sum", "summe", "gesamt"}
_STATISTICS = {"mean", "average", "avg", "median", "min", "minimum", "max", "maximum", "std"}
_LEFT_OUT = "this row is a summary, and is left out. Remove it, or rename it if it is none."
_NO_READING = "rows such as this lack a position or a reading, and are left out"
# Android logs the largest integer.
_MISSING = {
    "",
    "-",
    "--",
    "-inf",
    "n/a",
    "#n/a",
    "na",
    "nan",
    "null",
    "none",
    "unknown",
    "2147483647",
}
_LONGEST_PREAMBLE = 100

Row = tuple[int, list[str]]


class Layout(NamedTuple):
    """The columns of one kind of table, and the ending of the key that they fill."""

    ending: str
    required: tuple[Column, ...]
    optional: tuple[Column, ...] = ()
    label: Column | None = None  # which is read as text, from every column that could be it
    is_log: bool = False  # written by an instrument: it is large, and some rows lack a reading

    @property
    def quantities(self) -> tuple[Column, ...]:
        return (*self.required, *self.optional)


class Table(NamedTuple):
    layout: Layout
    rows: Items
    notes: list[str]
    labels: tuple[list[str], ...] = ()  # each row's, in each such column, the likeliest first


def rows_of(text: str, delimiter: str, path: Path) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: {error}. Check the quotes.") from None
    return [(line, row) for line, row in rows if any(row)]


def _columns(header: list[str], layout: Layout) -> dict[str, list[Match]]:
    """The columns that could be each quantity, the likeliest first."""
    found = {
        quantity.column: sorted(
            filter(None, (match(*cell, quantity) for cell in enumerate(header)))
        )
        for quantity in layout.quantities
    }
    return {name: matches for name, matches in found.items() if matches}


def _find_header(text: str, path: Path, layouts: Sequence[Layout]) -> tuple[str, Layout, list[Row]]:
    """The delimiter, the layout, and the rows from the first that names its columns."""
    for delimiter in _DELIMITERS:
        rows = rows_of(text, delimiter, path)
        for index, (_, row) in enumerate(rows[:_LONGEST_PREAMBLE] if layouts[0].is_log else rows):
            for layout in layouts:
                if {quantity.column for quantity in layout.required} <= set(_columns(row, layout)):
                    return delimiter, layout, rows[index:]
    names = [x.column for x in layouts[0].required]
    units = layouts[0].required[0].units
    headers = dict.fromkeys(",".join(x.column for x in layouts[n].required) for n in (0, -1))
    raise InputError(
        f"{path}:1: no row names the columns {' and '.join(names)}. Add the header "
        f"`{'` or `'.join(headers)}`. Known units: {', '.join(filter(None, units))}."
    )


def cell_in(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _with_units(
    columns: dict[str, Match], layout: Layout, first: Row, path: Path
) -> dict[str, Match] | None:
    """The columns with the units that the row under the header gives, if it is such a row."""
    given = {name: cell_in(first[1], column.place) for name, column in columns.items()}
    units = {name: " ".join(words_of(cell)) for name, cell in given.items()}
    known = {quantity.column: quantity.units for quantity in layout.quantities}
    if not any(map(str.isalpha, units.values())) or any(
        x not in known[name] for name, x in units.items()
    ):
        return None
    for name, column in columns.items():
        if (
            column.unit
            and units[name]
            and known[name][column.unit](1) != known[name][units[name]](1)
        ):
            where = Origin(path, first[0], name)
            raise InputError(f"{where}: '{given[name]}' is not the heading's unit. Keep one.")
    return {name: x._replace(unit=x.unit or units[name]) for name, x in columns.items()}


def _heading_notes(
    header: list[str], columns: dict[str, Match], layouts: Sequence[Layout]
) -> Iterator[str]:
    used = {column.place: column for column in columns.values()}
    for index, heading in enumerate(header):
        alike = [x.column for each in layouts for x in each.quantities if resembles(heading, x)]
        if index not in used and alike:
            yield (
                f"the column '{heading}' is not read. If it is {alike[0]}, make it the only one so "
                "named."
            )
        elif index in used and used[index].word in FROM_SEA_LEVEL:
            yield (
                f"the column '{heading}' is read as z. If it is above sea level, so must the "
                "arrays' heights be; if not, name it z_m."
            )


def read_table(path: Path, layouts: Sequence[Layout]) -> Table:
    """The numbers under the first of `layouts` that the file has, in rispipe's own units."""
    text = read_text(path, MAX_LOG_BYTES if layouts[0].is_log else MAX_FILE_BYTES)
    delimiter, layout, ((header_line, header), *rows) = _find_header(text, path, layouts)
    found = _columns(header, layout)
    for name, (first, *others) in found.items():
        if others and (others[0].rank, others[0].unit or first.unit) == (
            first.rank,
            first.unit or others[0].unit,
        ):
            raise InputError(f"{path}:{header_line}: two columns are named {name}. Remove one.")
    columns = {
        name: min(matches, key=lambda x: (x.rank, x.unit not in ("", name.split("_")[-1])))
        for name, matches in found.items()
    }
    notes = [f"{path}:{header_line}: {note}" for note in _heading_notes(header, columns, layouts)]
    if rows and (with_units := _with_units(columns, layout, rows[0], path)):
        columns = with_units
        rows = rows[1:]
    summaries = _summary_rows(rows)
    notes += [f"{path}:{line}: {_LEFT_OUT}" for line, _ in summaries]
    rows = [row for row in rows if row not in summaries]
    if layout.is_log and (gaps := _gaps(rows, header, columns)):
        notes.append(f"{path}:{min(gaps)}: {_NO_READING}: {len(gaps)} in all.")
        rows = [row for row in rows if row[0] not in gaps]
    if not rows:
        whole = " whole" if layout.is_log else ""
        raise InputError(
            f"{path}:{header_line}: there is no{whole} row below the header. Add some."
        )
    numbers = _numbers(rows, columns, layout, len(header), delimiter, path)
    if _is_unlabelled_total(numbers):
        notes.append(
            f"{path}:{rows[-1][0]}: this row is the sum of the others. If it is a total, remove it."
        )
    table = Items()
    for (line, _), values in zip(rows, numbers, strict=True):
        table.put(values, Origin(path, line))
    named = (match(*cell, layout.label) for cell in enumerate(header) if layout.label)
    labels = ([cell_in(row, x.place) for _, row in rows] for x in sorted(filter(None, named)))
    return Table(layout, table, notes, tuple(labels))


def _gaps(rows: list[Row], header: list[str], columns: dict[str, Match]) -> set[int]:
    """The lines that lack a reading, or that repeat the header, as where logs were joined."""
    return {
        line
        for line, row in rows
        if row == header or any(cell_in(row, x.place).lower() in _MISSING for x in columns.values())
    }


def _summary_rows(rows: list[Row]) -> list[Row]:
    """Totals anywhere, and other statistics at the end. A last row named Max alone is a name."""

    def label(row: Row) -> str:
        return " ".join(words_of(next(filter(None, row[1]))))

    closing = list(takewhile(lambda row: label(row) in _TOTALS | _STATISTICS, reversed(rows)))
    closing = [] if list(map(label, closing)) == ["max"] else closing
    return [row for row in rows if label(row) in _TOTALS or row in closing]


def _is_unlabelled_total(numbers: list[list[float]]) -> bool:
    *others, last = numbers
    sums = [sum(column) for column in zip(*others, strict=True)]
    return (
        len(others) > 1
        and any(last[:2])
        and all(math.isclose(*x, rel_tol=1e-4) for x in zip(sums[:2], last[:2], strict=True))
    )


def _numbers(
    rows: list[Row],
    columns: dict[str, Match],
    layout: Layout,
    width: int,
    delimiter: str,
    path: Path,
) -> list[list[float]]:
    cells = [
        (Origin(path, line, name), cell_in(row, x.place))
        for line, row in rows
        for name, x in columns.items()
    ]
    problems = [
        f"{path}:{line}: has more cells than the header. If its commas mark decimals, "
        "save the file with semicolons between the columns."
        for line, row in rows
        if any(row[width:])
    ]
    decimal_comma = uses_decimal_comma(cells, delimiter)
    numbers = []
    quantities = {x.column: x for x in layout.quantities}
    for origin, cell in cells:
        try:
            text = cell.replace(",", ".") if decimal_comma else cell
            numbers.append(quantities[origin.key].value_of(text, columns[origin.key].unit))
        except ValueError as error:
            problems.append(f"{origin}: {error}.")
    if problems:
        raise InputError(*problems[:_MAX_PROBLEMS])
    return [numbers[start : start + len(columns)] for start in range(0, len(numbers), len(columns))]


def _digits(cell: str) -> str:
    return split_value(cell.replace(",", "."))[0]


def uses_decimal_comma(cells: list[tuple[Origin, str]], delimiter: str) -> bool:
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
    if unusual and all(_COULD_BE_GROUPED.fullmatch(_digits(cell)) for _, cell in unusual):
        origin, cell = unusual[0]
        raise InputError(
            f"{origin}: the mark in '{cell}' could be decimal or group thousands. "
            "Remove the grouping, or add a fourth decimal."
        )
    return bool(commas)
