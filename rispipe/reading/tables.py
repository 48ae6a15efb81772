"""Reading columns of numbers from a CSV file, as spreadsheets and instruments save it."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.reading.account import Account
from rispipe.reading.cells import check_decimal_marks
from rispipe.reading.header import Header, Layout, read_header
from rispipe.reading.selection import Selection
from rispipe.reading.table_body import Body, read_body
from rispipe.reading.text import MAX_FILE_BYTES, MAX_LOG_BYTES, read_text
from rispipe.reading.tree import Origin

_MAX_PROBLEMS = 20
_LARGEST_PLAIN = 1e20
_SUMMARY = "this row is a summary, and is left out. Remove it, or rename it if it is none."
_ALL = Selection()


class Table(NamedTuple):
    layout: Layout
    rows: Array  # [rows, quantities that it has], in rispipe's own units
    lines: Array  # of each row in the file
    labels: pd.DataFrame  # by heading: the text of the other columns that can label groups of rows
    label_headings: list[str]  # those that could be the layout's `label`, the likeliest first
    account: Account

    def only(self, kept: Array) -> "Table":
        return self._replace(rows=self.rows[kept], lines=self.lines[kept], labels=self.labels[kept])


def _data_rows(header: Header, selection: Selection, account: Account) -> Body:
    """Read the body, without summaries, unselected rows, and a log's rows that have no reading."""
    headings = header.headings
    named = [n for n, x in enumerate(headings) if selection.mentions(x)] + header.label_places
    body = read_body(header.rows, headings, [x.place for x in header.columns.values()], named)
    account.total = len(body.lines)
    is_summary = body.is_summary()
    account.leave_out(is_summary.sum(), "are summaries")
    for line in body.lines[is_summary]:
        account.note(_SUMMARY, line)
    body = body.without(is_summary)
    if len(body.lines):
        labels = body.labels
        body = body.without(
            ~selection.kept(len(labels), lambda x: labels[headings.index(x)], account)
        )
    if header.layout.is_log and (gaps := body.lacks_reading()).any():
        account.warn_of(gaps.sum(), "lack a position or a reading", body.lines[gaps][0])
        body = body.without(gaps)
    if not len(body.lines):
        whole = " whole" if header.layout.is_log else ""
        raise InputError(
            f"{account.path}:{header.line}: there is no{whole} row below the header. Add some."
        )
    return body


def _plain_numbers(cells: Array) -> Array:
    """Convert a column at once if all its cells are bare numbers, and otherwise return NaNs."""
    try:
        return np.asarray(cells.astype(float))
    except ValueError:
        return np.full(len(cells), np.nan)


def _numbers(body: Body, header: Header, path: Path) -> Array:
    """Convert the cells of the header's columns to numbers in rispipe's own units."""
    quantities = [x for x in header.layout.quantities if x.column in header.columns]

    def origin_of(column: int, row: int) -> Origin:
        return Origin(path, int(body.lines[row]), quantities[column].column)

    problems = [
        f"{path}:{line}: has more cells than the header. If its commas mark decimals, "
        "save the file with semicolons between the columns."
        for line in body.lines[body.is_too_wide][:_MAX_PROBLEMS]
    ]
    check_decimal_marks(body.cells.T.tolist(), origin_of, header.delimiter)
    units = [header.columns[x.column].unit for x in quantities]
    numbers = np.column_stack([_plain_numbers(cells) for cells in body.cells.T])
    needs_parsing = ~(abs(numbers) < _LARGEST_PLAIN)
    for column, (quantity, unit) in enumerate(zip(quantities, units, strict=True)):
        plain = ~needs_parsing[:, column]
        numbers[plain, column] = list(map(quantity.units[unit], numbers[plain, column].tolist()))
    for row, column in np.argwhere(needs_parsing).tolist():
        cell = body.cells[row, column].replace(",", ".")
        try:
            numbers[row, column] = quantities[column].value_of(cell, units[column])
        except ValueError as error:
            problems.append(f"{origin_of(column, row)}: {error}.")
            if len(problems) >= _MAX_PROBLEMS:
                break
    if problems:
        raise InputError(*problems[:_MAX_PROBLEMS])
    return numbers


def _is_unlabelled_total(numbers: Array) -> bool:
    others, last = numbers[:-1], numbers[-1]
    return len(others) > 1 and bool(last.any()) and np.allclose(others.sum(axis=0), last, 1e-4, 0)


def read_table(path: Path, layouts: Sequence[Layout], selection: Selection = _ALL) -> Table:
    """Read the numbers of the first of `layouts` that the file has."""
    account = Account(path)
    text = read_text(path, MAX_LOG_BYTES if layouts[0].is_log else MAX_FILE_BYTES)
    header = read_header(text, layouts, selection, account)
    body = _data_rows(header, selection, account)
    numbers = _numbers(body, header, path)
    if _is_unlabelled_total(numbers[:, :2]):
        account.note(
            "this row is the sum of the others. If it is a total, remove it.", body.lines[-1]
        )
    labels = body.labels.rename(columns=dict(enumerate(header.headings)))
    labels = labels.loc[:, ~labels.columns.duplicated()]
    label_headings = [header.headings[place] for place in header.label_places]
    return Table(header.layout, numbers, body.lines, labels, label_headings, account)
