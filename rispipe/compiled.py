"""Compile kernels with Numba, and cache them on disk."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from llvmlite import binding
from numba.core import caching, event

from rispipe.locations import cache_folders, can_keep_in

Function = TypeVar("Function", bound=Callable[..., Any])

# A process that is stopped while it compiles holds the others up for no longer than this.
_LOCK_SECONDS = 120


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield from cache_folders()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _digest_of(file: str) -> str:
    return _digest(Path(file).read_text(encoding="utf-8"))


class ByContent(caching.UserProvidedCacheLocator):
    """Keys Numba's cache by a file's text, so that all clones and installations share it."""

    @classmethod
    def get_suitable_cache_subpath(cls, file: str) -> str:
        # Numba's index ignores whether bounds are checked.
        return f"{Path(file).stem}-{_digest_of(file)}-{os.environ.get('NUMBA_BOUNDSCHECK', 0)}"

    def get_source_stamp(self) -> str:
        return "in the path"


@cache
def cache_folder() -> Path | None:
    """Return the first cache folder that is writable and this user's own, with one part for each
    kind of CPU.
    """
    kind = binding.get_host_cpu_name()
    with suppress(RuntimeError):
        kind += binding.get_host_cpu_features().flatten()
    name = _digest(f"{kind} {numba.__version__} {_digest_of(__file__)}")
    for parent in _candidates():
        if can_keep_in(parent) and can_keep_in(parent / name):
            event.register("numba:compiler_lock", _OneAtATime(parent / name))
            event.register("numba:compile", _Announcement(parent / name))
            return parent / name
    return None


class _OneAtATime(event.Listener):
    """Processes that write Numba's cache at once can leave its index pointing at the wrong code.

    So one compiles, and the others wait and then load.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / "lock"
        self._locks: dict[int, FileLock] = {}  # a forked process needs its own

    def on_start(self, event: object) -> None:
        if os.getpid() not in self._locks:
            self._locks[os.getpid()] = FileLock(self._path, fallback_to_soft=False)
        with suppress(OSError, NotImplementedError):  # a time-out, or no locks on this disk
            self._locks[os.getpid()].acquire(_LOCK_SECONDS, poll_interval=0.01)

    def on_end(self, event: object) -> None:
        self._locks[os.getpid()].release()


class _Announcement(event.Listener):
    def __init__(self, folder: Path) -> None:
        self._mark = folder / "announced"

    def on_start(self, event: object) -> None:
        with suppress(OSError):
            self._mark.touch(exist_ok=False)
            print("rispipe: compiling kernels, once: about half a minute", file=sys.stderr)

    def on_end(self, event: object) -> None:
        pass


def _compiled(function: Function, *liberties: str) -> Function:
    settings: Any = numba.config
    folder = cache_folder()
    others = settings.CACHE_DIR, settings.CACHE_LOCATOR_CLASSES
    settings.CACHE_DIR = str(folder or "")
    settings.CACHE_LOCATOR_CLASSES = f"{__name__}.{ByContent.__name__}"
    try:
        compiler = numba.njit(
            cache=folder is not None, nogil=True, error_model="numpy", fastmath=set(liberties)
        )
        return cast(Function, compiler(function))
    finally:
        settings.CACHE_DIR, settings.CACHE_LOCATOR_CLASSES = others


def kernel(function: Function) -> Function:
    """Compile with Numba, cached on disk. Sums may be reordered, but NaN and inf stay intact."""
    return _compiled(function, "contract", "reassoc", "nsz")


def ordered_kernel(function: Function) -> Function:
    """Compile a kernel whose sums keep their order."""
    return _compiled(function, "contract")
