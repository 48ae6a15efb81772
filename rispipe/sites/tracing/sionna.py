"""Sionna RT, kept in a process of its own: with the wrong LLVM it aborts without a word."""

import importlib.util
import os
import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rispipe.arrays import Array
from rispipe.errors import InputError, RispipeError
from rispipe.settings.system import System
from rispipe.sites.tracing.tracer import Pool

NOT_INSTALLED = 'tracing a scene needs Sionna RT. Install it with: pip install "rispipe[trace]"'
LLVM_VARIABLE = "DRJIT_LIBLLVM_PATH"
_OLDEST_LLVM = 17
_LLVM_FILES = (
    *("usr/lib/*/libLLVM-*.so*", "usr/lib/*/libLLVM.so.*", "usr/lib64/libLLVM*.so*"),
    "opt/homebrew/opt/llvm@*/lib/libLLVM-*.dylib",
)


def is_installed() -> bool:
    return bool(importlib.util.find_spec("sionna") and importlib.util.find_spec("sionna.rt"))


def environment() -> dict[str, str]:
    """With a recent LLVM named, unless the user has named one: the default may be too old."""
    found = {
        int(version[1]): str(path)
        for pattern in _LLVM_FILES
        for path in Path("/").glob(pattern)
        if (version := re.search(r"LLVM\D*(\d+)", path.name)) and int(version[1]) >= _OLDEST_LLVM
    }
    return ({LLVM_VARIABLE: found[max(found)]} if found else {}) | dict(os.environ)


def _call(system: System, method: str, *arguments: Any) -> Any:
    if not is_installed():
        raise InputError(f"system.scene: {NOT_INSTALLED}")
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder, "exchange")
        exchange.write_bytes(pickle.dumps((system, method, arguments)))
        script = (
            f"import sys; sys.path = {sys.path!r}; from {__package__}.sionna_scene import main; "
            "main()"
        )
        command = [sys.executable, "-c", script, str(exchange)]
        done = subprocess.run(
            command, env=environment(), capture_output=True, text=True, errors="replace"
        )
        if done.returncode:
            said = (done.stderr.strip().splitlines() or [f"status {done.returncode}"])[-1]
            raise RispipeError(
                f"Sionna RT stopped ({said[:300]}). On a CPU it needs LLVM 19 or so. Install it "
                "with `apt-get install libllvm19` or `brew install llvm@19`, and if need be name "
                f"the library in {LLVM_VARIABLE}. If memory ran out, lower system.scene.rays."
            )
        outcome = pickle.loads(exchange.read_bytes())
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


class Sionna:
    def pool(self, system: System) -> Pool:
        return Pool(*_call(system, "pool"))

    def check_arrays(self, system: System) -> None:
        _call(system, "check_arrays")

    def paths(
        self, system: System, points: Array, array: Array, rays: Sequence[int]
    ) -> list[list[Array]]:
        return list(_call(system, "paths", points, array, rays))
