"""Reading YAML and JSON into a tree.

Scalars stay text until a setting's type says what they are. So `1e6`, `"100"` and `010` are
numbers where numbers belong, `no` can be a name, and no tag or template is ever run.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from rispipe.errors import InputError
from rispipe.reading.tree import Items, Origin, Section
from rispipe.settings.fields import composed

MAX_VALUES = 500_000
MAX_DEPTH = 32

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_LOOKALIKES = {"\t": "Indent with spaces, not tabs", "\xa0": "Replace the no-break spaces"}
_NULLS = {"", "~", "null", "Null", "NULL"}


class _Builder:
    def __init__(self, events: Iterator[Any], problems: list[str]) -> None:
        self._events = events
        self._problems = problems
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def value(self, event: Any, origin: Origin, depth: int = 0) -> Any:
        before = self._values
        if depth > MAX_DEPTH:
            raise InputError(f"{origin}: is nested over {MAX_DEPTH} deep. Check the brackets.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(f"{origin}: *{event.anchor} is not defined. Define it above.")
            value, size = self._anchors[event.anchor]
            self._count(size, origin)
            return _copy(value, origin, depth)
        self._count(1, origin)
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = Items()
            for item in self._until(yaml.SequenceEndEvent):
                place = origin.child(len(value), item.start_mark.line + 1)
                value.put(self.value(item, place, depth + 1), place)
        else:
            value = self._section(origin, depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _section(self, origin: Origin, depth: int) -> Section:
        section = Section(origin)
        inherited = []
        for event in self._until(yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError(f"{origin._replace(line=line)}: a key must be a plain name.")
            key = composed(event.value.strip())
            place = origin.child(key, line)
            value = self.value(next(self._events), place, depth + 1)
            parents = value if isinstance(value, Items) else [value]
            if key == "<<" and all(isinstance(parent, Section) for parent in parents):
                inherited += parents
            elif key in section:
                first = section.origins[key].line
                self._problems.append(f"{place}: duplicate key, first on line {first}. Remove one.")
            else:
                section.put(key, value, place)
        for parent in inherited:
            for key in [key for key in parent if key not in section]:
                section.put(key, parent[key], origin.child(key, parent.origins[key].line))
        return section

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _count(self, values: int, origin: Origin) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise InputError(
                f"{origin}: with its aliases expanded, the file is over the limit of "
                f"{MAX_VALUES} values. Use fewer aliases, or move long lists to a CSV file."
            )


def _copy(value: Any, origin: Origin, depth: int) -> Any:
    """Copy the value of an alias, so that it has its own key as its origin."""
    if depth > MAX_DEPTH:
        raise InputError(f"{origin}: aliases nest over {MAX_DEPTH} deep. Use fewer.")
    if isinstance(value, Section):
        section = Section(origin)
        for key, item in value.items():
            place = origin.child(key, value.origins[key].line)
            section.put(key, _copy(item, place, depth + 1), place)
        return section
    if isinstance(value, Items):
        items = Items()
        for index, item in enumerate(value):
            place = origin.child(index, value.origins[index].line)
            items.put(_copy(item, place, depth + 1), place)
        return items
    return value


def parse_value(text: str, origin: Origin, problems: list[str]) -> Any:
    """Parse the one document in `text`.

    Duplicate keys go into `problems`, and other errors are raised.
    """
    try:
        events = yaml.parse(text, _LOADER)
        builder = _Builder(events, problems)
        starts = (event for event in events if isinstance(event, yaml.DocumentStartEvent))
        documents = [builder.value(next(events), origin) for _ in starts]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
        cause = getattr(error, "problem", None) or getattr(error, "reason", error)
        nearby = "".join(text.split("\n")[max(line - 2, 0) : line])
        fixes = [fix for character, fix in _LOOKALIKES.items() if character in nearby]
        fix = fixes[0] if fixes else "Check indents, brackets and quotes"
        raise InputError(f"{origin._replace(line=line)}: bad syntax: {cause}. {fix}.") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise InputError(f"{origin}: holds several documents. Remove the `---` between them.")
    return documents[0] if documents else None


def parse_file(text: str, path: Path, problems: list[str]) -> Section:
    if _is_json(text):
        text = text.replace("\t", " ")  # JSON may be indented with tabs, which YAML forbids
    tree = parse_value(text, Origin(path), problems)
    if tree is None:
        return Section(Origin(path))
    if not isinstance(tree, Section):
        raise InputError(f"{path}:1: holds no keys. Write it as `key: value` lines.")
    return tree


def _is_json(text: str) -> bool:
    try:
        return isinstance(json.loads(text), dict)
    except (ValueError, RecursionError):
        return False
