"""The command line of a job: its name, and the frozen study in whose plan it is."""

import argparse
import gc
import importlib
import os
import sys
import traceback
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from rispipe.errors import RispipeError
from rispipe.graph.stages import FIGURE, STAGES
from rispipe.pipeline import environment


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("job", help="its rule and name, as in figure/baseline-cdf")
    parser.add_argument("study", type=Path, help="a frozen study")
    parser.add_argument("--workers", type=int, default=1, help="Dask workers of the job's own")
    parser.add_argument("--log", type=Path)
    return parser


def preload(study: Path, rules: Collection[str], uses_scheduler: bool) -> None:
    """Plan the study, and load what the jobs of those rules need, and no more."""
    os.environ.update(environment.ONE_THREAD)
    # Files are renamed into place whole, so HDF5's locks, which can fail on NFS, add nothing.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    gc.disable()  # importing makes no garbage, yet sets off many collections
    try:
        from rispipe.graph.code import code_digest
        from rispipe.pipeline.planning.freezing import thaw

        frozen = thaw(study)
        if uses_scheduler or frozen.study.execution.scheduler:
            importlib.import_module("distributed")
        else:  # xarray imports these just to look at their types
            for name in ("dask.array", "distributed"):
                sys.modules.setdefault(name, None)  # type: ignore[arg-type]
        importlib.import_module("rispipe.pipeline.jobs.running")
        planned = {job.stage for job in frozen.plan.jobs.values()}
        needed = [stage for stage in STAGES if stage in planned and stage.rule in rules]
        for stage in needed:
            stage.load()
            code_digest(stage)  # at once, so that the code that is checked is the code that runs
        if len(rules) > 1:
            from rispipe.pipeline.jobs.warm_up import warm_up

            is_heavy = any(stage.is_heavy for stage in needed)
            warm_up(engine=is_heavy and not uses_scheduler, figures=FIGURE in needed)
    finally:
        gc.freeze()
        gc.enable()


def _run(options: argparse.Namespace) -> str:
    """Do the job, and say what it took."""
    began = _cpu_seconds()
    rule, _, name = options.job.partition("/")
    preload(options.study, [rule], options.workers > 1 or environment.SCHEDULER in os.environ)

    from rispipe.graph.code import code_digest
    from rispipe.graph.folder import Folder
    from rispipe.pipeline.jobs.running import run_in_folder
    from rispipe.pipeline.ownership import end_with_owner
    from rispipe.pipeline.planning.freezing import thaw

    end_with_owner()
    frozen = thaw(options.study)
    changed = RispipeError(f"the code of {rule} was changed during the run. Run it again.")
    try:
        job = frozen.plan.job(rule, name, Folder(frozen.root).outcome)
    except KeyError:  # the code that plans the jobs has changed, and now gives other keys
        raise changed from None
    if code_digest(job.stage) != frozen.code[job.stage.function]:
        raise changed
    in_drops = run_in_folder(frozen.plan, job, options.workers)
    return (
        f"done in {_cpu_seconds() - began:.2f} CPU s, "
        f"with {in_drops:.2f} s in the engine{_peak_memory()}"
    )


def _cpu_seconds() -> float:
    """Return the CPU time of this job, including that of the tracer's process."""
    return sum(os.times()[:4])


def _peak_memory() -> str:
    """Report the peak memory, since Snakemake's benchmark misses a forked job."""
    with suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM"):
                return f" and at most {int(line.split()[1]) // 1024} MB"
    return ""


def main(words: list[str]) -> int:
    options = _parser().parse_args(words)
    try:
        status = 0
        record = _run(options)
    except KeyboardInterrupt:
        status = 130
        record = "interrupted"
    except RispipeError as error:
        status = 1
        record = str(error)
        print(f"rispipe: {error}", file=sys.stderr, flush=True)
    except Exception:
        status = 1
        record = traceback.format_exc()
        print(record, file=sys.stderr, flush=True)
    with suppress(OSError):  # on a full disk, the message above is the one that matters
        if options.log:
            options.log.parent.mkdir(parents=True, exist_ok=True)
            options.log.write_text(record + "\n", encoding="utf-8")
    return status
