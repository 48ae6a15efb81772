"""Reading the files that a study names: plugins, tables, GIS files, drop files and scenes."""

import glob
import re
from collections.abc import Iterable
from functools import cache, reduce
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

from rispipe.derived.result_names import is_taken
from rispipe.engine.algorithms import algorithms
from rispipe.errors import InputError
from rispipe.plugins.loading import held_plugin, read_plugin
from rispipe.plugins.tables import extended
from rispipe.reading.account import Account
from rispipe.reading.antenna_files import PATTERN, read_pattern
from rispipe.reading.bases import paper_model
from rispipe.reading.findings import Notices
from rispipe.reading.header import Layout
from rispipe.reading.headings import (
    AMPLITUDE,
    LATITUDE,
    LONGITUDE,
    PHASE,
    X,
    Y,
    Z,
)
from rispipe.reading.mixtures import check_one_network, network_facts
from rispipe.reading.selection import Selection
from rispipe.reading.tables import read_table
from rispipe.reading.text import read_text
from rispipe.reading.tree import Items, KeyPath, Origin, Section, laid_under, merge, nested
from rispipe.reading.validation import validate
from rispipe.settings.metrics import METRICS
from rispipe.settings.neighbours import Neighbours
from rispipe.settings.simulation import Plugin, SimulationKeys
from rispipe.sites.drop_files import ReadDrop, read_drop_file

_POSITIONS = Layout("_m", (X, Y), (Z,)), Layout("_deg", (LATITUDE, LONGITUDE), (Z,))
# Each key that a CSV file can fill, less its ending, with the layouts that the file may have.
_TABLES = {
    "system.users.positions": _POSITIONS,
    "system.neighbours.positions": _POSITIONS,
    "system.users.area": (Layout("_m", (X, Y)), Layout("_deg", (LATITUDE, LONGITUDE))),
    "system.ris.hardware.states": (Layout("", (PHASE, AMPLITUDE)),),
    "system.bs.element": (PATTERN,),
}
_GIS_ENDINGS = {".geojson", ".json", ".kml", ".kmz", ".shp", ".zip", ".gpkg", ".fgb", ".parquet"}
_GIS_ENDINGS |= {".geojsonl", ".geojsons", ".ndjson", ".jsonl"}


class WrittenPoint(NamedTuple):
    """The keys of one simulation, with what its files hold."""

    tree: Section
    drops: list[ReadDrop]
    removed: set[KeyPath]  # keys that were wrong


def read_plugins(tree: Section) -> tuple[Plugin, ...]:
    plugins = []
    for name, origin in tree.texts("plugins"):
        if not (plugin := held_plugin(name)):
            path = _existing(name, origin)
            plugin = read_plugin(path, read_text(path))
        plugins.append(plugin)
    algorithms(tuple(plugins))
    for name in own_metric_names(plugins):
        if is_taken(name) or not name.isidentifier():
            raise InputError(
                f"{tree.origins['plugins']}: METRICS: '{name}' cannot name a metric. Use letters, "
                "digits and _, in a word that the results do not use already."
            )
    return tuple(plugins)


def own_metric_names(plugins: Iterable[Plugin]) -> list[str]:
    every = extended(dict.fromkeys(METRICS), "METRICS", plugins, lambda _: None)
    return list(every)[len(METRICS) :]


def metric_names(plugins: Iterable[Plugin]) -> list[str]:
    return [*METRICS, *own_metric_names(plugins)]


def _existing(name: str, origin: Origin) -> Path:
    path = origin.resolve(name)
    if not path.exists():
        raise InputError(f"{origin}: there is no file {path}. Give a path from the study's folder.")
    return path


def _natural_order(path: Path) -> list[str]:
    """Return a sort key that puts drop-2 before drop-10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path))]


def _matching(pattern: str, origin: Origin) -> list[Path]:
    folder = origin.file.parent
    if origin.resolve(pattern).is_file():
        return [origin.resolve(pattern)]
    found = [folder / name for name in glob.glob(pattern, root_dir=folder)]  # noqa: PTH207
    return sorted(found, key=_natural_order) or [_existing(pattern, origin)]


class _Listed(NamedTuple):
    """The rows of a file, as if they were written in the study."""

    layout: Layout
    rows: Items
    account: Account


def _read_rows(path: Path, layouts: tuple[Layout, ...], selection: Selection) -> _Listed:
    """Read a file's rows. Only a site list has a `selection`, and it must hold a single network."""
    layout = layouts[-1]
    lines: Iterable[int | None] = repeat(None)
    if layout == PATTERN:
        listed, account = read_pattern(path)
    elif layout.ending == "_deg" and path.suffix.lower() in _GIS_ENDINGS:
        from rispipe.reading.features import read_features

        listed, labels, account = read_features(path, not layout.optional, selection)
    else:
        table = read_table(path, layouts, selection)
        layout, labels, account = table.layout, table.labels, table.account
        listed, lines = table.rows.tolist(), table.lines.tolist()
    if selection.section:
        check_one_network(labels, selection, account)
        account.facts += network_facts(labels)
    rows = Items()
    for row, line in zip(listed, lines, strict=False):
        rows.put(row, Origin(path, line))
    return _Listed(layout, rows, account)


def _selection(tree: Section, stem: str) -> Selection:
    if not stem.startswith("system.neighbours"):
        return Selection()
    notices = Notices()
    keys = tree.section("system").section("neighbours").only(["headings", "where"])
    neighbours = validate(Neighbours, keys, notices.problems)
    notices.refuse_problems()
    return Selection.of("neighbours", neighbours)


def _with_absolute_paths(tree: Section) -> Section:
    """Make the paths that jobs open absolute.

    Each is relative to the file in which it is written.
    """
    kinds = {
        "system.scene.file": "file",
        "system.scene.buildings": "map",  # whose absence gets more advice later
        "system.scene.deepmimo": "folder",
        "system.measurements.file": "file",
    }
    for key, value, origin in tree.only(["system"]).leaves():
        if key in kinds and isinstance(value, str) and value:
            path = origin.resolve(value)
            kind = kinds[key]
            if kind != "map" and not (path.is_file() if kind == "file" else path.is_dir()):
                raise InputError(
                    f"{origin}: there is no {kind} {path}. Give a path from the study's folder."
                )
            tree = merge(tree, nested(key, str(path.absolute()), origin))
    return tree


class NamedFiles:
    """Reads each file once, however many simulations name it."""

    def __init__(self, notices: Notices) -> None:
        self._notices = notices
        self._read_rows = cache(_read_rows)
        self._read_drop = cache(read_drop_file)

    def read(self, tree: Section, removed: set[KeyPath]) -> WrittenPoint:
        drops = []
        notices = Notices()
        for pattern, origin in tree.texts("drop_files"):
            for path in _matching(pattern, origin):
                with notices.gathering():
                    drops.append(self._read_drop(path))
        notices.refuse_problems()
        tree = _with_absolute_paths(self._with_tables(_with_drops(tree, drops) if drops else tree))
        return WrittenPoint(tree.only(SimulationKeys.model_fields), drops, removed)

    def _with_tables(self, tree: Section) -> Section:
        written = {key: (value, origin) for key, value, origin in tree.leaves() if value}
        for stem, layouts in _TABLES.items():
            if (file_key := f"{stem}_file") not in written:
                continue
            name, origin = written[file_key]
            if any(stem + x.ending in written for x in layouts) or not isinstance(name, str):
                key = stem + layouts[0].ending
                raise InputError(f"{origin}: give either one file here, or {key}.")
            path = _existing(name, origin)
            layout, rows, account = self._read_rows(path, layouts, _selection(tree, stem))
            key = stem + layout.ending
            self._notices.add_account(account)
            tree = merge(merge(tree, nested(key, rows, origin)), nested(file_key, None, origin))
            written[key] = rows, origin
        listed = [
            written[x] for end in ("_deg", "_m") if (x := f"system.users.positions{end}") in written
        ]
        positions, origin = listed[0] if listed else (None, tree.origin)
        if isinstance(positions, list) and "system.users.count" not in written:
            place = origin._replace(key=f"{origin.key} (as users.count)")
            tree = merge(tree, nested("system.users.count", len(positions), place))
        return tree


def _with_drops(tree: Section, drops: list[ReadDrop]) -> Section:
    """Lay the drop files' own settings under the study's, and the paper's model under those."""
    first = drops[0]
    origin = tree.origins["drop_files"]
    shapes = [(len(x.content.links.ue_bs), x.source.devices, x.content.system) for x in drops]
    for other, shape in zip(drops, shapes, strict=True):
        if shape != shapes[0]:
            raise InputError(
                f"{origin}: {other.source.path} differs from {first.source.path} in `system` "
                "or in its numbers of UEs, devices and neighbours. Give it a scenario of its own."
            )
    users = shapes[0][0]
    counts = nested("drops", len(drops), origin), nested("system.users.count", users, origin)
    defaults = merge(paper_model().only(["system"]), tree.written_where(lambda x: x.is_default))
    stated = tree.written_where(lambda x: not x.is_default)
    tree = laid_under(reduce(merge, (*counts, first.system), defaults), stated)
    for key, value, place in tree.leaves():
        if key == "system.users.count" and str(value) != str(users):
            raise InputError(f"{place}: the links are those of {users} UEs. Leave this out.")
    return tree
