"""All stages in a row, with no files."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import xarray as xr

from rispipe.derived.drive_parts import LEVELS, PLACES, drive_settings, driven_parts
from rispipe.derived.search_for_places import search_of
from rispipe.derived.trace_parts import (
    POOL,
    TracePart,
    building_settings,
    neighbour_parts,
    trace_parts,
)
from rispipe.errors import InputError, suggest
from rispipe.placement.search import placement
from rispipe.settings.placement import FACADES
from rispipe.settings.presentation import Answer
from rispipe.settings.simulation import Simulation
from rispipe.sites.site import Site, site_of
from rispipe.sites.tracing.sionna_process import one_process
from rispipe.stages.correlation import correlation
from rispipe.stages.drive_test import drive_test
from rispipe.stages.estimation import estimation
from rispipe.stages.geometry import geometry
from rispipe.stages.spectral_efficiency import spectral_efficiency
from rispipe.stages.trace import trace
from rispipe.stages.tuning import all_searches
from rispipe.storage.candidates import placed
from rispipe.storage.datasets import join_drops
from rispipe.tasks import Runner, run_here

STAGES = ("geometry", "correlation", "estimation", "spectral_efficiency")


# Each part of a scene is traced, and each search for places run, once in the life of this process.
_traced: dict[str, xr.Dataset] = {}


def _once(identity: object, make: Callable[[], xr.Dataset]) -> xr.Dataset:
    if (key := repr(identity)) not in _traced:
        _traced[key] = make().assign_attrs(identity=hashlib.sha256(key.encode()).hexdigest())
    return _traced[key]


def _buildings_here(simulation: Simulation) -> list[xr.Dataset]:
    if not (own := building_settings(simulation.system)):
        return []
    from rispipe.stages.buildings import buildings  # which is slow to load

    return [_once((simulation.scene_digest, own), partial(buildings, simulation))]


def _part_here(simulation: Simulation, part: TracePart) -> xr.Dataset:
    needed = [_part_here(simulation, other) for other in part.needs]
    if part.is_driven:
        needed = [_drive_part_here(simulation, PLACES, [])]
    needed += _buildings_here(simulation)
    own = part.settings(simulation.system)
    identity = simulation.scene_digest, part.name, own, [each.identity for each in needed]
    return _once(identity, partial(trace, simulation, part, needed))


def _drive_part_here(simulation: Simulation, part: str, inputs: list[xr.Dataset]) -> xr.Dataset:
    inputs = inputs or _buildings_here(simulation)
    identity = part, drive_settings(simulation, part), [each.identity for each in inputs]
    return _once(identity, partial(drive_test, simulation, part, inputs))


def levels_here(simulation: Simulation) -> xr.Dataset:
    """Its drive test, fitted."""
    direct = [part for part in trace_parts(simulation.system) if part.has_direct_links]
    with one_process():
        inputs = [_part_here(simulation, TracePart(POOL)), _drive_part_here(simulation, PLACES, [])]
        inputs += [_part_here(simulation, part) for part in (*driven_parts(simulation), *direct)]
        return _drive_part_here(simulation, LEVELS, inputs)


def _traces_here(simulation: Simulation) -> list[xr.Dataset]:
    with one_process():
        parts = trace_parts(simulation.system) + neighbour_parts(simulation.system)
        traces = [_part_here(simulation, part) for part in parts] + _buildings_here(simulation)
        return [*traces, levels_here(simulation)] if simulation.drive_source else traces


def site_here(simulation: Simulation) -> Site:
    return site_of(simulation, _traces_here(simulation))


def _search_here(search: Simulation, answer: Answer, run: Runner) -> xr.Dataset:
    (kind,) = search.system.placed_kinds
    if search.system.placement_of(kind).candidates != FACADES:
        return placement(search, answer, _traces_here(search), None, run)
    facades = _part_here(search, TracePart(FACADES))
    search = placed(search, facades)
    return placement(search, answer, _traces_here(search), facades, run)


def places_here(simulation: Simulation, answer: Answer, run: Runner = run_here) -> list[xr.Dataset]:
    """One for each kind of device whose places are searched for."""
    searches = [search_of(simulation, answer, kind) for kind in simulation.system.placed_kinds]
    return [
        _once((x.model_dump_json(), answer), partial(_search_here, x, answer, run))
        for x in searches
    ]


def placed_here(simulation: Simulation, answer: Answer, run: Runner = run_here) -> Simulation:
    return placed(simulation, *places_here(simulation, answer, run))


def run_searches(simulation: Simulation, run: Runner = run_here) -> list[xr.Dataset]:
    return all_searches(simulation, site_here, run)


def run_shards(
    simulation: Simulation,
    shards: Sequence[range],
    last: str,
    run: Runner,
    searches: Sequence[xr.Dataset],
) -> Iterator[xr.Dataset]:
    """Earlier stages are held for one shard at a time."""
    site = site_here(simulation)
    for drops in shards:
        made = placed = geometry(simulation, drops, site)
        if last in STAGES[1:]:
            made = correlation(simulation, placed)
        if last in STAGES[2:]:
            made = estimation(simulation, placed, made, searches, run)
        yield spectral_efficiency(simulation, made) if last == STAGES[3] else made


def run_stages(
    simulation: Simulation,
    shards: Sequence[range],
    last: str = STAGES[-1],
    run: Runner = run_here,
    searches: Sequence[xr.Dataset] | None = None,
) -> xr.Dataset:
    """The dataset of stage `last`."""
    if last not in STAGES:
        raise InputError(f"there is no stage '{last}'. {suggest(last, STAGES)}")
    if searches is None:
        searches = run_searches(simulation, run) if last in STAGES[2:] else []
    return join_drops(list(run_shards(simulation, shards, last, run, searches)))
