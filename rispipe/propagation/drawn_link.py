"""Drawing one link: its line of sight, gain, Rician factor and specular paths."""

import math
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.assembly import Link
from rispipe.propagation.delays import NS_PER_M, link_spread_ns
from rispipe.propagation.frames import bearing_deg, tilted
from rispipe.propagation.large_scale import Hop, Model
from rispipe.settings.propagation import LinkAdjustments, Propagation
from rispipe.settings.system import Mount


class End(NamedTuple):
    site: Array
    boresight_deg: float | None = None  # a UE has no array
    tilt_deg: float = 0.0

    @classmethod
    def of(cls, mount: Mount) -> "End":
        return cls(np.array(mount.site), mount.boresight_deg, mount.tilt_deg)


def draw_link(
    source: End,
    array: End,
    large_scale: Model,
    kind: LinkAdjustments,
    settings: Propagation,
    rng: np.random.Generator,
    link: str,
) -> Link:
    """`link` names its kind for the model."""
    chance = rng.random()
    shadowing = rng.standard_normal()
    rician = rng.standard_normal()
    lower, upper = sorted((source.site[2], array.site[2]))
    # The low digits of one uniform number are another, so later draws stay as they are.
    hop = Hop(math.dist(source.site[:2], array.site[:2]), lower, upper, chance * 2**24 % 1, link)
    model = large_scale(hop, settings)
    los = chance < model.los_probability if kind.los == "random" else kind.los == "always"
    los = los and model.rician_factor_db.mean > -math.inf
    loss = model.los_loss_db if los else model.nlos_loss_db
    rician_db = model.rician_factor_db.mean + model.rician_factor_db.deviation * rician

    # Per further path: a weight, then for (azimuth, elevation) a sign and a size at each end.
    uniforms = rng.random((settings.specular_paths - 1, 7))
    weights = 1 - uniforms[:, 0]
    shares = np.append(settings.los_share, (1 - settings.los_share) * weights / weights.sum())
    ranges = np.array([settings.path_azimuth_range_deg, settings.path_elevation_range_deg])
    extremes = np.where(uniforms[:, 1:3] < 0.5, -ranges, ranges)
    paths = settings.specular_paths if los else 0
    first_ns = NS_PER_M * hop.distance_m
    spread_ns = link_spread_ns(settings, los)
    later_ns = np.append(0, rng.exponential(spread_ns, len(weights)))

    def angles(end: End, other: End, offsets: Array) -> Array:
        nominal = np.subtract(bearing_deg(end.site, other.site), (end.boresight_deg or 0.0, 0))
        return tilted((nominal + np.vstack([np.zeros((2, 2)), offsets]))[: 1 + paths], end.tilt_deg)

    # A scatterer to the left of one end of the RIS–BS hop is to the right of the other.
    departure_offsets = extremes * uniforms[:, 5:7] * [-1, 1]
    return Link(
        gain_db=loss.deviation * shadowing - loss.mean - kind.extra_loss_db,
        rician_factor_db=rician_db - kind.rician_loss_db if los else -math.inf,
        path_share=shares[:paths] if len(weights) else np.ones(paths),
        los=los,
        arrival_deg=angles(array, source, extremes * uniforms[:, 3:5]),
        departure_deg=(
            None if source.boresight_deg is None else angles(source, array, departure_offsets)
        ),
        path_delay_ns=first_ns + later_ns[:paths],
        diffuse_delay_ns=first_ns,
        delay_spread_ns=spread_ns,
    )
