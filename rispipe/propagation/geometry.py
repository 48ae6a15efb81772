"""Drawing a drop: LOS, gains, Rician factors and specular paths of every link."""

from collections.abc import Sequence

from rispipe.propagation.assembly import Link, assemble_drop
from rispipe.propagation.devices import (
    mounted,
    with_aimed_antennas,
)
from rispipe.propagation.drawn_link import End, draw_link
from rispipe.propagation.ground import OPEN_GROUND, Ground
from rispipe.propagation.large_scale import large_scale_models
from rispipe.propagation.links import Drop
from rispipe.propagation.neighbours.network import with_neighbours
from rispipe.propagation.neighbours.surroundings import Surroundings
from rispipe.propagation.ue_positions import place_users
from rispipe.settings.kinds import RIS_BS, UE_BS, UE_RIS, LinkKind
from rispipe.settings.simulation import Plugin
from rispipe.settings.system import System
from rispipe.streams import Streams


def draw_drop(
    system: System, streams: Streams, plugins: Sequence[Plugin] = (), ground: Ground = OPEN_GROUND
) -> Drop:
    """Draw one drop.

    Each link has its own random stream, so other settings do not change its shadowing.
    """
    model = large_scale_models(plugins)[system.propagation.model]
    positions = place_users(system, streams, ground)
    settings = system.propagation
    users = [End(position) for position in positions]
    bs = End.of(system.bs.mount)

    def draw(kind: LinkKind, source: End, array: End, *index: int | str, gain_db: float) -> Link:
        rng = streams(kind.name, *index)
        known = ground.known(kind, source.site, array.site)
        adjustments = getattr(settings, kind.name)
        link = draw_link(source, array, model, adjustments, settings, rng, kind.name, known)
        return link._replace(gain_db=link.gain_db + gain_db)

    links = {UE_BS: [draw(UE_BS, ue, bs, k, gain_db=0) for k, ue in enumerate(users)]}
    for device in system.device_kinds:
        # Every kind has the RISs' adjustments and streams, and so in a RIS's place its shadowing.
        arrays = mounted(system, device)
        area_db = arrays.element_area_db
        names = arrays.names_of(len(arrays.mounts))
        named = list(zip(names, map(End.of, arrays.mounts), strict=True))
        links[device.incident] = [
            draw(UE_RIS, ue, end, k, name, gain_db=area_db)
            for k, ue in enumerate(users)
            for name, end in named
        ]
        links[device.onward] = [draw(RIS_BS, end, bs, name, gain_db=area_db) for name, end in named]
    drop = assemble_drop(links, positions, settings.specular_paths)
    if system.has_other_cells:
        drop = with_neighbours(drop, Surroundings(system, positions, model, streams, ground))
    return with_aimed_antennas(drop)
