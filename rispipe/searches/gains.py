"""`gain_db: auto`: a stronger amplifier helps its own UEs, and its noise drowns the others."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import xarray as xr

from rispipe.derived.auto_settings import GAIN_SEARCHES, gain_key
from rispipe.engine.schemes.run import Run
from rispipe.propagation.correlation import correlate
from rispipe.propagation.links import Drop
from rispipe.searches.trials import changed, trial_se, trial_variable, tuning_drops, usual_run
from rispipe.settings.simulation import Simulation
from rispipe.sites.site import Site
from rispipe.storage.datasets import labelled
from rispipe.streams import Streams
from rispipe.tasks import DropTask, Runner

_RUNG_DB = 10.0
_RUNGS = 6
_HALVINGS = 3
# Gains that the output limit makes equal tie to rounding, and the least of them stands.
_TIE = 1e-6


def best_gain(tried: dict[float, float]) -> float:
    return min(gain for gain, se in tried.items() if se >= (1 - _TIE) * max(tried.values()))


def search_ladder(
    trial: Callable[[Sequence[float]], list[float]], most_db: float
) -> dict[float, float]:
    """Go down from `most_db` in rungs, as far as 0 dB if the lowest is best. Then close in."""
    tried: dict[float, float] = {}

    def attempt(gains: list[float]) -> None:
        new = [x for x in gains if x <= most_db and x not in tried]
        tried.update(zip(new, trial(new), strict=True))

    attempt(
        [most_db - rung * _RUNG_DB for rung in range(_RUNGS) if rung * _RUNG_DB <= max(most_db, 0)]
    )
    while best_gain(tried) == min(tried) >= _RUNG_DB:
        attempt([min(tried) - _RUNG_DB])
    for halving in range(1, _HALVINGS + 1):
        attempt([best_gain(tried) + side * _RUNG_DB / 2**halving for side in (-1, 1)])
    return dict(sorted(tried.items()))


def _tried_on(
    drop: Drop,
    simulation: Simulation,
    run: Run,
    key: str,
    gains: Sequence[float],
    streams: Streams,
) -> list[float]:
    tables = correlate(drop, simulation.system)
    trials = (changed(simulation, {key: gain}) for gain in gains)
    return [trial_se(drop, trial, [run], streams, tables).item() for trial in trials]


def search_gain(simulation: Simulation, site: Site, search: str, run: Runner) -> xr.Dataset:
    """Try the amplifier gains, all on the same drops, channels and noise."""
    drops = tuning_drops(simulation, site, GAIN_SEARCHES[search])
    # A beam scan costs all gains alike, and with these pilots it might not fit.
    usual = usual_run(simulation, GAIN_SEARCHES[search])._replace(scan_length=0)
    key = gain_key(search)

    def trial(gains: Sequence[float]) -> list[float]:
        tasks = [
            DropTask(each, partial(_tried_on, drop, simulation, usual, key, gains, each))
            for each, drop in drops.items()
        ]
        return list(np.mean(run(tasks), axis=0))

    amplifier = simulation.system.amplifier_of(GAIN_SEARCHES[search].device)
    assert amplifier
    curve = search_ladder(trial, amplifier.max_gain_db)
    variables = {"mean_se": trial_variable(curve.values(), simulation.goal)}
    dataset = labelled("tuning", simulation, variables, candidate=list(curve))
    return dataset.assign_attrs(operation=search, chosen=best_gain(curve))
