"""The `placement` stage: RISs are added one at a time, each where it raises the answer most."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from rispipe.analysis.comparison import Bracket
from rispipe.analysis.metrics import merit
from rispipe.errors import InputError
from rispipe.propagation import near_field
from rispipe.settings.presentation import Answer
from rispipe.settings.simulation import Simulation
from rispipe.sites.site import site_of
from rispipe.stages.correlation import correlation
from rispipe.stages.estimation import estimation
from rispipe.stages.geometry import geometry
from rispipe.stages.spectral_efficiency import spectral_efficiency
from rispipe.storage.candidates import Places
from rispipe.storage.datasets import labelled
from rispipe.tasks import Runner


def _trial(trial: Simulation, answer: Answer, traces: Sequence[xr.Dataset], run: Runner) -> Bracket:
    drops = geometry(trial, range(trial.drops), site_of(trial, traces))
    estimated = estimation(trial, drops, correlation(trial, drops), [], run)
    result = spectral_efficiency(trial, estimated).isel(scheme=0, combiner=0, power=0)
    return Bracket.of(result, answer.judged, answer.judged_statistic)


def _listed(search: Simulation) -> Places:
    sites, bearings, _ = map(np.array, zip(*search.system.ris.mounts, strict=True))
    unknown = np.full(len(sites), np.nan)
    return Places(sites, bearings, unknown, 1 + np.arange(len(sites)), unknown)


def _has_plane_waves(alone: Simulation, points: xr.DataArray) -> bool:
    """Listed candidates were checked with the study."""
    system, (mount,), (device,) = alone.system, alone.system.ris.mounts, alone.devices
    nearest = points.values[np.linalg.norm(points.values - mount.site, axis=1).argmin()]
    errors_db = (
        near_field.ris_error_db(system, mount, device.grid, nearest),
        near_field.bs_error_db(system, np.array(mount.site)),
        near_field.rank_error_db(system, mount, device.grid),
    )
    return max(map(abs, errors_db)) < near_field.FLAGGED_DB


def placement(
    search: Simulation,
    answer: Answer,
    traces: Sequence[xr.Dataset],
    facades: xr.Dataset | None,
    run: Runner,
) -> xr.Dataset:
    """`search` is that of `search_of`. All candidates of a step see the same drops and fading."""
    assert search.system.ris.placement
    count, places = (
        search.system.ris.placement.count,
        Places.of(facades) if facades else _listed(search),
    )
    free, taken, worth = places.order, list[int](), places.worth.copy()
    if facades:
        points = traces[0]["point_position_m"]
        free = [x for x in free if _has_plane_waves(places.taken_by(search, [x]), points)]
    if len(free) < count:
        raise InputError(
            f"system.ris.placement: only {len(free)} points on the walls see the BS and a UE from "
            "far enough for plane waves. Lower its count or spacing_m, or widen its height_range_m."
        )
    while len(taken) < count:
        scores = {}
        for index in free:
            tried = _trial(places.taken_by(search, [*taken, index]), answer, traces, run)
            # Under a modem's ceiling a quantile can tie, and then the mean decides.
            scores[index] = tried.lower.value, merit(answer.judged)(tried.samples.values.mean())
            worth[index] = worth[index] if taken else tried.metric.value
        taken.append(max(free, key=scores.__getitem__))
        free.remove(taken[-1])
    chosen = np.zeros_like(places.chosen)
    chosen[taken] = 1 + np.arange(count)
    return labelled("placement", search, places._replace(chosen=chosen, worth=worth).variables())
