"""The `placement` stage: devices are added one at a time, each where it raises the answer most."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from rispipe.analysis.comparison import Bracket, bounds
from rispipe.analysis.metrics import merit, samples_of
from rispipe.derived.auto_settings import searches_before, searches_of, searching_on
from rispipe.errors import InputError
from rispipe.propagation import near_field
from rispipe.propagation.devices import as_ris
from rispipe.settings.kinds import DeviceKind
from rispipe.settings.presentation import Answer
from rispipe.settings.simulation import Simulation
from rispipe.sites.site import site_of
from rispipe.stages.correlation import correlation
from rispipe.stages.estimation import estimation
from rispipe.stages.geometry import geometry
from rispipe.stages.spectral_efficiency import spectral_efficiency
from rispipe.stages.tuning import tuning
from rispipe.storage.candidates import Places
from rispipe.storage.datasets import labelled
from rispipe.tasks import Runner

_ROUNDING = 1e-9


class _Score(NamedTuple):
    """One candidate, at one step of the search."""

    judged: Bracket
    tie_breaks: tuple[float, ...]


def _trial(trial: Simulation, answer: Answer, traces: Sequence[xr.Dataset], run: Runner) -> _Score:
    (kind,) = trial.system.placed_kinds
    site = site_of(trial, traces)
    drops = geometry(trial, range(trial.drops), site)
    searches: dict[str, xr.Dataset] = {}
    for search in searches_of(trial):
        earlier = [searches[name] for name in searches_before(trial, search)]
        searches[search] = tuning(searching_on(trial, search), site, search, earlier, run)
    estimated = estimation(trial, drops, correlation(trial, drops), list(searches.values()), run)
    result = spectral_efficiency(trial, estimated).isel(scheme=0, combiner=0, power=0)
    # Of the upper bound, since under a modem's ceiling the lower one favours the steadier channel.
    metric = bounds(answer.judged)[1]
    mean_metric = merit(metric)(samples_of(result, metric).values.mean())
    mean_rate = float(result[metric.measure].mean())
    through_db = drops[f"{kind.incident.name}_gain_db"] + drops[f"{kind.onward.name}_gain_db"]
    judged = Bracket.of(result, answer.judged, answer.judged_statistic)
    return _Score(judged, (mean_metric, mean_rate, float((10 ** (through_db / 10)).mean())))


def _are_level(one: float, other: float, margin: float = 0.0) -> bool:
    return math.isclose(one, other, rel_tol=max(margin, _ROUNDING))


def _best(scores: Mapping[int, _Score], margin: float) -> tuple[int, int]:
    """Return the candidate to take, and how many others tie with it in the answer's statistic.

    Candidates within the answer's `margin` tie. That is common for an outage, and for a median near
    a modem's ceiling, where the mean still shows which candidate helps the weaker UEs.
    """
    first = max((score.judged for score in scores.values()), key=lambda x: x.lower.value)
    tied = [
        index
        for index, (own, _) in scores.items()
        if _are_level(own.lower.value, first.lower.value, margin)
        or _are_level(own.upper.value, first.upper.value)
    ]
    left = tied
    for rank in range(len(scores[tied[0]].tie_breaks)):
        most = max(scores[index].tie_breaks[rank] for index in left)
        left = [index for index in left if _are_level(scores[index].tie_breaks[rank], most)]
    return left[0], len(tied) - 1


def _listed(search: Simulation, kind: DeviceKind) -> Places:
    mounts = as_ris(search.system, kind).ris.mounts
    sites, bearings, _ = map(np.array, zip(*mounts, strict=True))
    return Places.listed(sites, bearings)


def _has_plane_waves(alone: Simulation, points: xr.DataArray) -> bool:
    """Listed candidates were checked with the study."""
    system = alone.system
    (mount,) = alone.system.ris.mounts
    (device,) = alone.devices
    nearest = points.values[np.linalg.norm(points.values - mount.site, axis=1).argmin()]
    errors_db = (
        near_field.ris_error_db(system, mount, device.grid, nearest),
        near_field.bs_error_db(system, np.array(mount.site)),
        near_field.rank_error_db(system, mount, device.grid),
    )
    return max(map(abs, errors_db)) < near_field.FLAGGED_DB


def placement(
    simulation: Simulation,
    answer: Answer,
    traces: Sequence[xr.Dataset],
    places: Sequence[xr.Dataset],
    run: Runner,
) -> xr.Dataset:
    """Choose the places in a simulation from `search_of`. `places` has any walls' candidates.

    All candidates of a step see the same drops and fading.
    """
    (kind,) = simulation.system.placed_kinds
    count = simulation.system.placement_of(kind).count
    candidates = Places.of(places[0], kind) if places else _listed(simulation, kind)
    free = candidates.order
    if places and kind.reflects:
        points = traces[0]["point_position_m"]
        free = [
            x for x in free if _has_plane_waves(candidates.taken_by(simulation, kind, [x]), points)
        ]
    if len(free) < count:
        raise InputError(
            f"system.{kind.section}.placement: only {len(free)} points on the walls see the BS and "
            "a UE from far enough for plane waves. Lower its count or spacing_m, or widen its "
            "height_range_m."
        )
    taken: list[int] = []
    found = Places.untried(
        candidates.position_m,
        candidates.boresight_deg,
        candidates.link_budget_db,
        np.zeros_like(candidates.chosen),
    )
    while len(taken) < count:
        scores = {
            index: _trial(
                candidates.taken_by(simulation, kind, [*taken, index]), answer, traces, run
            )
            for index in free
        }
        if not taken:
            found.worth[free] = [score.judged.metric.value for score in scores.values()]
        best, ties = _best(scores, answer.margin)
        taken.append(best)
        free.remove(best)
        found.chosen[best] = len(taken)
        found.tied_with[best] = ties
    return labelled("placement", simulation, found.variables(kind))
