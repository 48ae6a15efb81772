"""Drawing one link: its line of sight, gain, Rician factor and specular paths."""

import math
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.assembly import Link
from rispipe.propagation.delays import link_spread_ns
from rispipe.propagation.frames import bearing_deg, tilted
from rispipe.propagation.ground import UNKNOWN, Known
from rispipe.propagation.large_scale import Hop, Model
from rispipe.settings.propagation import NS_PER_M, LinkAdjustments, Propagation
from rispipe.settings.system import Mount


class End(NamedTuple):
    site: Array
    boresight_deg: float | None = None  # a UE has no array
    tilt_deg: float = 0.0

    @classmethod
    def of(cls, mount: Mount) -> "End":
        return cls(np.array(mount.site), mount.boresight_deg, mount.tilt_deg)


class _Paths(NamedTuple):
    """A link's specular paths, relative to its line of sight."""

    shares: Array  # [S]
    arrival_deg: Array  # [1 + S, 2]: (azimuth, elevation) of the diffuse part, and then of each
    departure_deg: Array
    later_ns: Array  # [S]


_AT_MOST_ONE = [
    _Paths(np.ones(count), np.zeros((1 + count, 2)), np.zeros((1 + count, 2)), np.zeros(count))
    for count in (0, 1)
]


def _further_paths(settings: Propagation, spread_ns: float, rng: np.random.Generator) -> _Paths:
    # Per further path: a weight, then for (azimuth, elevation) a sign and a size at each end.
    uniforms = rng.random((settings.specular_paths - 1, 7))
    weights = 1 - uniforms[:, 0]
    shares = np.append(settings.los_share, (1 - settings.los_share) * weights / weights.sum())
    ranges = np.array([settings.path_azimuth_range_deg, settings.path_elevation_range_deg])
    extremes = np.where(uniforms[:, 1:3] < 0.5, -ranges, ranges)
    arrival, departure = np.zeros((2, 2 + len(weights), 2))
    arrival[2:] = extremes * uniforms[:, 3:5]
    # A scatterer to the left of one end of the RIS–BS hop is to the right of the other.
    departure[2:] = extremes * uniforms[:, 5:7] * [-1, 1]
    return _Paths(
        shares, arrival, departure, np.append(0, rng.exponential(spread_ns, len(weights)))
    )


def draw_link(
    source: End,
    array: End,
    large_scale: Model,
    kind: LinkAdjustments,
    settings: Propagation,
    rng: np.random.Generator,
    link: str,
    known: Known = UNKNOWN,
) -> Link:
    """Draw one link from a statistical model. `link` names its kind for that model."""
    chance = rng.random()
    shadowing = rng.standard_normal()
    rician = rng.standard_normal()
    lower, upper = sorted((source.site[2], array.site[2]))
    # The low digits of one uniform number are another, so later draws stay as they are.
    hop = Hop(math.dist(source.site[:2], array.site[:2]), lower, upper, chance * 2**24 % 1, link)
    model = large_scale(hop, settings)
    los = chance < model.los_probability if kind.los == "random" else kind.los == "always"
    los = los if known.los is None else known.los
    los = los and model.rician_factor_db.mean > -math.inf
    loss = model.los_loss_db if los else model.nlos_loss_db
    shadowing_db = min(loss.deviation, known.most_shadowing_db) * shadowing
    added_db = known.los_gain_db if los else known.nlos_gain_db
    rician_db = model.rician_factor_db.mean + model.rician_factor_db.deviation * rician

    first_ns = NS_PER_M * hop.distance_m
    spread_ns = link_spread_ns(settings, los)
    paths = _AT_MOST_ONE[int(los)]
    if settings.specular_paths > 1:  # drawn in any case, since links can share a stream
        further = _further_paths(settings, spread_ns, rng)
        paths = further if los else paths

    def angles(end: End, other: End, offsets: Array) -> Array:
        azimuth, elevation = bearing_deg(end.site, other.site)
        return tilted(
            np.add(offsets, (azimuth - (end.boresight_deg or 0.0), elevation)), end.tilt_deg
        )

    return Link(
        gain_db=shadowing_db - loss.mean - kind.extra_loss_db + added_db,
        rician_factor_db=rician_db - kind.rician_loss_db if los else -math.inf,
        path_share=paths.shares,
        los=los,
        arrival_deg=angles(array, source, paths.arrival_deg),
        departure_deg=(
            None if source.boresight_deg is None else angles(source, array, paths.departure_deg)
        ),
        path_delay_ns=first_ns + paths.later_ns,
        diffuse_delay_ns=first_ns,
        delay_spread_ns=spread_ns,
    )
