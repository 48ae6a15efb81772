"""Write the JSON schema and the settings reference from the models: `make reference`."""

import json
import typing
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from rispipe.settings.presentation import Claim, Curve, Figure
from rispipe.settings.study import ScenarioKeys, StudyFile

ROOT = Path(__file__).resolve().parent.parent
_ENTRIES: dict[str, type[BaseModel]] = {
    "scenarios.NAME": ScenarioKeys,
    "figures.NAME": Figure,
    "figures.NAME.curves": Curve,
    "claims.NAME": Claim,
}
_INTRODUCTION = """# Settings

Every key of a study file, with its default and its range. [Studies](studies.md) shows how they fit
together. `make reference` generates this page and `config/study.schema.json` from the models in
`rispipe/settings`. A claim's `of` and `over` take a curve's keys, less `label` and `statistic`.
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
        return ", ".join(f"`{word}`" for word in words)
    signs = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
    return ", ".join(f"{sign} {schema[key]:g}" for key, sign in signs.items() if key in schema)


def _tables(model: type[BaseModel], path: str, descend: bool = True) -> Iterator[str]:
    schemas = model.model_json_schema()["properties"]
    rows = []
    sections = []
    for name, field in model.model_fields.items():
        inner = _section_model(field) if descend else None
        if inner:
            sections.append((inner, f"{path}.{name}".lstrip(".")))
        if field.description or not inner:
            default = schemas[name].get("default")
            shown = "" if default in (None, "", []) else f"`{json.dumps(default)}`".replace('"', "")
            rows.append(f"| `{name}` | {shown} | {_allowed(schemas[name])} | {field.description} |")
    if rows:
        title = f"`{path}`" if path else "Top level"
        header = "| Key | Default | Range | Meaning |\n|---|---|---|---|"
        yield "\n".join([f"## {title}\n", f"{model.__doc__}\n", header, *rows, ""])
    for section in sections:
        yield from _tables(*section)


def generated_files() -> dict[Path, str]:
    entries = [text for path, model in _ENTRIES.items() for text in _tables(model, path, False)]
    schema = json.dumps(StudyFile.model_json_schema(), indent=1, ensure_ascii=False)
    return {
        ROOT / "docs" / "settings.md": "\n".join(
            [_INTRODUCTION, *_tables(StudyFile, ""), *entries]
        ),
        ROOT / "config" / "study.schema.json": schema + "\n",
    }


if __name__ == "__main__":
    for file, content in generated_files().items():
        file.write_text(content, encoding="utf-8")
