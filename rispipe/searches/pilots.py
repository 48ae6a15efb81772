"""Searching for the pilots that give the best mean SE on a fixed set of drops."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.auto_settings import tried_scheme
from rispipe.derived.pilot_lengths import (
    pilot_lengths,
    scan_length,
    subsurface_candidates,
)
from rispipe.engine.schemes.run import Run
from rispipe.engine.simulation import long_term_design
from rispipe.errors import InputError
from rispipe.propagation.links import Drop
from rispipe.searches.trials import changed, mean_se, trial_variable, tuning_drops, usual_run
from rispipe.settings.operations import JOINT_PHASES, OPERATIONS, SUBSURFACE, Operation
from rispipe.settings.simulation import Simulation
from rispipe.sites.site import Site
from rispipe.storage.datasets import Variable, labelled
from rispipe.streams import Streams
from rispipe.tasks import DropTask, Runner

_LADDER_STEP = 4
# Halving a sub-surface doubles the cost, so the search ends after this many halvings with no gain.
_PATIENCE = 2

# Candidates → their mean SE.
Trial = Callable[[Sequence[Any]], dict[Any, float]]


def search_repeats(trial: Trial, most: int) -> dict[int, float]:
    """Try a ladder over 1…`most`, then close in until both neighbours of the best are known."""
    ladder = {_LADDER_STEP**rung for rung in range(int(math.log(most, _LADDER_STEP)) + 1)}
    tried = trial(sorted(ladder | {most}))
    while True:
        best = max(sorted(tried), key=tried.__getitem__)
        below = max((repeats for repeats in tried if repeats < best), default=best)
        above = min((repeats for repeats in tried if repeats > best), default=best)
        between = [
            min(max(round(math.sqrt(low * high)), low + 1), high - 1)
            for low, high in ((below, best), (best, above))
            if high - low > 1
        ]
        if not between:
            return dict(sorted(tried.items()))
        tried |= trial(between)


def search_subsurfaces(trial: Trial, shapes: Sequence[tuple[int, int]]) -> dict[Any, float]:
    """Try `shapes`, largest first, until smaller ones have stopped helping."""
    tried: dict[Any, float] = {}
    stale = 0
    for _, same_area in groupby(shapes, math.prod):
        results = trial(list(same_area))
        stale = 0 if max(results.values()) > max(tried.values(), default=-1) else stale + 1
        tried |= results
        if stale == _PATIENCE:
            break
    return tried


def _shared_designs(
    simulation: Simulation, operation: Operation, drops: Mapping[Streams, Drop], run: Runner
) -> list[Array]:
    """Design a long-term joint rule's phases once for each drop, with the usual pilots.

    The best phases hardly depend on the pilots' length, and a design costs far more than a trial.
    """
    if operation.adapts or tried_scheme(simulation, operation.name).phases not in JOINT_PHASES:
        return []
    usual = usual_run(simulation, operation)
    return run(
        [
            DropTask(streams, partial(long_term_design, drop, simulation.system, usual, streams))
            for streams, drop in drops.items()
        ]
    )


def search_pilots(simulation: Simulation, site: Site, operation: str, run: Runner) -> xr.Dataset:
    """Try the pilot settings, all on the same drops, channels and noise."""
    system = simulation.system
    devices = simulation.devices
    scheme = tried_scheme(simulation, operation)
    drops = tuning_drops(simulation, site, OPERATIONS[operation])
    room = system.radio.samples - scan_length(simulation, operation)
    if sum(pilot_lengths(system, operation, devices)) >= room:
        raise InputError(
            f"system.radio.coherence_samples: no {operation} pilots fit a block of "
            f"{system.radio.samples}. Lower users.speed_kmh or users.count, or give more samples."
        )

    designs = _shared_designs(simulation, OPERATIONS[operation], drops, run)

    def run_of(candidate: Any) -> Run:
        return Run.of(scheme, changed(simulation, {OPERATIONS[operation].pilot_key: candidate}))

    def trial(candidates: Sequence[Any]) -> dict[Any, float]:
        runs = [run_of(x) for x in candidates]
        return dict(zip(candidates, mean_se(simulation, drops, runs, run, designs), strict=True))

    if OPERATIONS[operation].pilot_key == SUBSURFACE:
        curve = search_subsurfaces(trial, subsurface_candidates(system, devices))
        labels: list[Any] = [f"{rows}x{columns}" for rows, columns in curve]
    else:
        curve = search_repeats(trial, (room - 1) // system.users.count)
        labels = list(curve)
    lengths = [run_of(candidate).pilot_length for candidate in curve]
    variables = {
        "mean_se": trial_variable(curve.values(), simulation.goal),
        "pilot_length": Variable("candidate", lengths, "1", "pilot samples"),
    }
    dataset = labelled("tuning", simulation, variables, candidate=labels)
    return dataset.assign_attrs(operation=operation)
