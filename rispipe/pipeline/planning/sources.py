"""Digests of the code behind each rule, so that changed code reruns its stage and no other."""

import hashlib
import re
from functools import cache
from pathlib import Path

from rispipe.locations import PACKAGE
from rispipe.version import __version__

# A rule's code is this module and whatever it imports from the package.
ENTRY_MODULES = {
    "buildings": "stages.buildings",
    "trace": "stages.trace",
    "drive_test": "stages.drive_test",
    "placement": "placement.search",
    "geometry": "stages.geometry",
    "correlation": "stages.correlation",
    "tuning": "stages.tuning",
    "estimation": "stages.estimation",
    "spectral_efficiency": "stages.spectral_efficiency",
    "dataset": "stages.dataset",
    "split": "storage.training_data",
    "precision": "analysis.precision",
    "shortcuts": "storage.shortcuts",
    "figure": "figures.render",
    "candidates": "placement.table",
    "fixed_phases": "report.fixed_phases",
    "layer": "sites.latitudes",
    "summary": "report.tables",
    "report": "report.page",
}
# A data set's files are its product, so the code that writes them counts too.
_WRITERS = {"dataset": ["storage.training_data"]}
# A trace takes long, so only the code that finds its paths counts. The settings count through
# their values, and a stored trace opens in every later release.
_NOT_TRACING = ("settings", "storage", "errors.py", "version.py", "arrays.py")
_BEFORE_TRACES = ("buildings", "trace", "drive_test")
# The folder whose files are loaded with no import statement.
_LOADED_BY_NAME = "operations"

_IMPORT = re.compile(r"^\s*from rispipe\.([\w.]+) import (?:\(([^)]*)\)|(.*))", re.MULTILINE)


@cache
def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _file(module: str) -> Path:
    return PACKAGE.joinpath(*module.split(".")).with_suffix(".py")


@cache
def _imported_by(path: Path) -> tuple[Path, ...]:
    named = []
    for module, *names in _IMPORT.findall(_text(path)):
        named += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", " ".join(names)))]
    return tuple(filter(Path.is_file, map(_file, named)))


def source_files(rule: str) -> list[Path]:
    found = set()
    waiting = [_file(module) for module in (ENTRY_MODULES[rule], *_WRITERS.get(rule, ()))]
    while waiting:
        path = waiting.pop()
        if path in found or not path.is_file():
            continue
        if rule in _BEFORE_TRACES and path.relative_to(PACKAGE).parts[0] in _NOT_TRACING:
            continue
        found.add(path)
        waiting.append(path.with_suffix(".html"))
        if path.parent.name == _LOADED_BY_NAME:
            waiting += path.parent.glob("*.py")
        waiting += _imported_by(path)
    return sorted(found)


@cache
def code_digest(rule: str) -> str:
    digest = hashlib.sha256()
    for path in source_files(rule):
        digest.update(_text(path).encode())
    return digest.hexdigest()[:16]


@cache
def engine_version() -> str:
    """What a Dask worker must share with its client."""
    return f"{__version__}+{code_digest('estimation')}"
