"""Finding the files and the user's own modules that a plugin reads while it loads."""

import ast
import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any

from rispipe.locations import PACKAGE

# Compiled libraries open these without Python's knowledge, so they are found by their names.
_OPENED_UNSEEN = (".nc", ".nc4", ".h5", ".hdf5", ".mat", ".onnx", ".safetensors", ".pt")

_opened: ContextVar[set[Path] | None] = ContextVar("opened", default=None)
_imported_by_plugins: set[str] = set()


@cache
def _not_the_users() -> tuple[str, ...]:
    """List the folders of Python, of rispipe, and of the system's own state."""
    folders = [sysconfig.get_path("stdlib"), sysconfig.get_path("platstdlib"), PACKAGE]
    return tuple(f"{x}{os.sep}" for x in (*folders, "/proc", "/sys", "/dev", "/etc"))


def _is_the_users(file: str) -> bool:
    is_installed = any(f"{os.sep}{kind}-packages{os.sep}" in file for kind in ("site", "dist"))
    return not (is_installed or file.startswith((*_not_the_users(), "<")))


def _is_for_a_library(frame: FrameType | None) -> bool:
    """Tell whether a library is being imported, and reads its own caches and preferences."""
    while frame and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    return not (frame and _is_the_users(frame.f_code.co_filename))


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (opened := _opened.get()) is not None:
        file, _, flags = arguments
        is_read = not isinstance(file, int) and not flags & (os.O_WRONLY | os.O_CREAT)
        if is_read and not _is_for_a_library(sys._getframe(1)):
            opened.add(Path(os.fsdecode(file)).absolute())


@cache
def _start_listening() -> None:
    """Python never removes such a hook, so it is added only once a study has a plugin."""
    sys.addaudithook(_hear)


@contextmanager
def own_modules(folder: Path) -> Iterator[set[Path]]:
    """Let a plugin import the modules beside it, each as it is now, and collect their files."""

    def file_of(name: str) -> str:
        return str(getattr(sys.modules.get(name), "__dict__", {}).get("__file__") or "<none>")

    inside = f"{folder}{os.sep}"

    def is_beside(name: str) -> bool:
        file = file_of(name)
        return file.startswith(inside) and _is_the_users(file) and name != "__main__"

    names = [name for name in list(sys.modules) if name in _imported_by_plugins or is_beside(name)]
    earlier = {name: sys.modules.pop(name) for name in names}
    before = set(sys.modules)
    files: set[Path] = set()
    sys.path.append(str(folder))
    sys.path_importer_cache.pop(str(folder), None)
    # Python dates its cached bytecode in whole seconds, and so could miss a quick edit.
    kept, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield files
    finally:
        sys.dont_write_bytecode = kept
        sys.path.remove(str(folder))
        own = {name for name in sys.modules.keys() - before if _is_the_users(file_of(name))}
        _imported_by_plugins.update(own)
        files.update(Path(file_of(name)) for name in own)
        for name, module in earlier.items():
            sys.modules.setdefault(name, module)


def _named_in(code: Path) -> Iterator[Path]:
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(code.read_bytes())):
            text = node.value if isinstance(node, ast.Constant) else None
            if isinstance(text, str) and text.endswith(_OPENED_UNSEEN):
                yield from (code.parent / text, Path(text).absolute())


@contextmanager
def watching(plugin: Path, modules: set[Path]) -> Iterator[set[Path]]:
    """Collect the user's files that are read inside. `modules` is complete by the end."""
    _start_listening()
    files: set[Path] = set()
    token = _opened.set(files)
    try:
        yield files
    finally:
        _opened.reset(token)
    named = [x for code in (plugin, *modules) if code.suffix == ".py" for x in _named_in(code)]
    every = {Path(os.path.normpath(x)) for x in (*files, *modules, *named)} - {plugin}
    files.clear()
    files.update(x for x in every if _is_the_users(str(x)) and x.suffix != ".pyc" and x.is_file())
