"""The neighbours in one drop: which cells are busy, who their UEs are, and what each one sends.

A cell's links have its own pattern and gain in them. Those of our antennas come later.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from rispipe.derived.cells import Cell, cell_element, other_cells
from rispipe.propagation.assembly import Link, assemble_drop
from rispipe.propagation.devices import mounted
from rispipe.propagation.links import Drop
from rispipe.propagation.neighbours.one_link import (
    amplified,
    arriving_at,
    of_gain,
    reversed_link,
    through_pattern,
)
from rispipe.propagation.neighbours.surroundings import OtherUe, Placed, Surroundings
from rispipe.propagation.patterns import pattern_of
from rispipe.propagation.ue_positions import clear_of_arrays
from rispipe.settings.kinds import CELL, CELL_UE, OTHER_UE, OTHER_UE_BS, DeviceKind, LinkKind
from rispipe.settings.system import Mount, System
from rispipe.settings.units import milliwatts

_RESOURCE_BLOCK_HZ = 180e3
_BLOCKED = of_gain(-math.inf)


class _Sender(NamedTuple):
    ue: OtherUe
    share: float  # of a UE's full power


def cell_mount(cell: Cell, system: System) -> Mount:
    """Return which way a cell's antenna faces. Its position is left at that of our BS."""
    assert system.neighbours
    tilt_deg = system.neighbours.tilt_deg
    return Mount(
        system.bs.site, cell.boresight_deg, system.bs.tilt_deg if tilt_deg is None else tilt_deg
    )


def cell_gain_dbi(system: System) -> float:
    assert system.neighbours
    gain_dbi = system.neighbours.gain_dbi
    return system.bs.gain_dbi if gain_dbi is None else gain_dbi


def _sent_by(cell: Cell, link: Link, system: System) -> Link:
    """Pass a link that arrives at the cell's site through that cell's antenna."""
    pattern = pattern_of(cell_element(system))
    seen = through_pattern(link, cell_mount(cell, system), pattern, system.propagation)
    return amplified(seen, cell_gain_dbi(system))


def power_share(loss_db: float, system: System) -> float:
    """Fractional power control, as in 3GPP TS 38.213, for a UE that has the whole band."""
    own = system.neighbours
    assert own
    blocks = system.radio.bandwidth_hz / _RESOURCE_BLOCK_HZ
    wanted_mw = blocks * milliwatts(own.uplink_p0_dbm + own.uplink_alpha * loss_db)
    return min(wanted_mw / system.radio.max_power_mw, 1.0)


def _senders(cell: Cell, around: Surroundings) -> Iterator[_Sender]:
    """Yield another cell's transmitters.

    A UE is skipped if the studied cell receives it better, or if no path reaches it.
    """
    system = around.system
    bs = system.bs
    for ue in around.other_ues(cell):
        served_db = _sent_by(cell, ue.to_own_site, system).gain_db
        ours = through_pattern(ue.to_our_site, bs.mount, pattern_of(bs.element), system.propagation)
        is_theirs = served_db > -math.inf and served_db >= ours.gain_db + bs.gain_dbi
        if is_theirs and clear_of_arrays(ue.position, system):
            yield _Sender(ue, power_share(-served_db - system.users.gain_dbi, system))


def _device_links(
    kind: DeviceKind, cells: list[Cell], senders: list[_Sender | None], around: Surroundings
) -> dict[LinkKind, list[Link]]:
    system = around.system
    arrays = mounted(system, kind)
    names = arrays.names_of(len(arrays.mounts))
    devices = list(map(Placed, names, arrays.mounts))
    from_device = cache(around.from_device)

    def taken_in(link: Link, device: Placed) -> Link:
        return amplified(arriving_at(link, device.mount, kind.reflects), arrays.element_area_db)

    return {
        kind.from_other_ues: [
            taken_in(sender.ue.to_device(device), device) if sender else _BLOCKED
            for sender in senders
            for device in devices
        ],
        kind.from_cells: [
            taken_in(reversed_link(_sent_by(cell, from_device(cell.site, device), system)), device)
            for cell in cells
            for device in devices
        ],
    }


def with_neighbours(drop: Drop, around: Surroundings, weak_paths: int = 0) -> Drop:
    """Add the other cells' links to a drop.

    Each cell has room for as many UEs as the studied one. Unused places get blocked links.
    """
    system = around.system
    assert system.neighbours
    cells = other_cells(system)
    # A higher load keeps the cells that a lower one has.
    chances = np.array([around.streams("load", x.site, x.sector).random() for x in cells])
    busy = chances < system.neighbours.load
    senders: list[_Sender | None] = []
    for cell, is_busy in zip(cells, busy, strict=True):
        own = list(islice(_senders(cell, around), drop.users)) if is_busy else []
        senders += own
        senders += [None] * (drop.users - len(own))
    links = {
        OTHER_UE_BS: [
            arriving_at(sender.ue.to_our_site, system.bs.mount) if sender else _BLOCKED
            for sender in senders
        ]
    }
    for kind in system.device_kinds:
        links |= _device_links(kind, cells, senders, around)
    from_ues = cache(around.from_ues)
    to_ues = [
        of_gain(_sent_by(cell, link, system).gain_db)
        for cell in cells
        for link in from_ues(cell.site)
    ]
    sending = {
        OTHER_UE: np.array([sender.share if sender else 0.0 for sender in senders]),
        CELL: busy.astype(float),
    }
    paths = drop.ue_bs.path_share.shape[1]
    at_arrays = assemble_drop(links, drop.ue_position_m, paths, weak_paths, sending)
    at_ues = assemble_drop({CELL_UE: to_ues}, drop.ue_position_m, paths, sending=sending)
    return at_arrays.with_links({**drop.links, **at_ues.links})
