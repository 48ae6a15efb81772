"""`rispipe init`: write a study to start from."""

import argparse
import shlex
from importlib import resources

from rispipe.errors import InputError
from rispipe.storage.atomic import write_text


def run(options: argparse.Namespace) -> None:
    if options.file.exists():
        raise InputError(f"{options.file}: exists already. Give another name, or remove it.")
    starter = resources.files(__package__).joinpath("starter.yaml")
    write_text(options.file, starter.read_text(encoding="utf-8"))
    print(f"Wrote {options.file}. Edit it, then: rispipe run {shlex.quote(str(options.file))}")
