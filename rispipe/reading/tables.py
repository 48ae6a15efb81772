"""Reading columns of numbers from a CSV file, as spreadsheets save it."""

from collections.abc import Iterator, Sequence
from itertools import chain, cycle, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.reading.cells import Row, cell_in, rows_of, uses_decimal_comma
from rispipe.reading.headings import FROM_SEA_LEVEL, Column, Match, match, resembles, words_of
from rispipe.reading.table_body import Body, read_body
from rispipe.reading.text import MAX_FILE_BYTES, MAX_LOG_BYTES, read_text
from rispipe.reading.tree import Origin

_DELIMITERS = ",;\t|"
_MAX_PROBLEMS = 20
_LEFT_OUT = "this row is a summary, and is left out. Remove it, or rename it if it is none."
_NO_READING = "rows such as this lack a position or a reading, and are left out"
_LONGEST_PREAMBLE = 100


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
    rows: Array  # [rows, quantities that it has]
    lines: Array  # of each row in the file
    notes: list[str]
    labels: Array  # [columns, rows]: the text in each column that could be it, the likeliest first


def _columns(header: list[str], layout: Layout) -> dict[str, list[Match]]:
    """The columns that could be each quantity, the likeliest first."""
    found = {
        quantity.column: sorted(
            filter(None, (match(*cell, quantity) for cell in enumerate(header)))
        )
        for quantity in layout.quantities
    }
    return {name: matches for name, matches in found.items() if matches}


def _find_header(
    text: str, path: Path, layouts: Sequence[Layout]
) -> tuple[str, Layout, Row, Iterator[Row]]:
    """Return the delimiter, the layout, the first row that names its columns, and those below."""
    for delimiter in _DELIMITERS:
        rows = rows_of(text, delimiter, path)
        for row in islice(rows, _LONGEST_PREAMBLE if layouts[0].is_log else None):
            for layout in layouts:
                if {x.column for x in layout.required} <= set(_columns(row[1], layout)):
                    return delimiter, layout, row, rows
    names = [x.column for x in layouts[0].required]
    units = layouts[0].required[0].units
    headers = dict.fromkeys(",".join(x.column for x in layouts[n].required) for n in (0, -1))
    raise InputError(
        f"{path}:1: no row names the columns {' and '.join(names)}. Add the header "
        f"`{'` or `'.join(headers)}`. Known units: {', '.join(filter(None, units))}."
    )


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
    delimiter, layout, (header_line, header), rows = _find_header(text, path, layouts)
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
    if top := next(rows, None):
        if with_units := _with_units(columns, layout, top, path):
            columns = with_units
        else:
            rows = chain([top], rows)
    named = (match(*cell, layout.label) for cell in enumerate(header) if layout.label)
    places = [column.place for column in (*columns.values(), *sorted(filter(None, named)))]
    body = read_body(rows, header, places)
    is_summary = body.is_summary()
    notes += [f"{path}:{line}: {_LEFT_OUT}" for line in body.lines[is_summary]]
    body = body.without(is_summary)
    if layout.is_log and (gaps := body.lacks_reading(len(columns))).any():
        notes.append(f"{path}:{body.lines[gaps][0]}: {_NO_READING}: {gaps.sum()} in all.")
        body = body.without(gaps)
    if not len(body.lines):
        whole = " whole" if layout.is_log else ""
        raise InputError(
            f"{path}:{header_line}: there is no{whole} row below the header. Add some."
        )
    numbers = _numbers(body, columns, layout, delimiter, path)
    if _is_unlabelled_total(numbers[:, :2]):
        notes.append(
            f"{path}:{body.lines[-1]}: this row is the sum of the others. If it is a total, "
            "remove it."
        )
    return Table(layout, numbers, body.lines, notes, body.cells[:, len(columns) :].T)


def _is_unlabelled_total(numbers: Array) -> bool:
    others, last = numbers[:-1], numbers[-1]
    return len(others) > 1 and bool(last.any()) and np.allclose(others.sum(axis=0), last, 1e-4, 0)


def _numbers(
    body: Body, columns: dict[str, Match], layout: Layout, delimiter: str, path: Path
) -> Array:
    cells = body.cells[:, : len(columns)].ravel().tolist()
    quantities = [(x, columns[x.column].unit) for x in layout.quantities if x.column in columns]

    def origin_of(index: int) -> Origin:
        row, column = divmod(index, len(columns))
        return Origin(path, int(body.lines[row]), quantities[column][0].column)

    problems = [
        f"{path}:{line}: has more cells than the header. If its commas mark decimals, "
        "save the file with semicolons between the columns."
        for line in body.lines[body.is_too_wide][:_MAX_PROBLEMS]
    ]
    decimal_comma = uses_decimal_comma(cells, origin_of, delimiter)
    numbers = np.empty(len(cells))
    for index, (cell, (quantity, unit)) in enumerate(zip(cells, cycle(quantities))):
        try:
            numbers[index] = quantity.value_of(
                cell.replace(",", ".") if decimal_comma else cell, unit
            )
        except ValueError as error:
            problems.append(f"{origin_of(index)}: {error}.")
            if len(problems) >= _MAX_PROBLEMS:
                break
    if problems:
        raise InputError(*problems[:_MAX_PROBLEMS])
    return numbers.reshape(-1, len(columns))
