"""One job of the workflow: `python -m rispipe.pipeline.job FROZEN RULE NAME WORKERS LOG`."""

import gc
import importlib
import os
import sys
import traceback
from contextlib import suppress
from pathlib import Path

from rispipe.errors import RispipeError


def _hide(*modules: str) -> None:
    """xarray imports Dask just to look at its types, which would double a light job's time."""
    for name in modules:
        sys.modules[name] = None  # type: ignore[assignment]


def _run(frozen: Path, rule: str, name: str, workers: int) -> str:
    """Do the job, and say what it took."""
    # Before NumPy loads. Snakemake sets these to the job's cores, which are for Dask's workers.
    os.environ.update({f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL")})
    # Files are renamed into place whole, so HDF5's locks, which can fail on NFS, add nothing.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    gc.disable()  # importing makes no garbage, yet sets off many collections

    from rispipe.pipeline.freezing import SCHEDULER_VARIABLE, thaw
    from rispipe.pipeline.ownership import end_with_owner
    from rispipe.pipeline.plan import HEAVY_RULES
    from rispipe.pipeline.sources import ENTRY_MODULES, code_digest

    end_with_owner()
    plan = thaw(frozen)
    if rule not in HEAVY_RULES:
        _hide("dask", "distributed")
    elif workers == 1 and not os.environ.get(SCHEDULER_VARIABLE):
        _hide("dask.array", "distributed")

    from rispipe.pipeline.steps import STEPS, Crew

    # Imported first, so that the code that is checked is the code that runs.
    importlib.import_module(f"rispipe.{ENTRY_MODULES[rule]}")
    if code_digest(rule) != plan.frozen.code[rule]:
        raise RispipeError(f"the code of {rule} was changed during the run. Run it again.")
    gc.freeze()
    gc.enable()
    crew = Crew(workers)
    STEPS[rule](plan, plan.jobs[rule, name], crew)
    return f"done, with {crew.seconds_in_drops:.2f} s in the engine"


def main() -> None:
    frozen, rule, name, workers, log = sys.argv[1:]
    try:
        status, record = 0, _run(Path(frozen), rule, name, int(workers))
    except KeyboardInterrupt:
        status, record = 130, "interrupted"
    except RispipeError as error:
        status, record = 1, str(error)
        print(f"rispipe: {error}", file=sys.stderr)
    except Exception:
        status, record = 1, traceback.format_exc()
        print(record, file=sys.stderr)
    with suppress(OSError):  # on a full disk, the message above is the one that matters
        Path(log).write_text(record + "\n", encoding="utf-8")
    sys.stdout.flush()
    # The outputs are safe, and unloading the libraries would take longer than most steps.
    os._exit(status)


if __name__ == "__main__":
    main()
