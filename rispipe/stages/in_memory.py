"""All stages in a row, with no files."""

from collections.abc import Sequence

import xarray as xr

from rispipe.errors import InputError, suggest
from rispipe.settings.simulation import Simulation
from rispipe.settings.trace_parts import trace_parts
from rispipe.stages.correlation import correlation
from rispipe.stages.drops import Runner, run_here
from rispipe.stages.estimation import estimation
from rispipe.stages.geometry import geometry
from rispipe.stages.sites import Site, site_of
from rispipe.stages.spectral_efficiency import spectral_efficiency
from rispipe.stages.trace import trace
from rispipe.stages.tuning import tuning
from rispipe.storage.datasets import join_drops

STAGES = ("geometry", "correlation", "estimation", "spectral_efficiency")


_traced: dict[str, xr.Dataset] = {}


def site_here(simulation: Simulation) -> Site:
    """Its site. Each part of a scene is traced once in the life of this process."""
    traces: list[xr.Dataset] = []
    for part in trace_parts(simulation.system):
        pool = traces[0] if part.points else None
        key = repr(
            (
                simulation.scene_digest,
                part.name,
                part.settings(simulation.system),
                pool and pool.settings,
            )
        )
        if key not in _traced:
            _traced[key] = trace(simulation, part, pool)
        traces.append(_traced[key])
    return site_of(simulation, traces)


def run_searches(simulation: Simulation, run: Runner = run_here) -> list[xr.Dataset]:
    searches: list[xr.Dataset] = []
    for search in simulation.searches:
        searches.append(tuning(simulation, site_here(simulation), search, searches, run))
    return searches


def run_stages(
    simulation: Simulation,
    shards: Sequence[range],
    last: str = STAGES[-1],
    run: Runner = run_here,
    searches: Sequence[xr.Dataset] | None = None,
) -> xr.Dataset:
    """The dataset of stage `last`. Earlier stages are held for one shard at a time."""
    if last not in STAGES:
        raise InputError(f"there is no stage '{last}'. {suggest(last, STAGES)}")
    if searches is None:
        searches = run_searches(simulation, run) if last in STAGES[2:] else []
    site = site_here(simulation)

    def shard(drops: range) -> xr.Dataset:
        placed = geometry(simulation, drops, site)
        if last == "geometry":
            return placed
        correlated = correlation(simulation, placed)
        if last == "correlation":
            return correlated
        estimated = estimation(simulation, placed, correlated, searches, run)
        return estimated if last == "estimation" else spectral_efficiency(simulation, estimated)

    return join_drops([shard(drops) for drops in shards])
