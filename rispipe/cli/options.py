"""Options that several commands share."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path

from rispipe.derived.study import Study
from rispipe.errors import InputError
from rispipe.reading.tree import Origin, Section, nested
from rispipe.reading.yaml_reader import parse_value
from rispipe.study.loading import load_study


def assignments(texts: Iterable[str], option: str) -> list[Section]:
    """Parse each KEY=VALUE into a section. Keys may be dotted, and values are YAML."""
    sections = []
    problems: list[str] = []
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{option}: '{text}' has no value. Write KEY=VALUE.")
        origin = Origin(Path(option), None, key)
        sections.append(nested(key, parse_value(value, origin, problems), origin))
    if problems:
        raise InputError(*problems)
    return sections


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"rispipe: note: {note}", file=sys.stderr)


def chosen_study(options: argparse.Namespace) -> Study:
    study = load_study(options.study, *assignments(options.config, "--config"))
    print_notes(study.notes)
    return study
