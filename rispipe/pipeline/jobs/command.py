"""The command line of a job: a step, a frozen study, and the files to read and write."""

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
from rispipe.pipeline import environment
from rispipe.pipeline.planning.sources import ENTRY_MODULES, code_digest

_INPUTS = (
    "traces",
    "places",
    "geometry",
    "correlation",
    "searches",
    "estimation",
    "checks",
    "shards",
    "results",
    "table",
    "findings",
    "figures",
)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("step", choices=ENTRY_MODULES)
    parser.add_argument("study", type=Path, help="a frozen study")
    parser.add_argument("--scenario", nargs="+", default=[])
    parser.add_argument("--point", type=int, default=0, help="of the scenario's sweep")
    parser.add_argument("--check", default="", help="a rerun of that point, or placement")
    parser.add_argument("--shard", type=int, nargs=2, metavar=("FIRST", "LAST"), help="drops")
    parser.add_argument("--drops", type=int, nargs="+", help="of each scenario, under `precision`")
    parser.add_argument("--search", help="the operation whose pilots to search, or blocks")
    parser.add_argument("--part", help="of a trace, or of a drive test")
    parser.add_argument("--array", type=int, default=0, help="of a trace: the BS is 0")
    parser.add_argument("--figure")
    for name in (*_INPUTS, "output"):
        parser.add_argument(f"--{name}", type=Path, nargs="*", default=[], metavar="FILE")
    parser.add_argument("--stamp", type=Path, help="of the settings that the output now has")
    parser.add_argument("--workers", type=int, default=1, help="Dask workers of the job's own")
    parser.add_argument("--log", type=Path)
    return parser


def preload(study: Path, steps: Collection[str], uses_scheduler: bool) -> None:
    """Load what those steps need, and no more."""
    os.environ.update(environment.ONE_THREAD)
    # Files are renamed into place whole, so HDF5's locks, which can fail on NFS, add nothing.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    gc.disable()  # importing makes no garbage, yet sets off many collections
    try:
        from rispipe.pipeline.planning.freezing import thaw

        heavy = bool({"placement", "tuning", "estimation"} & set(steps))
        if uses_scheduler or thaw(study).study.execution.scheduler:
            importlib.import_module("distributed")
        else:  # xarray imports these just to look at their types
            for name in ("dask.array", "distributed"):
                sys.modules.setdefault(name, None)  # type: ignore[arg-type]
        for name in ("pipeline.jobs.steps", *(ENTRY_MODULES[step] for step in steps)):
            importlib.import_module(f"rispipe.{name}")
        # At once, so that the code that is checked is the code that runs.
        for step in steps:
            code_digest(step)
        if len(steps) > 1:
            from rispipe.pipeline.jobs.warm_up import warm_up

            warm_up(engine=heavy and not uses_scheduler, figures="figure" in steps)
    finally:
        gc.freeze()
        gc.enable()


def _run(options: argparse.Namespace) -> str:
    """Do the job, and say what it took."""
    began = _cpu_seconds()
    preload(
        options.study, [options.step], options.workers > 1 or environment.SCHEDULER in os.environ
    )

    from rispipe.pipeline.jobs.steps import STEPS, Task
    from rispipe.pipeline.ownership import end_with_owner
    from rispipe.pipeline.planning.freezing import retire_others, thaw

    end_with_owner()
    task = Task(thaw(options.study), options)
    if code_digest(options.step) != task.frozen.code[options.step]:
        raise RispipeError(f"the code of {options.step} was changed during the run. Run it again.")
    STEPS[options.step](task)
    if options.stamp:
        retire_others(options.stamp)
    return (
        f"done in {_cpu_seconds() - began:.2f} CPU s, "
        f"with {task.seconds_in_drops:.2f} s in the engine{_peak_memory()}"
    )


def _cpu_seconds() -> float:
    """With those of the tracer's process."""
    return sum(os.times()[:4])


def _peak_memory() -> str:
    """Snakemake's benchmark does not see a process that the job server forked."""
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
