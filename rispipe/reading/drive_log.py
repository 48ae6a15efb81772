"""Reading a drive test, as phones and scanners log it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.reading.headings import LATITUDE, LONGITUDE, Column, X, Y, Z
from rispipe.reading.tables import Layout, Table, read_table

_DB = dict.fromkeys(("", "db"), float)
_GAIN = Column("path_gain_db", ("path gain", "pathgain"), _DB)
_LOSS = Column("path_loss_db", ("path loss", "pathloss"), _DB)
_RSRP = Column(
    "rsrp_dbm",
    (
        "rsrp",
        "ss rsrp",
        "ssrsrp",
        "ssb rsrp",
        "nr ss rsrp",
        "nr rsrp",
        "lte rsrp",
        "serving rsrp",
        "level",
    ),
    dict.fromkeys(("", "dbm"), float),
)
_CELL = Column(
    "cell",
    ("pci", "physical cell id", "psc", "cell", "cell id", "cellid", "cid", "ci"),
    {"": float},
)
# A phone's altitude is from satellites, above the sea, and metres off.
_Z = replace(Z, words=("z",))
_LAYOUTS = tuple(
    Layout(ending, (*place, level), (_Z,), _CELL, is_log=True)
    for ending, place in (("_m", (X, Y)), ("_deg", (LATITUDE, LONGITUDE)))
    for level in (_GAIN, _LOSS, _RSRP)
)
# Beyond these, a logger means "no reading". 3GPP TS 38.133 reports an RSRP from −156 to −31 dBm.
_RANGES = {_GAIN: (-250, -1), _LOSS: (1, 250), _RSRP: (-160, -10)}
_IF_OUTSIDE = {
    _GAIN: "If it is a loss, name the column path_loss_db",
    _LOSS: "If it is a gain, name the column path_gain_db",
    _RSRP: "Export it in dBm, and not as the reported index",
}
_MOST_CELLS_NAMED = 8


class DriveLog(NamedTuple):
    positions: Array  # [n, 2 or 3]
    levels_db: Array  # path gains, or RSRPs in dBm
    in_degrees: bool
    is_rsrp: bool
    notes: list[str]


def _name(text: str) -> str:
    """A table with gaps is often saved with its whole numbers as decimals."""
    return text.strip().lower().removesuffix(".0")


def _of_cells(table: Table, cells: Sequence[str] | None, path: Path) -> Array:
    """Which rows are ours."""
    key = "system.measurements.cell"
    if not len(table.labels):
        if cells:
            raise InputError(f"{path}: has no column `pci` or `cell`. Add one, or remove {key}.")
        return np.ones(len(table.rows), bool)
    counts = Counter(text.removesuffix(".0") for text in table.labels[0] if text)
    listed = ", ".join(f"{name} (rows: {n})" for name, n in counts.most_common(_MOST_CELLS_NAMED))
    if not cells:
        if len(set(map(_name, counts))) > 1:
            raise InputError(f"{path}: has {len(counts)} cells. Name ours in {key}: {listed}.")
        return np.ones(len(table.rows), bool)
    columns = np.vectorize(cache(_name), [object])(table.labels)
    ours = np.zeros(len(table.rows), bool)
    for cell in cells:
        column = next((x for x in columns if _name(cell) in x), None)
        if column is None:
            raise InputError(f"{path}: has no cell '{cell}'. Choose {key} from: {listed}.")
        ours |= column == _name(cell)
    return ours


def read_drive_log(path: Path, cells: Sequence[str] | None) -> DriveLog:
    """The samples of those cells."""
    table = read_table(path, _LAYOUTS)
    level = table.layout.required[2]
    in_degrees = table.layout.ending == "_deg"
    ours = _of_cells(table, cells, path)
    numbers, lines = table.rows[ours], table.lines[ours]
    lowest, highest = _RANGES[level]
    outside = (numbers[:, 2] < lowest) | (numbers[:, 2] > highest)
    if outside.mean() > 0.5:
        raise InputError(
            f"{path}:{lines[outside][0]}: {level.column}: most values, such as "
            f"{numbers[outside][0, 2]:g}, are outside {lowest} to {highest}. {_IF_OUTSIDE[level]}."
        )
    unusable: dict[str, Array] = {f"have a level outside {lowest} to {highest}": outside}
    if in_degrees:
        has_no_fix = (numbers[:, 0] == 0) & (numbers[:, 1] == 0)
        unusable["are at latitude and longitude 0, as with no satellite fix"] = has_no_fix
        if (off := (np.abs(numbers[:, :2]) > (90, 180)).any(axis=1)).any():
            raise InputError(
                f"{path}:{lines[off][0]}: {numbers[off][0, :2].tolist()} is not on the globe. "
                "Check that latitude and longitude are not swapped."
            )
    notes = table.notes + [
        f"{path}:{lines[rows][0]}: rows such as this {why}, and are left out: {rows.sum()} in all."
        for why, rows in unusable.items()
        if rows.any()
    ]
    kept = numbers[~np.any(list(unusable.values()), axis=0)]
    levels_db = -kept[:, 2] if level is _LOSS else kept[:, 2]
    return DriveLog(np.delete(kept, 2, axis=1), levels_db, in_degrees, level is _RSRP, notes)
