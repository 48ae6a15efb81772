"""Write the JSON schema and the settings reference from the models: `make reference`."""

import json
import typing
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel
from pydantic.fields import FieldInfo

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

`make reference` generates this page and `config/study.schema.json`.
A claim's `of` and `over` take a curve's keys, less `label` and `statistic`.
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
            rows[name] = f"| `{name}` | {shown} | {_allowed(schemas[name])} | {meaning} |"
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
            return f"## {table.title}\n\nAs {other.title}.\n"
        if len(same) > 1:
            lines.append(f"As in {other.title}: {', '.join(f'`{name}`' for name in same)}.")
            rows = {name: row for name, row in rows.items() if name not in same}
    header = "| Key | Default | Range | Meaning |\n|---|---|---|---|"
    return "\n".join([*lines, "", header, *rows.values(), ""])


def generated_files() -> dict[Path, str]:
    tables = [
        *_tables(StudyFile, ""),
        *(table for path, model in _ENTRIES.items() for table in _tables(model, path, False)),
    ]
    texts = [_text(table, tables[:index]) for index, table in enumerate(tables)]
    schema = json.dumps(StudyFile.model_json_schema(), indent=1, ensure_ascii=False)
    return {
        ROOT / "docs" / "reference" / "settings.md": "\n".join([_INTRODUCTION, *texts]),
        ROOT / "config" / "study.schema.json": schema + "\n",
    }


if __name__ == "__main__":
    for file, content in generated_files().items():
        file.write_text(content, encoding="utf-8")
