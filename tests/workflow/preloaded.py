"""What every warm command has loaded before it starts. See `warm.py`."""

import sys
import tempfile
from contextlib import chdir

import snakemake.cli
import snakemake.report  # noqa: F401

import rispipe.cli.run
import rispipe.pipeline.session  # noqa: F401
import tests.workflow.warm  # noqa: F401
from rispipe.graph.stages import STAGES
from rispipe.pipeline.jobs.command import preload
from rispipe.pipeline.planning.freezing import FrozenStudy
from rispipe.study.loading import load_study

with tempfile.TemporaryDirectory() as folder, chdir(folder):
    preload(FrozenStudy.of(load_study({})).save(), [x.rule for x in STAGES], uses_scheduler=False)

# A run may need what `preload` hides, and its job server hides that again if not.
for hidden in [name for name, module in sys.modules.items() if module is None]:
    del sys.modules[hidden]
