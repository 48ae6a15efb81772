"""Write the JSON schema, the settings page and the API page from the code: `make reference`."""

import inspect
import json
import typing
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel
from pydantic.fields import FieldInfo

import rispipe
from rispipe.settings.presentation import Claim, Curve, Figure, Overlay
from rispipe.settings.study import ScenarioKeys, StudyFile

ROOT = Path(__file__).resolve().parent.parent
_ENTRIES: dict[str, type[BaseModel]] = {
    "scenarios.NAME": ScenarioKeys,
    "figures.NAME": Figure,
    "figures.NAME.curves": Curve,
    "figures.NAME.overlays": Overlay,
    "claims.NAME": Claim,
}
_INTRODUCTION = """# Settings

This page lists every key of a study file, and [the glossary](glossary.md) defines the terms.
Most studies need only [about 20 keys](../research/first-hour.md#the-20-keys-that-matter).

A claim's `of` and `over` take the keys of a curve, except for `label` and `statistic`.
`make reference` generates this page and `config/study.schema.json`.
"""
_API_INTRODUCTION = """# The Python API

`make reference` generates this page from the docstrings.
[Python, MATLAB and your own algorithms](python.md) has examples.
"""


def _section_model(field: FieldInfo) -> type[BaseModel] | None:
    optional = type(None) in typing.get_args(field.annotation)
    for kind in typing.get_args(field.annotation) if optional else [field.annotation]:
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return kind
    return None


def _allowed(schema: dict[str, typing.Any]) -> str:
    if "anyOf" in schema:
        return ", ".join(filter(None, map(_allowed, schema["anyOf"])))
    if words := schema.get("enum", [schema["const"]] if "const" in schema else []):
        return ", ".join(f"`{word}`" for word in words if word != "")
    if {"minimum", "maximum"} <= set(schema):
        return f"{schema['minimum']:g}…{schema['maximum']:g}"
    signs = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
    return ", ".join(f"{sign} {schema[key]:g}" for key, sign in signs.items() if key in schema)


class Table(NamedTuple):
    title: str
    introduction: str
    rows: dict[str, str]  # by key


def _tables(model: type[BaseModel], path: str, descend: bool = True) -> Iterator[Table]:
    schemas = model.model_json_schema()["properties"]
    rows = {}
    sections = []
    for name, field in model.model_fields.items():
        inner = _section_model(field) if descend else None
        if inner:
            sections.append((inner, f"{path}.{name}".lstrip(".")))
        if field.description or not inner:
            default = schemas[name].get("default")
            shown = "" if default in (None, "", []) else f"`{json.dumps(default)}`".replace('"', "")
            meaning = str(field.description).replace("\n", " ")  # a row must stay on one line
            facts = {"Default": shown, "Allowed": _allowed(schemas[name])}
            below = " ".join(f"*{label}:* {text}." for label, text in facts.items() if text)
            rows[name] = f"| `{name}` | {meaning}{'<br>' * bool(below)}{below} |"
    if rows:
        yield Table(f"`{path}`" if path else "Top level", model.__doc__ or "", rows)
    for section in sections:
        yield from _tables(*section)


def _text(table: Table, earlier: Sequence[Table]) -> str:
    """Rows that an earlier table has too are named, and not repeated."""
    rows = dict(table.rows)
    lines = [f"## {table.title}", "", table.introduction]
    for other in earlier:
        same = [name for name, row in rows.items() if other.rows.get(name) == row]
        if len(same) == len(table.rows):
            return f"## {table.title}\n\nThis has the same keys as {other.title}.\n"
        if len(same) > 1:
            listed = ", ".join(f"`{name}`" for name in same)
            lines += ["", f"These keys are the same as in {other.title}: {listed}."]
            rows = {name: row for name, row in rows.items() if name not in same}
    header = "| Key | Meaning |\n|---|---|"
    return "\n".join([*lines, "", header, *rows.values(), ""])


def _api_entry(name: str) -> str:
    """Describe one public function or exception by its signature and its docstring."""
    member = getattr(rispipe, name)
    heading = f"## `{name}`\n\n"
    if inspect.isfunction(member):
        own = inspect.signature(member).parameters.values()
        bare = inspect.Signature([x.replace(annotation=x.empty) for x in own])
        heading += f"```text\nrispipe.{name}{bare}\n```\n\n"
    return f"{heading}{inspect.getdoc(member)}\n"


def generated_files() -> dict[Path, str]:
    tables = [
        *_tables(StudyFile, ""),
        *(table for path, model in _ENTRIES.items() for table in _tables(model, path, False)),
    ]
    texts = [_text(table, tables[:index]) for index, table in enumerate(tables)]
    public = sorted((x for x in rispipe.__all__ if not x.startswith("_")), key=str.swapcase)
    schema = json.dumps(StudyFile.model_json_schema(), indent=1, ensure_ascii=False)
    return {
        ROOT / "docs" / "reference" / "settings.md": "\n".join([_INTRODUCTION, *texts]),
        ROOT / "docs" / "reference" / "api.md": "\n".join(
            [_API_INTRODUCTION, *map(_api_entry, public)]
        ),
        ROOT / "config" / "study.schema.json": schema + "\n",
    }


if __name__ == "__main__":
    for file, content in generated_files().items():
        file.write_text(content, encoding="utf-8")
