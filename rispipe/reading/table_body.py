"""The rows below a table's header: which of them hold data, and the cells that are kept."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import islice, takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from rispipe.arrays import Array
from rispipe.reading.cells import Row
from rispipe.reading.headings import words_of

_TOTALS = {"total", "totals", "subtotal", "sub total", "grand total", "sum", "summe", "gesamt"}
_STATISTICS = {"mean", "average", "avg", "median", "min", "minimum", "max", "maximum", "std"}
_SUMMARIES = _TOTALS | _STATISTICS
_THREE_LETTERS = re.compile("[A-Za-z]{3}")  # a quick test, which numbers and times fail
_ANDROID_MISSING = str(2**31 - 1)  # it logs the largest integer where it has no reading
MISSING = {"", "-", "--", "-inf", "n/a", "#n/a", "na", "nan", "null", "none", "unknown"}
MISSING |= {_ANDROID_MISSING}
_CELLS_AT_ONCE = 600_000
# A column with more distinct values in so many cells, such as the time, cannot label groups.
_MOST_LABELS = 500


class Body(NamedTuple):
    """The rows of a table. Each field has one entry for each row."""

    lines: Array  # in the file
    cells: Array  # [rows, columns of numbers], as text
    labels: pd.DataFrame  # the text of the other columns that are kept, by their place
    summaries: Array  # its first cell if that is a word such as "total" or "mean", or else ""
    is_header: Array  # whether it repeats the header, as where logs were joined
    is_too_wide: Array  # whether it has more cells than the header

    def without(self, unwanted: Array) -> "Body":
        return Body(*(field[~unwanted] for field in self))  # type: ignore[arg-type]

    def is_summary(self) -> Array:
        """Mark totals anywhere, and other statistics such as a mean at the end of the table.

        If the only such last row is labelled Max, that is taken to be a person's name.
        """
        marked = np.array([word in _TOTALS for word in self.summaries], bool)
        closing = list(takewhile(bool, self.summaries[::-1]))
        if closing != ["max"]:
            marked[len(marked) - len(closing) :] = True
        return marked

    def lacks_reading(self) -> Array:
        """Mark the rows that have no value in one of the columns of numbers."""
        is_missing = np.array([cell.lower() in MISSING for cell in self.cells.flat], bool)
        return np.asarray(self.is_header | is_missing.reshape(self.cells.shape).any(axis=1))


def _summary_word(row: list[str]) -> str:
    first = row[0] or next(filter(None, row))
    label = " ".join(words_of(first)) if _THREE_LETTERS.search(first) else ""
    return label if label in _SUMMARIES else ""


def read_body(
    rows: Iterable[Row], header: list[str], numbers: Sequence[int], named: Collection[int]
) -> Body:
    """Keep the columns at the places `numbers` and `named`, and any others that have few values.

    The rows are taken in batches, so that a large log's other cells are never all in memory.
    """
    width = len(header)
    remaining = iter(rows)
    lines, summaries, is_header, is_too_wide = [], [], [], []
    cells = [np.empty((0, len(numbers)), object)]
    labels: dict[int, list[Any]] = {
        place: [] for place in range(width) if place in named or place not in numbers
    }
    while batch := list(islice(remaining, 1 + _CELLS_AT_ONCE // width)):
        for line, row in batch:
            lines.append(line)
            summaries.append(_summary_word(row))
            is_header.append(row == header)
            is_too_wide.append(any(row[width:]))
            row[width:] = ()
            row.extend([""] * (width - len(row)))
        block = np.array([row for _, row in batch], object)
        cells.append(block[:, numbers])
        for place in list(labels):
            codes, values = pd.factorize(block[:, place])
            if len(values) <= _MOST_LABELS or place in named:
                labels[place].append(
                    pd.Categorical.from_codes(codes, pd.Index(values, dtype=object))
                )
            else:
                del labels[place]
    return Body(
        np.array(lines, int),
        np.concatenate(cells),
        pd.DataFrame(
            {place: union_categoricals(parts) for place, parts in labels.items() if parts},
            index=range(len(lines)),
        ),
        np.array(summaries, object),
        np.array(is_header, bool),
        np.array(is_too_wide, bool),
    )
