"""Parsed settings that remember where each key was written."""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rispipe.locations import BASES
from rispipe.settings.fields import composed
from rispipe.settings.forms import other_forms
from rispipe.settings.metrics import THRESHOLDS
from rispipe.settings.units import other_form

KeyPath = tuple[str | int, ...]
_REPLACED_WHOLE = ("sweep", "what_if")


class Origin(NamedTuple):
    file: Path
    line: int | None = None
    key: str = ""

    def child(self, step: str | int, line: int | None = None) -> "Origin":
        key = f"{self.key}[{step}]" if isinstance(step, int) else f"{self.key}.{step}".lstrip(".")
        return Origin(self.file, line or self.line, key)

    def resolve(self, path: str) -> Path:
        """Resolve a path relative to the file in which it was written."""
        return self.file.parent / Path(path).expanduser()

    @property
    def is_default(self) -> bool:
        """Whether it is in one of the shipped bases, and so was not written by the user."""
        return self.file in BASES

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else str(self.file)
        return f"{place}: {self.key}" if self.key else place


OVERRIDES = Origin(Path("--config"))


class Section(dict[str, Any]):
    """A mapping, with the origin of each key."""

    def __init__(self, origin: Origin) -> None:
        super().__init__()
        self.origin = origin
        self.origins: dict[str, Origin] = {}

    def put(self, key: str, value: Any, origin: Origin) -> None:
        self[key] = value
        self.origins[key] = origin

    def only(self, keys: Container[str]) -> "Section":
        kept = Section(self.origin)
        for key in self:
            if key in keys:
                kept.put(key, self[key], self.origins[key])
        return kept

    def written_where(self, keep: Callable[[Origin], bool]) -> "Section":
        """Return the values whose origins pass `keep`, with the sections around them."""
        kept = Section(self.origin)
        for key, value in self.items():
            if isinstance(value, Section) and value and key not in _REPLACED_WHOLE:
                if inner := value.written_where(keep):
                    kept.put(key, inner, self.origins[key])
            elif keep(self.origins[key]):
                kept.put(key, value, self.origins[key])
        return kept

    def section(self, key: str) -> "Section":
        """Return the section under `key`, which is empty if it was left out."""
        value = self.get(key)
        return value if isinstance(value, Section) else Section(self.origins.get(key, self.origin))

    def texts(self, key: str) -> list[tuple[str, Origin]]:
        """Return the text or list of texts under `key`, each with its origin."""
        value = self.get(key)
        if isinstance(value, Items):
            return list(zip(value, value.origins, strict=True))
        return [(value, self.origins[key])] if value else []

    def leaves(self, prefix: str = "") -> Iterator[tuple[str, Any, Origin]]:
        """Yield every value that is not a section, with its dotted key."""
        for key, value in self.items():
            if isinstance(value, Section):
                yield from value.leaves(f"{prefix}{key}.")
            else:
                yield prefix + key, value, self.origins[key]


class Items(list[Any]):
    """A list, with the origin of each item."""

    def __init__(self) -> None:
        super().__init__()
        self.origins: list[Origin] = []

    def put(self, value: Any, origin: Origin) -> None:
        self.append(value)
        self.origins.append(origin)


def from_python(value: Any, origin: Origin) -> Any:
    """Plain data as if it had been read from a file, in which every scalar is text or null."""
    if isinstance(value, Section | Items) or value is None:
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        section = Section(origin)
        for key, item in value.items():
            place = origin.child(str(key))
            section.put(composed(str(key)), from_python(item, place), place)
        return section
    if isinstance(value, list | tuple | range):
        items = Items()
        for index, item in enumerate(value):
            items.put(from_python(item, origin.child(index)), origin.child(index))
        return items
    return str(value)


def nested(key: str, value: Any, origin: Origin) -> Section:
    """Build a section that holds `value` under a dotted key."""
    first, _, rest = key.partition(".")
    section = Section(origin)
    section.put(first, nested(rest, value, origin) if rest else value, origin)
    return section


def merge(base: Section, override: Section, in_system: bool = False) -> Section:
    """Lay `override` over `base`, key by key. Lists, sweeps and cases are replaced whole.

    A key also replaces the other ways to give its setting, as `compass_deg` does `boresight_deg`.
    """
    merged = base.only(base)
    for key, value in override.items():
        replaced = set(THRESHOLDS) - {key} if key in THRESHOLDS else {other_form(key)}
        if in_system and value is not None:
            replaced |= other_forms(key)
        for other in replaced - override.keys():
            merged.pop(other, None)
        if isinstance(base.get(key), Section):
            if value is None:
                continue
            if value == "remove":
                del merged[key]
                continue
            if isinstance(value, Section) and key not in _REPLACED_WHOLE:
                value = merge(base[key], value, in_system or key == "system")
        merged.put(key, value, override.origins[key])
    return merged


def laid_under(defaults: Section, tree: Section) -> Section:
    """Fill in what `tree` leaves out. The result keeps the origin of `tree`."""
    merged = merge(defaults, tree)
    merged.origin = tree.origin
    return merged


def descend(root: Section, path: Sequence[str | int]) -> list[tuple[Any, str | int]]:
    """List the (container, step) pairs along as much of `path` as was written."""
    trail: list[tuple[Any, str | int]] = []
    node: Any = root
    for step in path:
        in_list = isinstance(node, Items) and isinstance(step, int) and step < len(node)
        if not (in_list or (isinstance(node, Section) and step in node)):
            break
        trail.append((node, step))
        node = node[step]
    return trail


def locate(root: Section, path: Sequence[str | int]) -> Origin:
    """Find where `path` was written, or else the nearest section around it."""
    trail = descend(root, path)
    if not trail:
        return root.origin
    container, step = trail[-1]
    origin: Origin = container.origins[step]
    return origin
