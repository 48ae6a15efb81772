"""Sionna RT, kept in a process of its own: with the wrong LLVM it aborts without a word."""

import os
import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from rispipe.errors import InputError, RispipeError
from rispipe.sites.tracing.scene_files import sionna_version

Result = TypeVar("Result")

NOT_INSTALLED = "tracing a scene needs Sionna RT. Install it with: pip install sionna-rt trimesh"
LLVM_VARIABLE = "DRJIT_LIBLLVM_PATH"
_GC_THRESHOLD = 50_000  # importing makes no garbage, yet sets off many collections
_DONE = b"rispipe: done"
_OLDEST_LLVM = 17
_OLDEST_SIONNA = (2, 1)
_LLVM_FILES = (
    "usr/lib/*/libLLVM-*.so*",
    "usr/lib/*/libLLVM.so.*",
    "usr/lib64/libLLVM*.so*",
    "opt/homebrew/opt/llvm@*/lib/libLLVM-*.dylib",
)


def is_installed() -> bool:
    """Say whether Sionna RT is installed, without importing any of Sionna."""
    sionna = find_spec("sionna")
    if not (sionna and find_spec("trimesh")):
        return False
    return PathFinder.find_spec("rt", sionna.submodule_search_locations or []) is not None


def environment() -> dict[str, str]:
    """Return an environment that names a recent LLVM, unless the user has named one."""
    found = {
        int(version[1]): str(path)
        for pattern in _LLVM_FILES
        for path in Path("/").glob(pattern)
        if (version := re.search(r"LLVM\D*(\d+)", path.name)) and int(version[1]) >= _OLDEST_LLVM
    }
    return ({LLVM_VARIABLE: found[max(found)]} if found else {}) | dict(os.environ)


class _Helper:
    """A process that serves calls until its input closes."""

    def __init__(self, folder: Path) -> None:
        self._exchange = folder / "exchange"
        self._log = folder / "log"
        self.environment = environment()
        script = f"import gc, sys; gc.set_threshold({_GC_THRESHOLD}); sys.path = {sys.path!r}; "
        script += f"from {__name__} import main; main()"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-c", script, str(self._exchange)],
                env=self.environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                bufsize=0,
            )

    def __call__(self, function: Callable[..., Any], *arguments: Any) -> Any:
        assert self.process.stdin
        assert self.process.stdout
        self._exchange.write_bytes(pickle.dumps((function, arguments)))
        try:
            with suppress(BrokenPipeError):
                self.process.stdin.write(b"\n")
            if any(line.rstrip().endswith(_DONE) for line in self.process.stdout):
                return pickle.loads(self._exchange.read_bytes())
        except BaseException:  # its late answer would be taken for the next call's
            self.process.kill()
            self.process.wait()
            raise
        status = f"status {self.process.wait()}"
        said = (self._log.read_text(errors="replace").strip().splitlines() or [status])[-1]
        raise RispipeError(
            f"Sionna RT stopped ({said[:300]}). On a CPU it needs LLVM 19 or so. Install it "
            "with `apt-get install libllvm19` or `brew install llvm@19`, and if need be name "
            f"the library in {LLVM_VARIABLE}. If memory ran out, lower system.scene.rays."
        )


_kept: ContextVar[tuple[ExitStack, list[_Helper]] | None] = ContextVar("kept", default=None)


@contextmanager
def one_process() -> Iterator[None]:
    """Let the calls inside share one process, which saves seconds on each."""
    with ExitStack() as stack:
        if not _kept.get():
            stack.callback(_kept.reset, _kept.set((stack, [])))
        yield


def _helper() -> _Helper:
    kept = _kept.get()
    assert kept
    (stack, started) = kept
    library = environment().get(LLVM_VARIABLE)
    for helper in started:
        if helper.process.poll() is None and helper.environment.get(LLVM_VARIABLE) == library:
            return helper
    started.append(_Helper(Path(stack.enter_context(tempfile.TemporaryDirectory()))))
    stack.enter_context(started[-1].process)
    return started[-1]


def in_sionna(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call `function` in the tracer's process, where it may import Sionna."""
    if not is_installed():
        raise InputError(f"system.scene: {NOT_INSTALLED}")
    if (version := sionna_version()) and tuple(map(int, version.split(".")[:2])) < _OLDEST_SIONNA:
        raise InputError(
            f"system.scene: Sionna RT {version} is too old. Run: pip install -U sionna-rt"
        )
    with one_process():
        outcome: Result | InputError = _helper()(function, *arguments)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def main() -> None:
    """Serve calls.

    Each line of input names a file with a call, which is overwritten with the outcome.
    """
    exchange = Path(sys.argv[1])
    for _ in sys.stdin:
        function, arguments = pickle.loads(exchange.read_bytes())
        try:
            outcome = function(*arguments)
        except InputError as error:
            outcome = error
        exchange.write_bytes(pickle.dumps(outcome))
        print(_DONE.decode(), flush=True)
    os._exit(0)  # unloading Sionna takes long
