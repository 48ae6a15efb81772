"""The record of the outputs that rispipe wrote, and what becomes of those of an earlier study.

An output that the study no longer makes would pass for a current one. A run moves it to the folder
`.superseded`, where `rispipe clean` deletes it unless someone has changed it. No other file is
ever moved or deleted.
"""

import json
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rispipe.graph import stages
from rispipe.graph.jobs import STATE, Job, files_in
from rispipe.storage.atomic import write_text
from rispipe.storage.shortcuts import remove_shortcuts
from rispipe.storage.tables import read_csv

if TYPE_CHECKING:
    from rispipe.graph.plan import Plan

SUPERSEDED = ".superseded"
_RECORDS = Path(STATE, "written")
_CHECKED_BYTES = 2**20


def _fingerprint(path: Path) -> list[int]:
    """Fingerprint a file by its beginning, since a data set can be too large to read again."""
    with path.open("rb") as file:
        return [path.stat().st_size, zlib.crc32(file.read(_CHECKED_BYTES))]


def _records(folder: Path) -> Iterator[tuple[Path, dict[str, Any]]]:
    for path in sorted((folder / _RECORDS).rglob("*.json")):
        yield path, json.loads(path.read_bytes())


def record_outputs(root: Path, job: Job) -> None:
    """Note what a job has just written under fixed names."""
    paths = list(job.outputs)
    sources = []
    if job.stage == stages.SPLIT:
        paths += [paths[0].parent / name for name in read_csv(paths[0])["file"]]
        sources = [file.job.inputs["estimation"].job.name for file in files_in(job.inputs)]
    files = {path.relative_to(root).as_posix(): _fingerprint(path) for path in paths}
    record = {"rule": job.rule, "name": job.name, "files": files, "estimation": sources}
    write_text(root / _RECORDS / f"{job.label}.json", json.dumps(record))


def _is_current(record: dict[str, Any], plan: "Plan") -> bool:
    """Say whether an output still belongs to the study.

    `rispipe dataset` needs no key in the study, so a data set lasts as long as its drops do.
    """
    if (record["rule"], record["name"]) in plan.jobs:
        return True
    if not record["estimation"] or record["name"] not in plan.study.scenarios:
        return False
    shards = files_in(plan.shards(record["name"], stages.ESTIMATION.rule))
    return {file.job.name for file in shards}.issuperset(record["estimation"])


def remove_empty_folders(root: Path, paths: Iterable[Path]) -> None:
    """Remove the folders inside `root` that held those files, and now hold nothing."""
    folders = {x for path in paths for x in path.parents if root in x.parents}
    for folder in sorted(folders, reverse=True):
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()


def set_aside_superseded(plan: "Plan") -> list[Path]:
    """Move the outputs that only an earlier study made, and return where they were."""
    root = plan.root
    moved = []
    for source, record in _records(root):
        if _is_current(record, plan):
            continue
        if record["rule"] == stages.RESULT.rule:
            remove_shortcuts(root / record["name"])
        for name in record["files"]:
            if (path := root / name).is_file():
                (root / SUPERSEDED / name).parent.mkdir(parents=True, exist_ok=True)
                path.replace(root / SUPERSEDED / name)
                moved.append(path)
        kept = root / SUPERSEDED / source.relative_to(root)
        earlier = json.loads(kept.read_bytes())["files"] if kept.exists() else {}
        write_text(kept, json.dumps({"files": earlier | record["files"]}))
        source.unlink()
    remove_empty_folders(root, moved)
    return moved


def superseded_files(root: Path) -> Iterator[Path]:
    """List the outputs that were set aside and are still as rispipe wrote them."""
    for _, record in _records(root / SUPERSEDED):
        for name, written in record["files"].items():
            if (path := root / SUPERSEDED / name).is_file() and _fingerprint(path) == written:
                yield path


def forget_superseded(root: Path) -> None:
    """Delete the records of the outputs that were set aside, once those are deleted."""
    records = [path for path, _ in _records(root / SUPERSEDED)]
    for path in records:
        path.unlink()
    remove_empty_folders(root, records)
