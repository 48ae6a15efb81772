"""Reading a drive test, as phones and scanners log it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.reading.account import Account, quoted
from rispipe.reading.header import Layout
from rispipe.reading.headings import LATITUDE, LONGITUDE, Column, X, Y, Z, match_anywhere, words_of
from rispipe.reading.mixtures import (
    check_one_cell,
    generation_of,
    kind_of,
    known_values,
    network_facts,
)
from rispipe.reading.selection import Selection, comparable, each_value, values_listed
from rispipe.reading.tables import Table, read_table

_DB = dict.fromkeys(("", "db"), float)
_GAIN = Column("path_gain_db", ("path gain", "pathgain"), _DB, telling=("path gain", "pathgain"))
_LOSS = Column("path_loss_db", ("path loss", "pathloss"), _DB, telling=("path loss", "pathloss"))
_RSRP = Column(
    "rsrp_dbm",
    ("rsrp", "ss rsrp", "ssrsrp", "ssb rsrp", "nr ss rsrp", "serving rsrp", "level"),
    dict.fromkeys(("", "dbm"), float),
    telling=("rsrp", "ssrsrp"),
)
_CELL = Column(
    "cell",
    ("pci", "physical cell id", "psc", "cell", "cell id", "cellid", "cid", "ci"),
    {"": float},
)
# A phone's altitude comes from satellites, is above sea level, and is metres off.
_Z = replace(Z, words=("z",))
_LAYOUTS = tuple(
    Layout(ending, (*place, level), (_Z,), _CELL, is_log=True)
    for ending, place in (("_m", (X, Y)), ("_deg", (LATITUDE, LONGITUDE)))
    for level in (_GAIN, _LOSS, _RSRP)
)
# Beyond these, a logger means "no reading". The RSRP's range is that of 3GPP TS 38.133.
_RANGES = {_GAIN: (-250, -1), _LOSS: (1, 250), _RSRP: (-156, -31)}
_IF_OUTSIDE = {
    _GAIN: "If it is a loss, name the column path_loss_db",
    _LOSS: "If it is a gain, name the column path_gain_db",
    _RSRP: "Export it in dBm, and not as the reported index",
}
_DEGREE_M = 111_320
_ALL = Selection("system.measurements")


class DriveLog(NamedTuple):
    positions: Array  # [n, 2 or 3]
    levels_db: Array  # path gains, or RSRPs in dBm
    in_degrees: bool
    is_rsrp: bool
    account: Account


def _check_one_rsrp(account: Account, selection: Selection) -> None:
    """Refuse a log with an RSRP for LTE and another for 5G, unless the study names one."""
    headings = [x for x in account.headings if match_anywhere(0, x, _RSRP)]
    lte = [x for x in headings if {"lte", "4g"} & set(words_of(x))]
    nr = [x for x in headings if {"nr", "5g", "ss", "ssb", "ssrsrp"} & set(words_of(x))]
    if lte and nr and not any(map(selection.mentions, headings)):
        raise InputError(
            f"{account.path}: has an RSRP for LTE and one for 5G: {quoted(lte + nr)}. Name our "
            f"cell's under {selection.section}.headings, as in `headings: {{rsrp_dbm: {nr[0]!r}}}`."
        )


def _of_our_cells(
    table: Table, cells: Sequence[str] | None, selection: Selection
) -> tuple[Table, list[str]]:
    """Keep the rows of `cells`. Also return the headings of the columns that name those cells."""
    key = f"{selection.section}.cell"
    account = table.account
    if not table.label_headings:
        if cells:
            raise InputError(
                f"{account.path}: has no column `pci` or `cell`. Name the right one under "
                f"{selection.section}.headings, as in `headings: {{cell: ITS HEADING}}`, or remove "
                f"{key}. Its headings are {quoted(account.headings, most=40)}."
            )
        return table, []
    first = table.label_headings[0]
    listed = values_listed(table.labels[first], "rows")
    if not cells:
        count = len(known_values(table.labels[first]))
        if count > 1 and not any(comparable(x) == comparable(first) for x, _ in selection.where):
            raise InputError(f"{account.path}: has {count} cells. Name ours in {key}: {listed}.")
        return table, [first]
    columns = {x: each_value(table.labels[x], comparable) for x in table.label_headings}
    ours = np.zeros(len(table.rows), bool)
    headings = []
    for cell in cells:
        heading = next((x for x, column in columns.items() if comparable(cell) in column), None)
        if heading is None:
            raise InputError(f"{account.path}: has no cell '{cell}'. Choose {key} from: {listed}.")
        ours |= columns[heading] == comparable(cell)
        headings.append(heading)
    account.leave_out((~ours).sum(), "are from other cells")
    return table.only(ours), list(dict.fromkeys(headings))


def _without(table: Table, unusable: Array, reason: str) -> Table:
    if unusable.all():
        raise InputError(f"{table.account.path}: all the rows of our cell {reason}. Choose others.")
    if unusable.any():
        table.account.warn_of(unusable.sum(), reason, table.lines[unusable][0])
    return table.only(~unusable)


def _usable_rows(table: Table) -> Table:
    """Leave out the rows whose level or position cannot be a measurement."""
    path = table.account.path
    level = table.layout.required[2]
    for heading in map(str, table.labels if level is _RSRP else ()):
        if kind_of(heading, column := table.labels[heading]) == "technology":
            is_old = np.isin(each_value(column, generation_of), ["2G", "3G"])
            table = _without(table, is_old, f"have no RSRP, since their '{heading}' is 2G or 3G")
    lowest, highest = _RANGES[level]
    outside = (table.rows[:, 2] < lowest) | (table.rows[:, 2] > highest)
    if outside.mean() > 0.5:
        raise InputError(
            f"{path}:{table.lines[outside][0]}: {level.column}: most values, such as "
            f"{table.rows[outside][0, 2]:g}, are outside {lowest} to {highest}. "
            f"{_IF_OUTSIDE[level]}."
        )
    table = _without(table, outside, f"have a level outside {lowest} to {highest}")
    if table.layout.ending != "_deg":
        return table
    if (off := (np.abs(table.rows[:, :2]) > (90, 180)).any(axis=1)).any():
        raise InputError(
            f"{path}:{table.lines[off][0]}: {table.rows[off][0, :2].tolist()} is not on the globe. "
            "Check that latitude and longitude are not swapped."
        )
    has_no_fix = (table.rows[:, 0] == 0) & (table.rows[:, 1] == 0)
    return _without(table, has_no_fix, "are at latitude and longitude 0, as with no satellite fix")


def _describe(table: Table, cell_headings: list[str]) -> None:
    account = table.account
    for heading in cell_headings:
        account.read[heading] = _CELL.column
        account.facts.append(f"The cell is {quoted(table.labels[heading].unique())}.")
    account.facts += network_facts(table.labels)
    low, middle, high = np.quantile(table.rows[:, 2], [0, 0.5, 1])
    account.facts.append(
        f"{table.layout.required[2].column} runs from {low:.4g} to {high:.4g}, with a median of "
        f"{middle:.4g}."
    )


def read_drive_log(
    path: Path, cells: Sequence[str] | None, selection: Selection = _ALL
) -> DriveLog:
    """Read the samples of those `cells`, and refuse a log that still holds more than they."""
    table = read_table(path, _LAYOUTS, selection)
    level = table.layout.required[2]
    in_degrees = table.layout.ending == "_deg"
    if level is _RSRP:
        _check_one_rsrp(table.account, selection)
    table, cell_headings = _of_our_cells(table, cells, selection)
    table = _usable_rows(table)
    samples = table.rows[:, :3]
    if in_degrees:
        samples = samples * [_DEGREE_M, _DEGREE_M * np.cos(np.radians(samples[0, 0])), 1]
    check_one_cell(table.labels, samples, cell_headings, selection, table.account)
    _describe(table, cell_headings)
    levels_db = -table.rows[:, 2] if level is _LOSS else table.rows[:, 2]
    positions = np.delete(table.rows, 2, axis=1)
    return DriveLog(positions, levels_db, in_degrees, level is _RSRP, table.account)
