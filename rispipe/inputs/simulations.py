"""From the keys of one scenario or sweep point to a checked simulation."""

import glob
import re
from collections.abc import Collection, Iterable, Iterator
from functools import cache
from pathlib import Path

from rispipe.engine.algorithms import algorithms
from rispipe.errors import InputError
from rispipe.inputs import checks
from rispipe.inputs.conventions import check_conventions, check_drop_conventions
from rispipe.inputs.coordinates import in_metres
from rispipe.inputs.drop_files import ReadDrop, drop_in, read_drop_file
from rispipe.inputs.headings import AMPLITUDE, LATITUDE, LONGITUDE, PHASE, X, Y, Z
from rispipe.inputs.idle_keys import IdleKeys
from rispipe.inputs.model_range import check_model_range
from rispipe.inputs.scene_files import check_scene, with_scene_paths
from rispipe.inputs.site_physics import check_site_physics
from rispipe.inputs.tables import Layout, read_table
from rispipe.inputs.text import read_text
from rispipe.inputs.tree import KeyPath, Origin, Section, descend, locate, merge, nested
from rispipe.inputs.validation import validate
from rispipe.plugins import extended, tables_of
from rispipe.settings.metrics import METRICS
from rispipe.settings.result_names import is_taken
from rispipe.settings.schemes import Scheme
from rispipe.settings.simulation import Plugin, Simulation, SimulationKeys
from rispipe.tracing.scene_files import scene_digest

# Each key that a CSV file can fill, less its ending, with the layouts that the file may have.
_TABLES = {
    "system.users.positions": (
        Layout("_m", (X, Y), (Z,)),
        Layout("_deg", (LATITUDE, LONGITUDE), (Z,)),
    ),
    "system.users.area": (Layout("_m", (X, Y)), Layout("_deg", (LATITUDE, LONGITUDE))),
    "system.ris.hardware.states": (Layout("", (PHASE, AMPLITUDE)),),
}


def read_plugins(tree: Section) -> tuple[Plugin, ...]:
    plugins = []
    for name, origin in tree.texts("plugins"):
        path = _existing(name, origin)
        plugins.append(Plugin(name=path.name, source=read_text(path)))
    algorithms(tuple(plugins))
    for name in metric_names(plugins)[len(METRICS) :]:
        if is_taken(name) or not name.isidentifier():
            raise InputError(
                f"{tree.origins['plugins']}: METRICS: '{name}' cannot name a metric. Use letters, "
                "digits and _, in a word that the results do not use already."
            )
    return tuple(plugins)


def metric_names(plugins: Iterable[Plugin]) -> list[str]:
    return list(extended(dict.fromkeys(METRICS), "METRICS", plugins, lambda _: None))


def _existing(name: str, origin: Origin) -> Path:
    path = origin.resolve(name)
    if not path.exists():
        raise InputError(f"{origin}: there is no file {path}. Give a path from the study's folder.")
    return path


def _natural_order(path: Path) -> list[str]:
    """drop-2 comes before drop-10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path))]


def _matching(pattern: str, origin: Origin) -> list[Path]:
    folder = origin.file.parent
    if origin.resolve(pattern).is_file():
        return [origin.resolve(pattern)]
    found = [folder / name for name in glob.glob(pattern, root_dir=folder)]  # noqa: PTH207
    return sorted(found, key=_natural_order) or [_existing(pattern, origin)]


def _is_under(key: str, sections: set[KeyPath]) -> bool:
    """A list item that was taken out does not count: the rest of its list is still as written."""
    steps = tuple(key.split("."))
    return any(steps[: len(section)] == section for section in sections)


def _blame(tree: Section, keys: tuple[str, ...]) -> Origin:
    """Where the first of `keys` that is not just a default was written."""
    for key in keys:
        path = [int(step) if step.isdecimal() else step for step in key.split(".")]
        # A list of one may be written as a single value.
        if len(descend(tree, path)) >= len(path) - isinstance(path[-1], int):
            return locate(tree, path)
    return tree.origin._replace(key=keys[0])


class SimulationReader:
    """Builds the simulations of one study. It reads each file once, and collects what is wrong."""

    def __init__(self, plugins: tuple[Plugin, ...], problems: list[str]) -> None:
        self._plugins, self._problems = plugins, problems
        self._read_table, self._read_drop = cache(read_table), cache(read_drop_file)
        self._scene_digest = cache(scene_digest)
        self.notes: list[str] = []
        self.idle = IdleKeys()

    def read(self, tree: Section, doubtful: set[KeyPath]) -> Simulation:
        """`doubtful` keys were wrong and taken out, so findings that involve them are dropped."""
        drops = self._drops(tree)
        if drops:
            tree = self._with_drops(tree, drops)
        tree = with_scene_paths(self._with_tables(tree)).only(SimulationKeys.model_fields)
        doubtful = set(doubtful)
        simulation = validate(Simulation, tree, self._problems, doubtful)
        sources = tuple(drop.source for drop in drops)
        system, findings = in_metres(simulation.system)
        digest = self._scene_digest(system.scene) if system.scene else ""
        simulation = simulation.model_copy(
            update={
                **self._plugins_used(simulation),
                "drop_sources": sources,
                "system": system,
                "scene_digest": digest,
            }
        )
        self.idle.add(tree, simulation)
        for keys, message, is_error in (*findings, *self._findings(simulation)):
            if not any(_is_under(key, doubtful) for key in keys):
                (self._problems if is_error else self.notes).append(
                    f"{_blame(tree, keys)}: {message}"
                )
        return simulation

    def _findings(self, simulation: Simulation) -> Iterator[checks.Finding]:
        yield from checks.check_names(simulation, self._plugins)
        yield from (arrays := list(checks.check_arrays(simulation)))
        yield from checks.check_pilots(simulation)
        yield from checks.check_downlink(simulation)
        yield from check_conventions(simulation.system)
        if not simulation.drop_sources:
            placement = list(checks.check_placement(simulation.system))
            yield from placement
            yield from check_scene(simulation.system)
            if not simulation.system.scene:
                placement += (ranges := list(check_model_range(simulation.system)))
                yield from ranges
            if not any(each.is_error for each in placement + arrays):  # or they would repeat
                yield from check_site_physics(simulation)
        elif simulation.system.scene:
            yield checks.finding(
                "scene", "the links come from drop files already. Keep one or the other."
            )
        elif simulation.drops > (files := len(simulation.drop_sources)):
            message = f"there are only {files} drop files. Lower `drops`, or leave it out."
            yield checks.Finding(("drops",), message)

    def _plugins_used(self, simulation: Simulation) -> dict[str, tuple[Plugin, ...]]:
        """Only these enter a result's identity, so editing another reruns nothing."""

        def defining(**names: Collection[str]) -> tuple[Plugin, ...]:
            return tuple(
                plugin
                for plugin in self._plugins
                if any(tables_of(plugin)[table].keys() & set(x) for table, x in names.items())
            )

        _, estimators, rules = zip(*map(Scheme.parse, simulation.schemes), strict=True)
        return {
            "plugins": defining(
                ESTIMATORS=estimators,
                PHASE_RULES=rules,
                JOINT_RULES=rules,
                COMBINERS=simulation.combiners,
                POWER_RULES=simulation.power_control.rules,
            ),
            "path_loss_plugins": defining(PATH_LOSS_MODELS=[simulation.system.propagation.model]),
            "metric_plugins": tuple(x for x in self._plugins if tables_of(x)["METRICS"]),
        }

    def _with_tables(self, tree: Section) -> Section:
        written = {key: (value, origin) for key, value, origin in tree.leaves() if value}
        for stem, layouts in _TABLES.items():
            if (file_key := f"{stem}_file") not in written:
                continue
            name, origin = written[file_key]
            if any(stem + x.ending in written for x in layouts) or not isinstance(name, str):
                key = stem + layouts[0].ending
                raise InputError(f"{origin}: give either one file here or a list in {key}.")
            layout, rows, notes = self._read_table(_existing(name, origin), layouts)
            key, self.notes = stem + layout.ending, self.notes + notes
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

    def _drops(self, tree: Section) -> list[ReadDrop]:
        drops, problems = [], list[str]()
        for pattern, origin in tree.texts("drop_files"):
            for path in _matching(pattern, origin):
                try:
                    drops.append(read := self._read_drop(path))
                    doubts = check_drop_conventions(
                        drop_in(read.content, read.source.paths, read.source.weak_paths)
                    )
                    self.notes += [f"{path}: {doubt}" for doubt in doubts]
                except InputError as error:
                    problems += error.problems
        if problems:
            raise InputError(*problems)
        return drops

    def _with_drops(self, tree: Section, drops: list[ReadDrop]) -> Section:
        """The drop files' own settings, laid under the study's."""
        first, origin = drops[0], tree.origins["drop_files"]
        users = len(first.content.links.ue_bs)
        for other in drops[1:]:
            if (len(other.content.links.ue_bs), other.source.surfaces, other.content.system) != (
                users,
                first.source.surfaces,
                first.content.system,
            ):
                raise InputError(
                    f"{origin}: {other.source.path} differs from {first.source.path} in `system` "
                    "or in its numbers of UEs and RISs. Give it a scenario of its own."
                )
        implied = merge(
            nested("drops", len(drops), origin), nested("system.users.count", users, origin)
        )
        tree = merge(merge(implied, first.system), tree)
        for key, value, place in tree.leaves():
            if key == "system.users.count" and str(value) != str(users):
                raise InputError(f"{place}: the links are those of {users} UEs. Leave this out.")
        return tree
