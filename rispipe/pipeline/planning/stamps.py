"""Stamps: empty files, named by a digest of what decides an output that has a fixed name.

A stamp is among its job's inputs. So other settings make the output out of date, even if
Snakemake's own records are lost.
"""

from collections.abc import Iterable
from pathlib import Path

from rispipe.storage.atomic import write_text


def stamp_folder(state: Path, label: str) -> Path:
    return state / "stamped" / label


def write_missing(stamps: Iterable[Path]) -> None:
    for stamp in stamps:
        if not stamp.exists():
            write_text(stamp, "")


def retire_others(stamp: Path) -> None:
    """Once an output is written. Going back to other settings then makes their stamp new again."""
    for other in set(stamp.parent.iterdir()) - {stamp}:
        other.unlink(missing_ok=True)


def outdate(folder: Path) -> None:
    """Have the output rebuilt, whichever settings come next."""
    for stamp in folder.iterdir():
        stamp.touch()
