"""Copies of settings that lack some keys. Code that reads a missing key fails at once."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel

Model = TypeVar("Model", bound=BaseModel)
# Each step of a dotted key leads to the steps after it. The last one leads to True.
KeyTree = dict[str, Any]


def key_tree(keys: Iterable[str]) -> KeyTree:
    """Nest dotted keys, in the form that Pydantic's `include` and `exclude` take."""
    tree: KeyTree = {}
    for key in sorted(keys, reverse=True):  # so that a whole section comes after its keys
        *sections, last = key.split(".")
        branch = tree
        for section in sections:
            branch = branch.setdefault(section, {})
        branch[last] = True
    return tree


def _pruned(section: Any, tree: KeyTree, keeps_named: bool) -> Any:
    if section is None:
        return None
    kept = {}
    for key, value in (section if isinstance(section, dict) else vars(section)).items():
        if isinstance(branch := tree.get(key), dict):
            kept[key] = _pruned(value, branch, keeps_named)
        elif bool(branch) == keeps_named:
            kept[key] = value
    if isinstance(section, dict):
        return kept
    copy = section.model_copy()
    vars(copy).clear()
    vars(copy).update(kept)
    return copy


def only(settings: Model, keys: Iterable[str]) -> Model:
    """Keep those dotted keys, and nothing else."""
    view: Model = _pruned(settings, key_tree(keys), keeps_named=True)
    return view


def without(settings: Model, keys: Iterable[str]) -> Model:
    """Keep all but those dotted keys."""
    view: Model = _pruned(settings, key_tree(keys), keeps_named=False)
    return view


def with_values(settings: Model, values: Mapping[str, Any]) -> Model:
    """Replace dotted keys, and check nothing. A section that is None stays so."""

    def replaced(section: Any, value: Any, first: str, *rest: str) -> Any:
        if section is None:
            return None
        inner = replaced(getattr(section, first), value, *rest) if rest else value
        return section.model_copy(update={first: inner})

    for key, value in values.items():
        settings = replaced(settings, value, *key.split("."))
    return settings
