"""Finding the header of a CSV file, and the column of each quantity in it."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple, NoReturn

from rispipe.errors import InputError
from rispipe.reading.account import Account, quoted
from rispipe.reading.cells import Row, cell_in, rows_of
from rispipe.reading.headings import (
    FROM_SEA_LEVEL,
    Column,
    Match,
    Z,
    match,
    match_anywhere,
    resembles,
    words_of,
)
from rispipe.reading.selection import Selection, comparable
from rispipe.reading.tree import Origin

_DELIMITERS = ",;\t|"
_LONGEST_PREAMBLE = 100
_NAMED = -1  # the rank of a column that the study names, which comes before all others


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

    def knows(self, heading: str) -> bool:
        return any(match(0, heading, x) for x in (*self.quantities, self.label) if x)


class Header(NamedTuple):
    delimiter: str
    layout: Layout
    line: int
    headings: list[str]
    columns: dict[str, Match]  # of each quantity that the file has
    label_places: list[int]  # the likeliest first
    rows: Iterator[Row]  # below it


class _Candidate(NamedTuple):
    """A row that may be the header, with the columns that could be each quantity in it."""

    delimiter: str
    layout: Layout
    row: Row
    found: dict[str, list[Match]]

    @property
    def missing(self) -> list[Column]:
        return [x for x in self.layout.required if x.column not in self.found]


def _matches(headings: list[str], quantity: Column, selection: Selection) -> list[Match]:
    """List the columns that could be a quantity, the likeliest first."""
    for name, heading in selection.headings:
        if own := match(0, name, quantity):
            places = (n for n, x in enumerate(headings) if comparable(x) == comparable(heading))
            return [own._replace(rank=_NAMED, place=place) for place in places]
    taken = {comparable(heading) for _, heading in selection.headings}
    found = (match(n, x, quantity) for n, x in enumerate(headings))
    return sorted(x for x in found if x and comparable(headings[x.place]) not in taken)


def _candidates(
    delimiter: str, row: Row, layouts: Sequence[Layout], selection: Selection
) -> Iterator[_Candidate]:
    for layout in layouts:
        found = {x.column: _matches(row[1], x, selection) for x in layout.quantities}
        yield _Candidate(delimiter, layout, row, {name: x for name, x in found.items() if x})


def _completed(candidate: _Candidate) -> _Candidate:
    """Give each missing quantity the columns whose longer headings have its name in them."""
    headings = candidate.row[1]
    more = {
        quantity.column: [
            x for n, h in enumerate(headings) if (x := match_anywhere(n, h, quantity))
        ]
        for quantity in candidate.missing
    }
    places = [x[0].place for x in more.values() if x]
    if len(set(places)) < len(places):  # one cell names several, so this is a title
        return candidate
    return candidate._replace(found=candidate.found | {name: x for name, x in more.items() if x})


def _how_to_name(name: str, heading: str, selection: Selection) -> str:
    if not selection.section:
        return f"Give the right column, and no other, the heading {name}."
    return (
        f"Name the right column under {selection.section}.headings, as in "
        f"`headings: {{{name}: {heading!r}}}`."
    )


def _refuse(closest: Sequence[_Candidate], selection: Selection, account: Account) -> NoReturn:
    """Say which quantity has no column, in the row that comes closest to a header."""
    best = closest[0]
    line, headings = best.row
    for _, heading in selection.headings:
        selection.find(heading, headings, account, "headings")
    tied = [x for x in closest if len(x.missing) == len(best.missing)]
    options = list(dict.fromkeys(" and ".join(x.column for x in each.missing) for each in tied))
    used = {x[0].place for x in best.found.values()}
    placed = ", ".join(f"{headings[x[0].place]!r} as {name}" for name, x in best.found.items())
    unplaced = [x for n, x in enumerate(headings) if x and n not in used]
    wanted = tied[-1].missing[0]
    likely = next((x for x in unplaced if resembles(x, wanted)), "ITS HEADING")
    raise InputError(
        f"{account.path}:{line}: no column holds {', or '.join(options)}. "
        + f"rispipe reads {placed}. " * bool(placed)
        + f"It cannot place {quoted(unplaced, most=40)}. " * bool(unplaced)
        + _how_to_name(wanted.column, likely, selection)
        + " If the file has no header, add one." * (not placed)
    )


def _find(
    text: str, layouts: Sequence[Layout], selection: Selection, account: Account
) -> _Candidate:
    """Return the first row that names all the required columns of one of the layouts."""
    closest: list[_Candidate] = []
    best = (0, 0)
    for delimiter in _DELIMITERS:
        for row in islice(rows_of(text, delimiter, account.path), _LONGEST_PREAMBLE):
            candidates = list(_candidates(delimiter, row, layouts, selection))
            if whole := [x for x in candidates if not x.missing]:
                return whole[0]
            candidates = sorted(map(_completed, candidates), key=lambda x: len(x.missing))
            placed = len(candidates[0].layout.required) - len(candidates[0].missing)
            if (placed, len(row[1])) > best:
                best, closest = (placed, len(row[1])), candidates
    if not closest:
        raise InputError(f"{account.path}: is empty. Add a header, and rows below it.")
    if closest[0].missing:
        _refuse(closest, selection, account)
    return closest[0]


def _one_for_each(found: _Candidate, selection: Selection, account: Account) -> dict[str, Match]:
    """Choose each quantity's column, or refuse two that are equally likely."""
    line, headings = found.row
    for name, (first, *others) in found.found.items():
        if others and (others[0].rank, others[0].unit or first.unit) == (
            first.rank,
            first.unit or others[0].unit,
        ):
            rivals = [headings[x.place] for x in (first, *others) if x.rank == first.rank]
            raise InputError(
                f"{account.path}:{line}: at least two columns could be {name}: {quoted(rivals)}. "
                + _how_to_name(name, rivals[0], selection)
            )
    return {
        x.column: min(own, key=lambda y: (y.rank, y.unit not in ("", x.column.split("_")[-1])))
        for x in found.layout.quantities
        if (own := found.found.get(x.column))
    }


def _with_units(header: Header, first: Row, account: Account) -> dict[str, Match] | None:
    """Apply the units in the row under the header, or return None if that row holds data."""
    columns = header.columns
    given = {name: cell_in(first[1], column.place) for name, column in columns.items()}
    units = {name: " ".join(words_of(cell)) for name, cell in given.items()}
    known = {quantity.column: quantity.units for quantity in header.layout.quantities}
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
            where = Origin(account.path, first[0], name)
            raise InputError(f"{where}: '{given[name]}' is not the heading's unit. Keep one.")
    return {name: x._replace(unit=x.unit or units[name]) for name, x in columns.items()}


def _note_doubts(
    header: Header, layouts: Sequence[Layout], selection: Selection, account: Account
) -> None:
    """Point out an unread column that looks like a quantity, and a z that may be an altitude."""
    named = {name for name, column in header.columns.items() if column.rank == _NAMED}
    quantities = [x for each in layouts for x in each.quantities if x.column not in named]
    for heading in header.headings:
        alike = next((x.column for x in quantities if resembles(heading, x)), "")
        if alike and heading not in account.read and not selection.mentions(heading):
            advice = _how_to_name(alike, heading, selection)
            account.note(
                f"the column '{heading}' is not read. Is it {alike}? {advice}", header.line
            )
    if (z := header.columns.get(Z.column)) and z.word in FROM_SEA_LEVEL:
        account.note(
            f"the column '{header.headings[z.place]}' is read as z. If it is above sea level, so "
            "must the arrays' heights be; if not, name it z_m.",
            header.line,
        )


def read_header(
    text: str, layouts: Sequence[Layout], selection: Selection, account: Account
) -> Header:
    """Find the header for the first of `layouts` that fits, and enter its columns in `account`."""
    known = dict.fromkeys(x.column for each in layouts for x in (*each.quantities, each.label) if x)
    selection.check_quantities(known, lambda name: any(x.knows(name) for x in layouts))
    layouts = [x for x in layouts if all(x.knows(name) for name, _ in selection.headings)]
    if not layouts:
        raise InputError(
            f"{selection.section}.headings: these quantities cannot be read together. Name the "
            "position in metres or in degrees, and at most one level."
        )
    found = _find(text, layouts, selection, account)
    line, headings = found.row
    for _, heading in selection.headings:
        selection.find(heading, headings, account, "headings")
    columns = _one_for_each(found, selection, account)
    labels = _matches(headings, found.layout.label, selection) if found.layout.label else []
    rows = (row for row in rows_of(text, found.delimiter, account.path) if row[0] > line)
    places = [x.place for x in labels]
    header = Header(found.delimiter, found.layout, line, headings, columns, places, rows)
    account.headings = headings
    account.read |= {headings[column.place]: name for name, column in columns.items()}
    _note_doubts(header, layouts, selection, account)
    if not (first := next(rows, None)):
        return header
    if with_units := _with_units(header, first, account):
        return header._replace(columns=with_units)
    return header._replace(rows=chain([first], rows))
