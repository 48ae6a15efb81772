"""A scenario with `precision`, in memory: the workflow's rounds, with no files."""

from functools import cache

import xarray as xr

from rispipe.analysis.precision import next_drops
from rispipe.settings.study import Study
from rispipe.stages.drops import Runner
from rispipe.stages.in_memory import run_searches, run_stages
from rispipe.storage.datasets import join_drops, join_sweep


def settled_result(study: Study, group: tuple[str, ...], scenario: str, run: Runner) -> xr.Dataset:
    """The scenario's result, once the intervals of its whole `group` are narrow enough."""

    @cache
    def searches(name: str, point: int) -> list[xr.Dataset]:
        return run_searches(study.scenarios[name].simulations[point], run)

    @cache
    def shard(name: str, point: int, drops: range) -> xr.Dataset:
        simulation = study.scenarios[name].simulations[point]
        return run_stages(simulation, [drops], run=run, searches=searches(name, point))

    def result(name: str, drops: int) -> xr.Dataset:
        cut = study.scenarios[name].with_drops(drops)
        points = [
            join_drops([shard(name, point, x) for x in each.shards(study.execution.shard_drops)])
            for point, each in enumerate(cut.simulations)
        ]
        return join_sweep(points, cut.axes)

    drops = study.first_drops(group)
    while True:
        results = {name: result(name, count) for name, count in drops.items()}
        drops, before = next_drops(study, results, drops), drops
        if drops == before:
            return results[scenario]
