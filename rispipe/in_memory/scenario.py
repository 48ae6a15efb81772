"""A scenario's final result, with the workflow's rounds of `precision`."""

from collections.abc import Iterator, Mapping
from functools import cache

import xarray as xr

from rispipe.analysis.precision import next_drops
from rispipe.derived.study import Scenario, Study
from rispipe.in_memory.stages import places_here, run_searches, run_shards
from rispipe.stages.spectral_efficiency import scenario_result
from rispipe.storage.candidates import placed
from rispipe.tasks import Runner


class _ScenarioRun:
    """If it `grows`, it holds its shards, so that none is run twice."""

    def __init__(self, scenario: Scenario, shard_drops: int, run: Runner, grows: bool) -> None:
        self._scenario = scenario
        self._size = shard_drops
        self._run = run
        self._grows = grows
        every = scenario.simulations
        answer = scenario.answer
        self._places = [places_here(each, answer, run) for each in every]
        self._searches = cache(self._run_searches)
        self._held: dict[tuple[int, str], list[xr.Dataset]] = {}

    def _run_searches(self, point: int, check: str) -> list[xr.Dataset]:
        if check and not self._scenario.searches_anew(point, check):
            return self._searches(point, "")
        simulation = self._scenario.simulation(point, check)
        return run_searches(placed(simulation, *self._places[point]), self._run)

    def result(self, drops: int | None = None) -> xr.Dataset:
        cut = self._scenario.with_drops(drops)

        def estimated(point: int, check: str) -> Iterator[xr.Dataset]:
            simulation = placed(cut.simulation(point, check), *self._places[point])
            held = self._held.setdefault((point, check), [])
            new = simulation.shards(self._size)[len(held) :]
            yield from held
            searches = self._searches(point, check)
            for shard in run_shards(simulation, new, "estimation", self._run, searches):
                if self._grows:
                    held.append(shard)
                yield shard

        return scenario_result(cut, estimated, self._places)


def final_result(study: Study, name: str, run: Runner) -> xr.Dataset:
    size = study.execution.shard_drops
    groups = study.precision_groups
    if not study.scenarios[name].precision:
        return _ScenarioRun(study.scenarios[name], size, run, grows=False).result()
    (group,) = (group for group in groups if name in group)
    runs = {key: _ScenarioRun(study.scenarios[key], size, run, grows=True) for key in group}
    results: dict[str, xr.Dataset] = {}

    def following(number: int, drops: Mapping[str, int]) -> dict[str, int]:
        results.update({key: runs[key].result(count) for key, count in drops.items()})
        return next_drops(study, results, drops)

    study.settled_drops(group, following)
    return results[name]
