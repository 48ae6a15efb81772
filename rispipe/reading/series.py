"""Reading series of points from a CSV file whose columns the user has named freely."""

from itertools import dropwhile
from pathlib import Path

from rispipe.errors import InputError, suggest
from rispipe.reading.cells import Row, cell_in, check_decimal_marks, rows_of
from rispipe.reading.text import read_text
from rispipe.reading.tree import Origin
from rispipe.settings.fields import parse_number
from rispipe.settings.presentation import MAX_POINTS

# A comma is the last choice, since it may mark decimals.
_DELIMITERS = "\t;|,"

Points = tuple[tuple[float, float], ...]


def _is_number(cell: str) -> bool:
    try:
        parse_number(cell.replace(",", "."))
    except ValueError:
        return False
    return True


def _table(path: Path) -> tuple[str, list[str], list[Row]]:
    """Return the delimiter, the headings and the rows. Lines that start with # are comments."""
    text = read_text(path)
    for delimiter in _DELIMITERS:
        rows = [row for row in rows_of(text, delimiter, path) if not row[1][0].startswith("#")]
        if len(rows) > MAX_POINTS + 1:
            raise InputError(f"{path}: has over {MAX_POINTS} rows. Thin them out.")
        # Titles above the table have one cell, and the heading of x may be empty.
        rows = list(dropwhile(lambda row: not any(row[1][1:]), rows))
        if not any(any(row[1:]) for _, row in rows[1:] or rows):
            continue
        first = rows[0][1]
        if not _is_number(first[0]):
            return delimiter, first, rows[1:]
        names = (
            [path.stem] if len(first) == 2 else [f"{path.stem} {n}" for n in range(1, len(first))]
        )
        return delimiter, ["x", *names], rows
    raise InputError(f"{path}: has no two columns. Give one for x, and one or more for y.")


def read_series(path: Path, x: str = "", y: str = "") -> dict[str, Points]:
    """Return the points under each heading but that of x, or under `y` alone.

    A row with an empty cell has no point in that series. A file may have no headings.
    """
    delimiter, headings, rows = _table(path)
    for name in filter(None, (x, y)):
        if name not in headings:
            raise InputError(f"{path}: has no column '{name}'. {suggest(name, headings)}")
    for line, row in rows:
        if any(cell and not cell_in(headings, index) for index, cell in enumerate(row) if index):
            raise InputError(
                f"{path}:{line}: has a cell with no heading. Add one; or if the commas mark "
                "decimals, save the file with semicolons between the columns."
            )
    x = x or headings[0]
    names = [y] if y else [name for name in headings if name and name != x]
    for name in (x, *names):
        if name and headings.count(name) > 1:
            raise InputError(f"{path}: two columns are named '{name}'. Rename one.")
    cells = {
        name: [(Origin(path, line, name), cell_in(row, headings.index(name))) for line, row in rows]
        for name in (x, *names)
    }
    columns = list(cells.values())
    texts = [[cell for _, cell in each] for each in columns]
    check_decimal_marks(texts, lambda column, row: columns[column][row][0], delimiter)

    def number(origin: Origin, cell: str) -> float:
        try:
            return parse_number(cell.replace(",", "."))
        except ValueError as error:
            fix = "" if y else " To leave that column out, name the overlay's `x` and `y`."
            raise InputError(f"{origin}: {error}.{fix}") from None

    series = {}
    for name in names:
        pairs = zip(cells[x], cells[name], strict=True)
        series[name] = tuple((number(*at), number(*value)) for at, value in pairs if value[1])
        if not series[name]:
            raise InputError(f"{path}: the column '{name}' has no numbers. Add some, or remove it.")
    return series
