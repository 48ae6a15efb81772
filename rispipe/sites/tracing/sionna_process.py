"""Sionna RT, kept in a process of its own: with the wrong LLVM it aborts without a word."""

import importlib.util
import os
import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from rispipe.errors import InputError, RispipeError
from rispipe.sites.tracing.scene_files import sionna_version

Result = TypeVar("Result")

NOT_INSTALLED = "tracing a scene needs Sionna RT. Install it with: pip install sionna-rt trimesh"
LLVM_VARIABLE = "DRJIT_LIBLLVM_PATH"
_OLDEST_LLVM, _OLDEST_SIONNA = 17, (2, 1)
_LLVM_FILES = (
    *("usr/lib/*/libLLVM-*.so*", "usr/lib/*/libLLVM.so.*", "usr/lib64/libLLVM*.so*"),
    "opt/homebrew/opt/llvm@*/lib/libLLVM-*.dylib",
)


def is_installed() -> bool:
    return all(map(importlib.util.find_spec, ("sionna", "sionna.rt", "trimesh")))


def environment() -> dict[str, str]:
    """With a recent LLVM named, unless the user has named one: the default may be too old."""
    found = {
        int(version[1]): str(path)
        for pattern in _LLVM_FILES
        for path in Path("/").glob(pattern)
        if (version := re.search(r"LLVM\D*(\d+)", path.name)) and int(version[1]) >= _OLDEST_LLVM
    }
    return ({LLVM_VARIABLE: found[max(found)]} if found else {}) | dict(os.environ)


def in_sionna(function: Callable[..., Result], *arguments: Any) -> Result:
    """`function` may import Sionna."""
    if not is_installed():
        raise InputError(f"system.scene: {NOT_INSTALLED}")
    if (version := sionna_version()) and tuple(map(int, version.split(".")[:2])) < _OLDEST_SIONNA:
        raise InputError(
            f"system.scene: Sionna RT {version} is too old. Run: pip install -U sionna-rt"
        )
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder, "exchange")
        exchange.write_bytes(pickle.dumps((function, arguments)))
        script = f"import sys; sys.path = {sys.path!r}; from {__name__} import main; main()"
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
        outcome: Result | InputError = pickle.loads(exchange.read_bytes())
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def main() -> None:
    """Reads the call from the file named, and writes the outcome over it."""
    exchange = Path(sys.argv[1])
    function, arguments = pickle.loads(exchange.read_bytes())
    try:
        outcome = function(*arguments)
    except InputError as error:
        outcome = error
    exchange.write_bytes(pickle.dumps(outcome))
