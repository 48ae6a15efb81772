"""Opening a scenario's result, or any stage behind it, as one lazy dataset."""

import json
from pathlib import Path

import xarray as xr

from rispipe.errors import InputError, suggest
from rispipe.storage.datasets import join_drops, join_sweep, swept_axes
from rispipe.storage.netcdf import open_dataset

FINAL_STAGE = "spectral_efficiency"


def result_file(path: Path) -> Path:
    """Find a result from its file, its scenario's folder, or a one-scenario study's folder."""
    if not path.is_dir():
        return path
    found = [*path.glob("se.nc"), *sorted(path.glob("*/se.nc"))]
    if len(found) != 1:
        choices = ", ".join(str(file.parent) for file in found) or "results/<name>/<scenario>"
        raise InputError(f"{path}: is not one scenario's folder. Choose from: {choices}.")
    return found[0]


def stage_files(result: xr.Dataset, path: Path) -> dict[str, list[list[Path]]]:
    """List each sweep point's files, for each stage behind the result in `path`."""
    recorded = json.loads(result.attrs.get("stage_files", "{}"))
    return {
        stage: [[path.absolute().parent.parent / name for name in point] for point in points]
        for stage, points in recorded.items()
    }


def open_stage(path: Path, stage: str, lazy: bool = True) -> xr.Dataset:
    path = result_file(path)
    result = open_dataset(path, lazy)
    if stage in (FINAL_STAGE, result.attrs.get("stage")):
        return result
    with result:
        files = stage_files(result, path)
        axes = swept_axes(result)
    choices = [name for name in (*files, FINAL_STAGE) if name not in ("tuning", "trace", "checks")]
    if stage not in choices:
        raise InputError(f"{path}: has no stage '{stage}' over drops. {suggest(stage, choices)}")
    points = [join_drops([open_dataset(file, lazy) for file in point]) for point in files[stage]]
    return join_sweep(points, axes)
