"""`rispipe example`: copy example files into the current folder."""

import argparse
from pathlib import Path

from rispipe.errors import InputError, suggest
from rispipe.locations import shipped_examples
from rispipe.storage.atomic import write_text


def run(options: argparse.Namespace) -> None:
    examples = shipped_examples()
    if not options.names:
        print("\n".join(examples))
    for name in options.names:
        if name not in examples:
            raise InputError(f"rispipe ships no example file '{name}'. {suggest(name, examples)}")
        if Path(name).exists() and Path(name).read_bytes() != examples[name].read_bytes():
            raise InputError(f"{name}: exists already. Rename it, or remove it.")
    for name in options.names:
        write_text(Path(name), examples[name].read_text(encoding="utf-8"))
        print(f"Wrote {name}.")
