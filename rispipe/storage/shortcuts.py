"""`<scenario>/<stage>/*.nc`: symbolic links into the store, whose folders are named by digests."""

import os
import re
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path

from rispipe.errors import RispipeError
from rispipe.settings.simulation import Axis

STAGES = ("geometry", "correlation", "estimation")
_LONGEST_VALUE = 60

# For each stage, the files of each sweep point, from the study's results folder.
StageFiles = dict[str, list[list[str]]]


def point_names(axes: Sequence[Axis]) -> list[str]:
    """Name each point, such as `max_power_mw=10,antennas=64`.

    With no sweep, the one name is empty.
    """

    def names(axis: Axis) -> list[str]:
        texts = [x if isinstance(x, str) else f"{x:.12g}" for x in axis.values]
        safe = [re.sub(r"[^\w.+-]", "_", text)[:_LONGEST_VALUE].rstrip(".") for text in texts]
        if len({text.casefold() for text in safe}) < len(safe):
            safe = [f"{index}_{text}" for index, text in enumerate(safe)]
        return [f"{axis.dimension}={text}" for text in safe]

    return [",".join(point) for point in product(*map(names, axes))]


def make_shortcuts(scenario: Path, axes: Sequence[Axis], files: StageFiles) -> bool:
    """Make a scenario's shortcuts those of `files`. Says whether any changed.

    If so, the shortcuts of later stages belong to other settings, and go.
    """
    changed = False
    try:
        for stage in STAGES:
            folder = scenario / stage
            wanted = {
                folder / point / Path(name).name: scenario.parent / name
                for point, names in zip(point_names(axes), files.get(stage, []), strict=False)
                for name in names
            }
            if (changed or wanted) and not _point_to(folder, wanted):
                changed = True
                shutil.rmtree(folder, ignore_errors=True)
                for path, target in wanted.items():
                    _point(path, target)
    except OSError as error:
        raise RispipeError(
            f"{scenario}: its shortcuts could not be made ({error.strerror}). "
            "Check that the folder is writable and that its file system has symbolic links."
        ) from None
    return changed


def remove_shortcuts(scenario: Path) -> None:
    """Remove the links, and leave any other file that is among them."""
    for stage in STAGES:
        for path in sorted((scenario / stage).rglob("*"), reverse=True):
            is_link = path.is_symlink() or (path.match("drops-*.nc") and path.stat().st_nlink > 1)
            if is_link or path.name == ".snakemake_timestamp":
                path.unlink()
            elif path.is_dir() and not any(path.iterdir()):
                path.rmdir()
        with suppress(OSError):
            (scenario / stage).rmdir()


def _point_to(folder: Path, wanted: Mapping[Path, Path]) -> bool:
    return set(folder.rglob("*.nc")) == set(wanted) and all(
        path.exists() and path.samefile(target) for path, target in wanted.items()
    )


def _point(path: Path, target: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        path.symlink_to(os.path.relpath(target, path.parent))
    except OSError:  # as on Windows, outside developer mode
        path.hardlink_to(target)
