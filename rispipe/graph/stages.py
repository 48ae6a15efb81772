"""The table of stages. A new stage needs a row here, its jobs in the plan, and a Snakemake rule.

A stage's function is called with keywords. Its parameters name what it takes of these:

- what the plan gives the job, such as `simulation`, and the job's inputs, such as `geometry`;
- `part`, `drops` and `output`, which say which of the stage's files the job makes;
- `site`, which comes from `simulation` and `traces`, and `run`, which runs work on drops.

It returns the content of the job's output, or a tuple of them if there are several.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple


class Stage(NamedTuple):
    rule: str  # the name of its folder, and of its jobs in the workflow
    function: str  # as `module:name`. The stage's code is that module and all that it imports.
    cost: str = "results"  # the method of `Needs` that forecasts its jobs
    streamed: tuple[str, ...] = ()  # inputs that are too large to hold, and so come one by one
    as_paths: tuple[str, ...] = ()  # inputs that it opens itself
    is_heavy: bool = False  # whether it runs the engine on drops, which workers can share
    is_on_scene: bool = False  # whether a trace depends on it, and takes long to repeat

    @property
    def module(self) -> str:
        return self.function.partition(":")[0]

    def load(self) -> Callable[..., Any]:
        """Import the function. A job may be one short process, so it loads no other stage."""
        module, _, name = self.function.partition(":")
        function: Callable[..., Any] = getattr(import_module(f"rispipe.{module}"), name)
        return function


BUILDINGS = Stage("buildings", "stages.buildings:buildings", "scene", is_on_scene=True)
TRACE = Stage("trace", "stages.trace:trace", "scene", is_on_scene=True)
DRIVE_TEST = Stage("drive_test", "stages.drive_test:drive_test", "scene", is_on_scene=True)
PLACEMENT = Stage("placement", "placement.search:placement", "placement", is_heavy=True)
GEOMETRY = Stage("geometry", "stages.geometry:geometry", "links")
CORRELATION = Stage("correlation", "stages.correlation:correlation", "links")
TUNING = Stage("tuning", "stages.tuning:tuning", "search", is_heavy=True)
# It is apart from the other searches, since it alone depends on the forecast of a drop's time.
BLOCKS_TUNING = Stage("tuning", "searches.blocks:search_blocks", "search", is_heavy=True)
ESTIMATION = Stage("estimation", "stages.estimation:estimation", "estimation", is_heavy=True)
DATASET = Stage("dataset", "stages.dataset:dataset", "dataset")
SPLIT = Stage("split", "storage.training_data:gather", as_paths=("shards",))
PRECISION = Stage("precision", "analysis.precision:next_round", streamed=("estimation",))
RESULT = Stage(
    "spectral_efficiency", "stages.spectral_efficiency:scenario_result", streamed=("estimation",)
)
SHORTCUTS = Stage("shortcuts", "storage.shortcuts:make_shortcuts")
CANDIDATES = Stage("candidates", "placement.table:placement_table")
FIXED_PHASES = Stage("fixed_phases", "report.fixed_phases:phase_table")
FIGURE = Stage("figure", "figures.render:figure_files", "figure")
LAYER = Stage("layer", "sites.latitudes:layer_text")
SUMMARY = Stage("summary", "report.tables:summary_files", "summary")
REPORT = Stage("report", "report.page:render_report")

STAGES = tuple(row for row in list(globals().values()) if isinstance(row, Stage))
# The stages that have a file for each shard of drops, in their order.
SHARDED = (GEOMETRY, CORRELATION, ESTIMATION)
