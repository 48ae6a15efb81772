"""Digests of the code behind each stage, so that changed code reruns its stage and no other.

A file counts through its syntax tree without docstrings, so its comments and layout do not.
"""

import ast
import json
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from rispipe.errors import RispipeError
from rispipe.graph.identity import digest
from rispipe.graph.stages import ESTIMATION, Stage
from rispipe.locations import PACKAGE, cache_folders, can_keep_in
from rispipe.storage.atomic import write_text
from rispipe.version import __version__

# A trace takes long, so only the code that finds its paths counts. The settings count through
# their values, and a stored trace opens in every later release.
_NOT_TRACING = (
    "settings",
    "storage",
    *(f"{x}.py" for x in ("arrays", "compiled", "errors", "shapefiles", "version")),
)
# The folders whose files are loaded with no import statement.
_LOADED_BY_NAME = ("operations", "kinds")


class _Syntax(NamedTuple):
    digest: str
    imports: list[str]  # dotted names within the package, of which some are not modules


def _is_docstring(statement: object) -> bool:
    """Say whether a statement is text that stands alone, which includes a field's docstring."""
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _syntax_of(text: str) -> _Syntax:
    tree = ast.parse(text)
    imports = []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            imports += [str(node.module), *(f"{node.module}.{x.name}" for x in node.names)]
        elif isinstance(node, ast.Import):
            imports += [x.name for x in node.names]
        elif isinstance(body := getattr(node, "body", None), list):
            body[:] = [statement for statement in body if not _is_docstring(statement)]
    own = [name.removeprefix("rispipe.") for name in imports if name.startswith("rispipe.")]
    return _Syntax(digest(ast.unparse(tree)), own)


@cache
def _syntaxes(package: Path) -> dict[Path, _Syntax]:
    """Read all files at once. Parsing them takes seconds, so each text's outcome is kept."""
    name = digest(sys.version + Path(__file__).read_text(encoding="utf-8"))
    kept = next((x / f"syntax-{name}.json" for x in cache_folders() if can_keep_in(x)), None)
    known = json.loads(kept.read_bytes()) if kept and kept.exists() else {}
    syntaxes = {}
    known_before = len(known)
    for path in package.rglob("[!.]*.py"):
        key = digest(text := path.read_text(encoding="utf-8"))
        if key not in known:
            known[key] = _syntax_of(text)
        syntaxes[path] = _Syntax(*known[key])
    if kept and len(known) > known_before:
        with suppress(RispipeError):  # which only costs the next run that time again
            write_text(kept, json.dumps(known))
    pages = package.rglob("[!.]*.html")
    return syntaxes | {x: _Syntax(digest(x.read_text(encoding="utf-8")), []) for x in pages}


def source_files(stage: Stage, package: Path = PACKAGE) -> list[Path]:
    """List the stage's module, all that it imports from the package, and any page template."""

    def file_of(module: str) -> Path:
        return package.joinpath(*module.split(".")).with_suffix(".py")

    syntaxes = _syntaxes(package)
    found = set()
    waiting = [file_of(stage.module)]
    while waiting:
        path = waiting.pop()
        if path in found or path not in syntaxes:
            continue
        if stage.is_on_scene and path.relative_to(package).parts[0] in _NOT_TRACING:
            continue
        found.add(path)
        waiting += map(file_of, syntaxes[path].imports)
        if path.with_suffix(".html").exists():  # a template, which may include those beside it
            waiting += path.parent.glob("[!.]*.html")
        if path.parent.name in _LOADED_BY_NAME:
            waiting += path.parent.glob("*.py")
    return sorted(found)


@cache
def code_digest(stage: Stage, package: Path = PACKAGE) -> str:
    return digest(" ".join(_syntaxes(package)[x].digest for x in source_files(stage, package)))


def engine_version() -> str:
    """Return what a Dask worker must share with its client."""
    return f"{__version__}+{code_digest(ESTIMATION)}"
