"""A scenario with `precision`, in memory: the workflow's rounds, with no files."""

import xarray as xr

from rispipe.analysis.precision import next_drops
from rispipe.settings.study import Study
from rispipe.stages.drops import Runner
from rispipe.stages.in_memory import ScenarioRun


def settled_result(study: Study, group: tuple[str, ...], scenario: str, run: Runner) -> xr.Dataset:
    """The scenario's result, once the intervals of its whole `group` are narrow enough."""
    size = study.execution.shard_drops
    runs = {name: ScenarioRun(study.scenarios[name], size, run, grows=True) for name in group}
    drops = study.first_drops(group)
    while True:
        results = {name: runs[name].result(count) for name, count in drops.items()}
        drops, before = next_drops(study, results, drops), drops
        if drops == before:
            return results[scenario]
