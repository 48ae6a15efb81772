"""What every warm command has loaded before it starts. See `warm.py`."""

import gc
import importlib
import sys

from rispipe.pipeline.planning.sources import ENTRY_MODULES

MODULES = (
    "snakemake.cli",
    "snakemake.report",
    "rispipe.cli.run",
    "rispipe.pipeline.session",
    "rispipe.pipeline.jobs.steps",
    *(f"rispipe.{name}" for name in ENTRY_MODULES.values()),
    "tests.workflow.warm",
)
HIDDEN_AS_IN_A_JOB = ("dask.array", "distributed")


def load():
    from rispipe.pipeline.jobs.warm_up import warm_up

    for name in MODULES:
        importlib.import_module(name)
    warm_up(engine=True, figures=True)


gc.disable()
sys.modules.update(dict.fromkeys(HIDDEN_AS_IN_A_JOB))
load()
for hidden in HIDDEN_AS_IN_A_JOB:
    del sys.modules[hidden]
gc.freeze()
gc.enable()
