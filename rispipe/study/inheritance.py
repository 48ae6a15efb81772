"""Laying a study over the studies that it extends."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from rispipe.errors import InputError, suggest
from rispipe.locations import shipped_studies
from rispipe.reading.text import read_text
from rispipe.reading.tree import Origin, Section, laid_under, merge
from rispipe.reading.validation import check_version
from rispipe.reading.yaml_reader import parse_file
from rispipe.version import STUDY_FORMAT

_NEVER_INHERITED = ("name", "reproduces")
_DEEPEST = 64


def find_study(name: str | Path, origin: Origin | None = None) -> Path:
    """Return the file of that name, or else the shipped study of that name."""
    path = origin.resolve(str(name)) if origin else Path(name)
    shipped = shipped_studies()
    if path.is_file() or (path.exists() and str(name) not in shipped):
        return path
    if str(name) in shipped:
        return shipped[str(name)]
    where = f"{origin}: there is no file {path}" if origin else f"{path}: there is no such file"
    raise InputError(
        f"{where}. Check the path, or name a shipped study. {suggest(str(name), shipped)}"
    )


def parents_of(tree: Section) -> list[tuple[str, Origin]]:
    """List the names under `extends`. Anything but names is left for the validation to refuse."""
    written = tree.get("extends")
    names = written if isinstance(written, list) else [written]
    return tree.texts("extends") if all(isinstance(name, str) for name in names) else []


@dataclass
class Inheritance:
    """Reads one study, with every file that it extends."""

    problems: list[str]
    versions: list[object] = field(default_factory=list)  # that its files state
    _read: list[Path] = field(default_factory=list)

    def read(self, path: Path, children: tuple[Path, ...] = ()) -> Section:
        """Read a file. `children` are the files that extend it, directly or not."""
        tree = parse_file(read_text(path), path, self.problems)
        self._read.append(path.resolve())
        return self.over_parents(tree, (*children, path))

    def over_parents(self, tree: Section, chain: tuple[Path, ...] = ()) -> Section:
        """Lay `tree` over its parents, each of which is laid over those listed before it."""
        check_version(tree, STUDY_FORMAT)
        self.versions.append(tree.get("version"))
        if not (parents := parents_of(tree)):
            return tree
        del tree["extends"]
        inherited = Section(tree.origin)
        first = len(self._read)
        for name, origin in parents:
            path = find_study(name, origin)
            if path.resolve() in [each.resolve() for each in chain] or len(chain) > _DEEPEST:
                loop = " -> ".join(map(str, (*chain, path)))
                raise InputError(f"{origin}: this is a loop: {loop}. Remove one `extends`.")
            applied = set(self._read[first:])
            inherited = _with_parent(inherited, self.read(path, chain), applied)
        for key in _NEVER_INHERITED:
            inherited.pop(key, None)
        return merge(inherited, tree)


def _with_parent(inherited: Section, parent: Section, applied: set[Path]) -> Section:
    """Lay `parent` over `inherited`, without undoing what was changed in a base that they share."""
    is_applied = cache(lambda file: file.resolve() in applied)
    shared = parent.written_where(lambda origin: is_applied(origin.file))
    own = parent.written_where(lambda origin: not is_applied(origin.file))
    return merge(laid_under(shared, inherited), own)
