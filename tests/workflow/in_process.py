"""Building a results folder from the plan, in this process, by Snakemake's rule of file times."""

from collections import Counter
from contextlib import chdir
from pathlib import Path

import xarray as xr

from rispipe.graph.folder import Folder
from rispipe.graph.jobs import files_in
from rispipe.graph.stamps import write_missing
from rispipe.pipeline.jobs.running import run_in_folder
from rispipe.pipeline.ownership import claim
from rispipe.pipeline.planning.freezing import FrozenStudy
from rispipe.study.loading import load_study

_NO_OUTPUTS = {"stages", "logs", "benchmarks", ".run", ".superseded"}


def _is_due(job):
    if not all(path.exists() for path in job.outputs):
        return True
    made = min(path.stat().st_mtime_ns for path in job.outputs)
    read = [*job.stamps, *(file.path for file in files_in(job.inputs))]
    return any(path.stat().st_mtime_ns > made for path in read)


def build_here(folder, *rules, study="study.yaml", **overrides):
    """Build the jobs of those rules, or else all outputs. Gives how many jobs of each rule ran."""
    ran, seen = Counter(), set()

    def outcome(checked):
        make(checked)
        return Folder(plan.root).outcome(checked)

    def make(job):
        if job.label not in seen:
            seen.add(job.label)
            job = plan.job(job.rule, job.name, outcome)
            for file in files_in(job.inputs):
                make(file.job)
            if _is_due(job):
                run_in_folder(plan, job)
                ran[job.rule] += 1

    with chdir(folder):
        plan = FrozenStudy.of(load_study(study, overrides)).plan
        write_missing(plan.final_jobs)
        with claim(plan):
            (plan.root / ".run/progress").mkdir(exist_ok=True)
            for job in plan.jobs.values():
                if job.rule in rules if rules else job.stamps:
                    make(job)
    return dict(ran)


def outputs_in(folder):
    """Every output with a fixed name, and every shortcut."""
    results = Path(folder, "results")
    files = (x.relative_to(results) for x in results.rglob("*") if x.is_file())
    return {x.as_posix(): results / x for x in files if x.parts[1] not in _NO_OUTPUTS}


def assert_same_outputs(folder, other):
    ours, theirs = outputs_in(folder), outputs_in(other)
    assert ours.keys() == theirs.keys()
    for name, path in ours.items():
        if path.suffix == ".nc":
            xr.testing.assert_identical(xr.load_dataset(path), xr.load_dataset(theirs[name]))
        else:
            assert path.read_bytes() == theirs[name].read_bytes(), name
