"""The rows below a table's header: which of them hold data, and their cells that are wanted."""

import re
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.reading.cells import Row
from rispipe.reading.headings import words_of

_TOTALS = {"total", "totals", "subtotal", "sub total", "grand total", "sum", "summe", "gesamt"}
_STATISTICS = {"mean", "average", "avg", "median", "min", "minimum", "max", "maximum", "std"}
_SUMMARIES = _TOTALS | _STATISTICS
_THREE_LETTERS = re.compile("[A-Za-z]{3}")  # a quick test, which numbers and times fail
_ANDROID_MISSING = str(2**31 - 1)  # it logs the largest integer where it has no reading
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
    _ANDROID_MISSING,
}


class Body(NamedTuple):
    """Each field has one entry for each row."""

    lines: Array  # in the file
    cells: Array  # [rows, wanted columns], as text
    summaries: Array  # its first cell if that is a word such as "total" or "mean", or else ""
    is_header: Array  # whether it repeats the header, as where logs were joined
    is_too_wide: Array  # whether it has more cells than the header

    def without(self, unwanted: Array) -> "Body":
        return Body(*(field[~unwanted] for field in self))

    def is_summary(self) -> Array:
        """Mark totals anywhere, and other statistics such as a mean at the end of the table.

        If the only such last row is labelled Max, that is taken to be a person's name.
        """
        marked = np.array([word in _TOTALS for word in self.summaries], bool)
        closing = list(takewhile(bool, self.summaries[::-1]))
        if closing != ["max"]:
            marked[len(marked) - len(closing) :] = True
        return marked

    def lacks_reading(self, columns: int) -> Array:
        """Mark the rows that have no value in one of the first `columns` wanted columns."""
        cells = self.cells[:, :columns]
        is_missing = np.array([cell.lower() in _MISSING for cell in cells.flat], bool)
        return np.asarray(self.is_header | is_missing.reshape(cells.shape).any(axis=1))


def _summary_word(row: list[str]) -> str:
    first = row[0] or next(filter(None, row))
    label = " ".join(words_of(first)) if _THREE_LETTERS.search(first) else ""
    return label if label in _SUMMARIES else ""


def read_body(rows: Iterable[Row], header: list[str], places: Sequence[int]) -> Body:
    """Keep only the columns at `places`, since a log has many rows and many other columns."""
    width = len(header)
    lines, summaries, is_header, is_too_wide = [], [], [], []
    cells: list[str] = []
    for line, row in rows:
        lines.append(line)
        summaries.append(_summary_word(row))
        is_header.append(row == header)
        is_too_wide.append(any(row[width:]))
        row.extend([""] * (width - len(row)))
        cells.extend(map(row.__getitem__, places))
    return Body(
        np.array(lines, int),
        np.array(cells, object).reshape(-1, len(places)),
        np.array(summaries, object),
        np.array(is_header, bool),
        np.array(is_too_wide, bool),
    )
