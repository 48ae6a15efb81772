"""Validating a tree against a model, with messages that give the line, the key and the fix."""

import typing
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from rispipe.errors import InputError
from rispipe.reading.tree import Items, KeyPath, Section, descend, locate
from rispipe.reading.unknown_keys import fix_for

Model = TypeVar("Model", bound=BaseModel)

_BOUNDS = {
    "greater_than": "Use a value above {gt:g}",
    "greater_than_equal": "Use at least {ge:g}",
    "less_than": "Use a value below {lt:g}",
    "less_than_equal": "Use at most the limit, {le:g}",
}
_FIXES = {
    "too_short": "has too few entries. Give at least {min_length}",
    "too_long": "has too many entries. Give at most {max_length}",
    "string_too_long": "is too long. Use at most {max_length} characters",
    "string_type": "is not text. Write one word or phrase, quoted if it has brackets or colons",
    "string_pattern_mismatch": "has characters that cannot be used. Use letters, digits and .-_",
    "tuple_type": "is not a list. Write it in brackets, as in [a, b]",
    "model_type": "is not a section. Write `key: value` pairs under it",
    "dict_type": "is not a section. Write `key: value` pairs under it",
    "bool_parsing": "is neither true nor false. Write one of them",
    "bool_type": "is neither true nor false. Write one of them",
}


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)


def keys_at(model: type[BaseModel], path: KeyPath) -> list[str]:
    """List the keys allowed in the section at `path`, skipping list indices and entry names."""
    for step in path:
        if isinstance(step, str) and step in model.model_fields:
            model = _model_in(model.model_fields[step].annotation) or model
    return list(model.model_fields)


def dotted_keys(model: type[BaseModel], prefix: str = "") -> list[str]:
    """List every setting under `model`, without looking into lists or named entries."""
    keys = []
    for name, field in model.model_fields.items():
        inner = field.annotation
        if type(None) in typing.get_args(inner):  # an optional section
            inner = typing.get_args(inner)[0]
        if isinstance(inner, type) and issubclass(inner, BaseModel):
            keys += dotted_keys(inner, f"{prefix}{name}.")
        else:
            keys.append(prefix + name)
    return keys


def _explain(error: ErrorDetails, model: type[BaseModel]) -> str:
    kind = error["type"]
    context = error.get("ctx", {})
    value = error["input"]
    path = error["loc"]
    if kind == "extra_forbidden":
        key = str(path[-1])
        allowed = keys_at(model, path[:-1])
        if "." in key:
            return "unknown key. Write each part of a dotted name as a nested section."
        return (
            f"unknown key. {fix_for(key, list(map(str, path[:-1])), allowed, dotted_keys(model))}"
        )
    if kind == "missing":
        if isinstance(path[-1], int):
            return f"has too few entries. Add entry {path[-1] + 1}."
        return f"has no `{path[-1]}`. Add it."
    if value is None:
        return "has no value. Give one, or remove the key."
    if value == "remove" and kind in ("model_type", "dict_type"):
        return "has nothing to remove, since it inherits no such section. Delete the key."
    if kind == "value_error":
        message = str(context["error"])
        return message if message.endswith((".", "?")) else f"{message}."
    if kind == "literal_error":
        return f"'{value}' is not allowed. Choose from {context['expected']}."
    if kind in _BOUNDS:
        return f"{value} is out of range. {_BOUNDS[kind].format(**context)}."
    return f"{_FIXES[kind].format(**context) if kind in _FIXES else error['msg']}."


def validate(
    model: type[Model], tree: Section, problems: list[str], removed: set[KeyPath] | None = None
) -> Model:
    """Validate `tree`, adding each mistake to `problems`.

    Wrong keys are taken out of `tree`, and noted in `removed`, so that the rest can still be
    checked and the user sees all mistakes at once. The result serves only for that.
    """
    first_pass = True
    while True:
        try:
            return model.model_validate(tree)
        except ValidationError as failure:
            errors = failure.errors(include_url=False)
        if first_pass:
            problems += [
                f"{locate(tree, error['loc'])}: {_explain(error, model)}"
                for error in errors
                if not _follows_from_another(error, errors)
            ]
        first_pass = False
        trails = [trail for error in errors if (trail := descend(tree, error["loc"]))]
        if not trails:
            raise InputError(*problems)
        for trail in reversed(trails):
            container, step = trail[-1]
            if removed is not None:
                removed.add(tuple(step for _, step in trail))
            _remove(container, step)


def _follows_from_another(error: ErrorDetails, errors: list[ErrorDetails]) -> bool:
    """Pydantic also calls a list too short when it is only its items that are wrong."""
    path = error["loc"]
    return error["type"] == "too_short" and any(
        other is not error and other["loc"][: len(path)] == path for other in errors
    )


def _remove(container: Section | Items, step: Any) -> None:
    if isinstance(container, Section):
        container.pop(step, None)
    elif step < len(container):
        del container[step], container.origins[step]


def check_version(tree: Section, newest: int) -> None:
    """Refuse a file from a later release before its new keys are taken for mistakes."""
    version = str(tree.get("version", newest))
    if version.isdecimal() and len(version) < 10 and int(version) > newest:
        raise InputError(
            f"{tree.origins['version']}: format {version} is newer than this rispipe reads "
            f"({newest}). Upgrade rispipe."
        )
