"""Running a plugin's source, here or on a worker that has only been sent its files."""

import hashlib
import os
import pickle
import sys
import tempfile
import traceback
import types
import uuid
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path
from typing import Any, NamedTuple

from rispipe.errors import InputError
from rispipe.plugins.watching import own_modules, watching
from rispipe.settings.simulation import Plugin

_modules: dict[Plugin, object] = {}  # each has the plugin's tables as attributes
_held: dict[str, Plugin] = {}
_copies: list[tempfile.TemporaryDirectory[str]] = []  # which last as long as the process


def place_of(plugin: Plugin, error: Exception) -> str:
    """Find the user's own file and line behind an error, which are those that can be mended."""
    frames = traceback.extract_tb(error.__traceback__)
    file = plugin.name if plugin.path else frames[min(1, len(frames) - 1)].filename
    lines = [frame.lineno or 1 for frame in frames if frame.filename == file]
    return f"{file}:{lines[-1] if lines else getattr(error, 'lineno', 1)}"


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _run(plugin: Plugin, path: Path, imported: set[Path]) -> types.ModuleType:
    module = types.ModuleType(f"rispipe_plugin_{abs(hash(plugin))}")
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        with own_modules(path.parent) as files:
            module.__file__ = str(path)
            exec(compile(plugin.source, plugin.name, "exec"), module.__dict__)
    except Exception as error:
        raise InputError(
            f"{place_of(plugin, error)}: {type(error).__name__}: {error}. Mend that line."
        ) from None
    imported |= files
    return module


def _location(plugin: Plugin) -> Path:
    return Path(os.path.abspath(plugin.path))  # noqa: PTH100


def read_plugin(path: Path, source: str) -> Plugin:
    """Load a plugin for the first time, and note what else it reads."""
    plugin = Plugin(name=path.name, path=str(path), source=source)
    here = _location(plugin)
    imported: set[Path] = set()
    with watching(here, imported) as read:
        module = _run(plugin, here, imported)
    files = sorted((os.path.relpath(file, here.parent), _digest(file)) for file in read)
    plugin = plugin.model_copy(update={"files": tuple(files)})
    _modules[plugin] = module
    return plugin


def hold_functions(tables: Mapping[str, Any]) -> str:
    """Keep tables of functions that have no file, and return a name for a study's `plugins`.

    Nothing shows whether such a function has changed, so each call gives a new name.
    """
    name = f"functions-{uuid.uuid4().hex}"
    _held[name] = plugin = Plugin(name="plugins", path="", source=name)
    _modules[plugin] = types.SimpleNamespace(**tables)
    return name


def held_plugin(name: str) -> Plugin | None:
    return _held.get(name)


def _unchanged_files(plugin: Plugin) -> list[Path]:
    files = []
    for name, digest in plugin.files:
        files.append(path := Path(os.path.normpath(_location(plugin).parent / name)))
        if not path.is_file() or _digest(path) != digest:
            raise InputError(f"{path}: changed after the study was read. Run it again.")
    return files


def module_of(plugin: Plugin) -> object:
    if plugin not in _modules:
        _unchanged_files(plugin)
        _modules[plugin] = _run(plugin, _location(plugin), set())
    return _modules[plugin]


class Parcel(NamedTuple):
    """A plugin with all that it reads, by paths from a folder that holds it all."""

    plugin: Plugin
    path: str
    working_folder: str
    contents: Mapping[str, bytes]
    functions: bytes = b""  # pickled, if it has no file

    @classmethod
    def of(cls, plugin: Plugin) -> "Parcel":
        plugin = plugin.code
        if not plugin.path:
            import cloudpickle  # which Dask uses for functions too

            return cls(plugin, "", "", {}, cloudpickle.dumps(module_of(plugin)))
        here, files = _location(plugin), _unchanged_files(plugin)
        top = os.path.commonpath([here.parent, *files, *([Path.cwd()] if files else [])])
        contents = {os.path.relpath(x, top): x.read_bytes() for x in files}
        path = os.path.relpath(here, top)
        working_folder = os.path.relpath(Path.cwd(), top) if files else "."
        return cls(plugin, path, working_folder, contents | {path: plugin.source.encode()})

    def unpack(self, folder: Path) -> Path:
        """Write the files into `folder`, and return the plugin's own."""
        for name, content in self.contents.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        return folder / self.path

    def load(self) -> None:
        """Load the plugin from a copy of its files, as a worker does."""
        if self.plugin in _modules:
            return
        if self.functions:
            _modules[self.plugin] = pickle.loads(self.functions)
            return
        _copies.append(copy := tempfile.TemporaryDirectory())
        path = self.unpack(Path(copy.name))
        (working_folder := Path(copy.name, self.working_folder)).mkdir(parents=True, exist_ok=True)
        with chdir(working_folder):
            _modules[self.plugin] = _run(self.plugin, path, set())
