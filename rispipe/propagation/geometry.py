"""Drawing a drop: LOS, gains, Rician factors and specular paths of every link."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.delays import NS_PER_M, link_spread_ns
from rispipe.propagation.devices import (
    as_ris,
    with_aimed_antennas,
)
from rispipe.propagation.frames import bearing_deg, tilted
from rispipe.propagation.large_scale import Hop, Model, large_scale_models
from rispipe.propagation.links import Directions, Drop, Links
from rispipe.propagation.paths import NO_PATHS, padded
from rispipe.propagation.ue_positions import place_users
from rispipe.settings.kinds import RIS_BS, UE_BS, UE_RIS, LinkKind
from rispipe.settings.propagation import LinkAdjustments, Propagation
from rispipe.settings.simulation import Plugin
from rispipe.settings.system import Mount, System
from rispipe.streams import Streams


class Link(NamedTuple):
    """One link. Each end is `[1 + paths, 2]`: the nominal (azimuth, elevation), then the paths'."""

    gain_db: float
    rician_factor_db: float
    path_share: Array
    los: bool
    arrival_deg: Array
    departure_deg: Array | None = None
    path_delay_ns: Array | None = None
    weak: Array = NO_PATHS
    diffuse_delay_ns: float = math.nan
    delay_spread_ns: float = math.nan


class _End(NamedTuple):
    site: Array
    boresight_deg: float | None = None  # a UE has no array
    tilt_deg: float = 0.0

    @classmethod
    def of(cls, mount: Mount) -> "_End":
        return cls(np.array(mount.site), mount.boresight_deg, mount.tilt_deg)


def draw_drop(system: System, streams: Streams, plugins: Sequence[Plugin] = ()) -> Drop:
    """One drop. Each link has its own stream, so other settings leave its shadowing alone."""
    model = large_scale_models(plugins)[system.propagation.model]
    positions = place_users(system, streams)
    settings = system.propagation
    users = [_End(position) for position in positions]
    bs = _End.of(system.bs.mount)

    def draw(kind: LinkKind, source: _End, array: _End, *index: int | str, gain_db: float) -> Link:
        rng = streams(kind.name, *index)
        link = _draw_link(source, array, model, getattr(settings, kind.name), settings, rng)
        return link._replace(gain_db=link.gain_db + gain_db)

    links = {UE_BS: [draw(UE_BS, ue, bs, k, gain_db=0) for k, ue in enumerate(users)]}
    for device in system.device_kinds:
        # Every kind has the RISs' adjustments and streams, and so in a RIS's place its shadowing.
        arrays = as_ris(system, device).ris
        area_db = arrays.element_area_db
        names = [each.name for each in arrays.devices(len(arrays.mounts))]
        named = list(zip(names, map(_End.of, arrays.mounts), strict=True))
        links[device.incident] = [
            draw(UE_RIS, ue, end, k, name, gain_db=area_db)
            for k, ue in enumerate(users)
            for name, end in named
        ]
        links[device.onward] = [draw(RIS_BS, end, bs, name, gain_db=area_db) for name, end in named]
    return with_aimed_antennas(assemble_drop(links, positions, settings.specular_paths))


def _draw_link(
    source: _End,
    array: _End,
    large_scale: Model,
    kind: LinkAdjustments,
    settings: Propagation,
    rng: np.random.Generator,
) -> Link:
    chance = rng.random()
    shadowing = rng.standard_normal()
    rician = rng.standard_normal()
    lower, upper = sorted((source.site[2], array.site[2]))
    # The low digits of one uniform number are another, so later draws stay as they are.
    hop = Hop(math.dist(source.site[:2], array.site[:2]), lower, upper, chance * 2**24 % 1)
    model = large_scale(hop, settings)
    los = chance < model.los_probability if kind.los == "random" else kind.los == "always"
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

    def angles(end: _End, other: _End, offsets: Array) -> Array:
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


def assemble_drop(
    links: Mapping[LinkKind, Sequence[Link]],
    ue_position_m: Array,
    paths: int,
    weak_paths: int = 0,
) -> Drop:
    """Stack single links, padded to so many paths. From UEs to devices, the device runs fastest."""

    def rows(lists: Sequence[Array | None], *size: int) -> Array:
        stacked = np.zeros((len(lists), *size))
        for row, values in zip(stacked, lists, strict=True):
            if values is None:
                row[:] = np.nan
            else:
                row[: len(values)] = values
        return stacked

    def directions(ends: Sequence[Array | None], shape: tuple[int, ...]) -> Directions:
        angles = rows(ends, 1 + paths, 2).reshape(*shape, 1 + paths, 2)
        azimuth, elevation = np.moveaxis(angles, -1, 0)
        return Directions(azimuth[..., 0], elevation[..., 0], azimuth[..., 1:], elevation[..., 1:])

    def stack(kind: LinkKind) -> Links:
        own = links[kind]
        users = len(ue_position_m)
        shape = (users, len(own) // users) if len(kind.dimensions) == 2 else (len(own),)
        return Links(
            gain_db=np.reshape([link.gain_db for link in own], shape),
            rician_factor_db=np.reshape([link.rician_factor_db for link in own], shape),
            path_share=rows([link.path_share for link in own], paths).reshape(*shape, paths),
            los=np.array([link.los for link in own], bool).reshape(shape),
            arrival=directions([link.arrival_deg for link in own], shape),
            departure=directions([link.departure_deg for link in own], shape),
            path_delay_ns=rows([link.path_delay_ns for link in own], paths).reshape(*shape, paths),
            diffuse_delay_ns=np.reshape([link.diffuse_delay_ns for link in own], shape),
            delay_spread_ns=np.reshape([link.delay_spread_ns for link in own], shape),
            weak=padded([link.weak for link in own], weak_paths).reshape(*shape, weak_paths),
        )

    return Drop({kind: stack(kind) for kind in links}, ue_position_m)


def without_surfaces(drop: Drop) -> Drop:
    paths = drop.ue_bs.path_share.shape[1]
    return drop.with_links(assemble_drop({UE_RIS: [], RIS_BS: []}, drop.ue_position_m, paths).links)
