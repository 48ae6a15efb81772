"""When a link's paths arrive, and how far apart a UE's routes to the BS are in time."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.links import Drop, Links
from rispipe.propagation.measured_spreads import median_spreads
from rispipe.propagation.ue_positions import middle_of
from rispipe.settings.kinds import LinkKind
from rispipe.settings.propagation import NS_PER_M, Propagation
from rispipe.settings.system import System
from rispipe.streams import Streams

_MICROCELL_SPREAD_NS = 251.0  # 3GPP TR 25.996
_SCENARIOS = {"umi": "urban micro", "uma": "urban macro"}
_SCENARIOS |= dict.fromkeys(("inh", "inh-open"), "indoor office")


def link_spread_ns(settings: Propagation, los: bool) -> float:
    """Return the delay spread of a link whose site gives none."""
    if settings.delay_spread_ns is not None:
        return settings.delay_spread_ns
    if (name := _SCENARIOS.get(settings.model)) is None:
        return _MICROCELL_SPREAD_NS
    return median_spreads(settings.carrier_ghz, los, "urban" in name)[name].delay_spread_ns


def with_delays(drop: Drop, settings: Propagation, streams: Streams) -> Drop:
    """Give delays to the links that have none: 0 for the first path, and random for the others."""

    def filled(kind: LinkKind) -> Links:
        links = drop.links[kind]
        usual = np.where(links.los, link_spread_ns(settings, True), link_spread_ns(settings, False))
        spread = np.where(np.isnan(links.delay_spread_ns), usual, links.delay_spread_ns)
        first = np.nan_to_num(links.path_delay_ns[..., 0])
        first = np.where(np.isnan(links.diffuse_delay_ns), first, links.diffuse_delay_ns)
        later = streams("delays", kind.name).exponential(size=links.path_delay_ns.shape)
        later[..., 0] = 0
        drawn = first[..., None] + spread[..., None] * later
        paths = np.where(np.isnan(links.path_delay_ns), drawn, links.path_delay_ns)
        return replace(links, path_delay_ns=paths, diffuse_delay_ns=first, delay_spread_ns=spread)

    return drop.with_links({kind: filled(kind) for kind in drop.links if not kind.interferes})


def timed_paths(links: Links, index: tuple[int, ...]) -> tuple[Array, Array]:
    """Return the power shares and delays of a diffuse part's paths, if it has any."""
    weak = links.weak[index]
    weak = weak[(weak["gain"] > 0) & np.isfinite(weak["delay_ns"])]
    return weak["gain"] / weak["gain"].sum(dtype=float), weak["delay_ns"].astype(float)


def diffuse_correlation(links: Links, index: tuple[int, ...], apart_hz: Array) -> Array:
    """E{w(f + Δf)·conj(w(f))}: from its paths, or from an exponential profile."""
    (shares, delays) = timed_paths(links, index)
    turns = -2e-9j * np.pi * apart_hz
    if len(shares):
        return np.asarray(np.exp(turns[:, None] * delays) @ shares)
    first = links.diffuse_delay_ns[index]
    spread = links.delay_spread_ns[index]
    return np.asarray(np.exp(turns * first) / (1 - turns * spread))


def _profile(links: Links) -> Array:
    """Compute each link's mean delay and its variance, `[2, ...]`. A blocked link has NaN."""
    moments = np.full((2, *links.gain_db.shape), np.nan)
    diffuse = links.diffuse_power
    specular = links.path_power
    for index in map(tuple, np.argwhere(links.gain_db > -np.inf)):
        shares, delays = timed_paths(links, index)
        if not len(shares):  # two paths with the exponential profile's mean and variance
            shares = np.full(2, 0.5)
            delays = links.diffuse_delay_ns[index] + links.delay_spread_ns[index] * np.array([0, 2])
        powers = np.append(specular[index], diffuse[index] * shares)
        delays = np.append(links.path_delay_ns[index], delays)[powers > 0]
        mean = np.average(delays, weights=powers[powers > 0])
        moments[:, *index] = mean, np.average((delays - mean) ** 2, weights=powers[powers > 0])
    return moments


def route_spread_ns(drops: Iterable[Drop]) -> float:
    """Compute the median delay spread of a UE's direct and RIS routes, taken at equal power."""
    spreads = [np.zeros(0)]
    for drop in drops:
        direct = _profile(drop.ue_bs)[..., None]
        routes = _profile(drop.ue_ris)
        routes += _profile(drop.ris_bs)[:, None]
        routes = direct if np.isnan(routes).all() else routes  # no RIS reaches anyone
        direct = np.where(np.isnan(direct), routes, direct)
        spreads.append((direct[1] + routes[1]) / 2 + (direct[0] - routes[0]) ** 2 / 4)
    known = np.concatenate([each[~np.isnan(each)] for each in spreads])
    return math.sqrt(np.median(known)) if len(known) else 0.0


def expected_spread_ns(system: System) -> float:
    """Estimate that spread before any link is known, from the model and the longest detour."""
    settings = system.propagation
    users = system.users
    bs = system.bs.site
    centre = middle_of(users)
    detours = [
        math.dist(centre, ris[:2]) + math.dist(ris[:2], bs[:2]) - math.dist(centre, bs[:2])
        for ris in system.ris.sites
    ]
    in_sight = settings.ue_bs.los == settings.ue_ris.los == "always"
    return math.hypot(link_spread_ns(settings, in_sight), NS_PER_M * max(detours, default=0) / 2)
