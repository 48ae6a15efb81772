"""`rispipe clean`: delete the intermediate files that a study no longer uses."""

import argparse

from rispipe.cli.options import chosen_study
from rispipe.errors import InputError
from rispipe.graph.outputs import forget_superseded, remove_empty_folders, superseded_files
from rispipe.pipeline.ownership import claim
from rispipe.pipeline.planning.freezing import FrozenStudy
from rispipe.storage.netcdf import open_dataset
from rispipe.storage.results import stage_files
from rispipe.storage.training_data import files_beside


def run(options: argparse.Namespace) -> None:
    plan = FrozenStudy.of(chosen_study(options)).plan
    if not plan.root.is_dir():
        raise InputError(f"{plan.root}: there is no such folder. Run this where results/ is.")
    with claim(plan):
        used = {path.resolve() for job in plan.jobs.values() for path in job.outputs}
        # A stored result keeps its stages, even if the study has moved on.
        for result in plan.root.glob("[!.]*/se.nc"):
            for points in stage_files(open_dataset(result), result).values():
                used.update(file.resolve() for point in points for file in point)
        used.update(link.resolve() for link in plan.root.rglob("*.nc") if link.is_symlink())
        unused = [path for path in plan.root.glob("stages/*/*/*.nc") if path.resolve() not in used]
        unused = [x for path in unused for x in (*files_beside(path).glob("*"), path)]
        unused += superseded_files(plan.root)
        freed = sum(path.stat().st_size for path in unused)
        for path in unused:
            path.unlink()
        remove_empty_folders(plan.root, unused)
        forget_superseded(plan.root)
    print(f"Deleted {len(unused)} files, {freed / 2**20:.1f} MB.")
