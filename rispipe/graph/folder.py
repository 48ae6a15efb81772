"""The store of the workflow: a study's results folder, in which a file's ending says its format."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from rispipe.graph import execute, stages
from rispipe.graph.jobs import File, Job, files_in, stamp_folder
from rispipe.graph.outputs import record_outputs
from rispipe.graph.stamps import outdate, retire_others
from rispipe.storage.atomic import write_bytes, write_text
from rispipe.storage.netcdf import open_dataset, write_dataset
from rispipe.storage.shortcuts import StageFiles, make_shortcuts
from rispipe.storage.tables import TABLE_DIGITS, read_csv, write_csv

if TYPE_CHECKING:
    from rispipe.sites.site import Site

_CHECKS = "checks"  # in place of a stage: the `estimation` files of the answer's reruns
_READERS: dict[str, Callable[[Path], Any]] = {
    ".nc": open_dataset,
    ".csv": read_csv,
    ".json": lambda path: json.loads(path.read_bytes()),
    ".png": Path.read_bytes,
}
_WRITERS: dict[str, Callable[[Path, Any], None]] = {
    ".nc": lambda path, dataset: write_dataset(dataset, path),
    ".csv": lambda path, table: write_csv(table, path, TABLE_DIGITS),
    ".json": lambda path, data: write_text(path, json.dumps(data)),
    ".html": write_text,
    ".geojson": write_text,
    ".pdf": write_bytes,
    ".png": write_bytes,
}


def files_behind(shards: Sequence[File]) -> dict[str, list[File]]:
    """Group one point's shards, and the shards and searches that they were made from, by stage."""
    found: dict[str, dict[File, None]] = {}
    for shard in shards:
        for file in (*files_in(shard.job.inputs), shard):
            if file.job.stage in stages.SHARDED or file.job.rule == stages.TUNING.rule:
                found.setdefault(file.job.rule, {})[file] = None
    return {stage: list(files) for stage, files in found.items()}


class Folder:
    def __init__(self, root: Path) -> None:
        self._root = root

    def get(self, file: File) -> Any:
        return _READERS[file.path.suffix](file.path)

    def site(self, job: Job) -> "Site":
        from rispipe.sites.site import site_of

        traces = list(map(self.get, job.inputs["traces"]))
        return site_of(execute.simulation_of(job, self), traces)

    def outcome(self, checked: Job) -> Mapping[str, int]:
        """Read a round of `precision`. One that has not run yet adds no drops."""
        is_done = checked.outputs[0].exists()
        counts: Mapping[str, int] = self.get(checked.file()) if is_done else checked.given["counts"]
        return counts

    def put(self, job: Job, contents: Sequence[Any]) -> None:
        is_final = bool(job.stamps) and not job.part
        for path, content in zip(job.outputs, contents, strict=True):
            is_dataset = isinstance(content, xr.Dataset)
            _WRITERS[path.suffix](path, self._with_origin(job, content) if is_dataset else content)
        if is_final:
            record_outputs(self._root, job)
            retire_others(job.stamps[0])

    def _names(self, files: Sequence[File]) -> list[str]:
        return [file.path.relative_to(self._root).as_posix() for file in files]

    def _with_origin(self, job: Job, dataset: xr.Dataset) -> xr.Dataset:
        """Record the files that it was made from. A scenario's result also gets its shortcuts."""
        if job.stage == stages.RESULT:
            files = self._stage_files(job.inputs["estimation"])
            make_shortcuts(self._root / job.name, job.given["scenario"].axes, files)
            return dataset.assign_attrs(scenario=job.name, stage_files=json.dumps(files))
        sources: dict[str, list[str]] = {}
        for file in files_in(job.inputs):
            sources.setdefault(file.job.rule, []).extend(self._names([file]))
        return dataset.assign_attrs(sources=json.dumps(sources))

    def _stage_files(self, points: Sequence[Mapping[str, list[File]]]) -> StageFiles:
        """List the files of each stage.

        A point's own shards are under "", and a rerun's under its name.
        """
        behind = [files_behind(runs[""]) for runs in points]
        for own, runs in zip(behind, points, strict=True):
            if reruns := [file for check, files in runs.items() if check for file in files]:
                own[_CHECKS] = reruns
        names = dict.fromkeys(stage for own in behind for stage in own)
        return {stage: [self._names(own.get(stage, [])) for own in behind] for stage in names}

    def link(self, job: Job) -> None:
        """Make a scenario's shortcuts up to an earlier stage, which is the run's target."""
        scenario = job.name.partition("/")[0]
        files = self._stage_files(job.inputs["shards"])
        if make_shortcuts(self._root / scenario, job.given["axes"], files):
            # The scenario's result has its shortcuts rebuilt with it, should the settings go back.
            outdate(stamp_folder(self._root, f"{stages.RESULT.rule}/{scenario}"))
