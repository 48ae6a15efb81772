"""Each kind of device as the engine sees it: as a RIS. A repeater is an active one, of size 1."""

from dataclasses import replace
from typing import Any

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.frames import bearing_deg, tilted
from rispipe.propagation.links import Directions, Drop, Links
from rispipe.propagation.paths import angles_of
from rispipe.propagation.ue_positions import middle_of
from rispipe.settings.kinds import REPEATER, UE_BS, DeviceKind
from rispipe.settings.system import Surfaces, System


class _Antennas(Surfaces):
    element: Any
    gain_dbi: float

    @property
    def element_area_db(self) -> float:
        return 0.0

    @property
    def antenna_gain_db(self) -> float:
        return self.gain_dbi


def as_ris(system: System, device: DeviceKind) -> System:
    """With that kind of device in place of the RISs."""
    return _repeaters_as_ris(system) if device == REPEATER else system


def _repeaters_as_ris(system: System) -> System:
    """One in a RIS's place takes its name, and so its shadowing: the two meet on equal terms."""
    own = system.repeaters
    bs = system.bs
    sites = system.sites_of(REPEATER)
    assert own
    middle = np.append(middle_of(system.users), 0)
    toward_users = tuple(bearing_deg(np.array(site), middle)[0] for site in sites)
    antennas = _Antennas.model_construct(
        positions_m=tuple(sites),
        boresight_deg=toward_users if own.boresight_deg is None else own.boresight_deg,
        tilt_deg=own.tilt_deg,
        element=own.element or bs.element,
        gain_dbi=bs.gain_dbi if own.gain_dbi is None else own.gain_dbi,
        rows=1,
        columns=1,
        names=system.ris.names if own.positions_m is None else _names(system),
        amplifier=own,
    )
    return system.model_copy(update={"ris": antennas, "repeaters": None})


def _names(system: System) -> tuple[str, ...]:
    surfaces = system.ris.sites
    taken = dict(zip(surfaces, system.ris.devices(len(surfaces)), strict=False))
    return tuple(
        taken.pop(site).name if site in taken else f"repeater {index}"
        for index, site in enumerate(system.sites_of(REPEATER))
    )


def with_aimed_antennas(drop: Drop) -> Drop:
    """Each device that has an antenna for the BS turns it to its hop."""
    hops = [device.onward for device in drop.device_kinds if not device.reflects]
    return drop.with_links({kind: _aimed(drop.links[kind]) for kind in hops})


def with_devices_of(system: System, drop: Drop) -> Drop:
    """With only the system's kinds of device. One with no links takes the RISs', less the area."""

    def without_area(links: Links) -> Links:
        return replace(links, gain_db=links.gain_db - system.ris.element_area_db)

    links = {UE_BS: drop.ue_bs}
    for device in system.device_kinds:
        for own, of_ris in ((device.incident, drop.ue_ris), (device.onward, drop.ris_bs)):
            links[own] = drop.links.get(own) or without_area(of_ris)
    return Drop(links, drop.ue_position_m)


def _aimed(hops: Links) -> Links:
    leaving = hops.departure
    weak = hops.weak.copy()

    def turned(angles: Array) -> Array:
        """`[2, L, n]`, from `[L, n, 2]`."""
        each = zip(angles, leaving.azimuth_deg, leaving.elevation_deg, strict=True)
        return np.moveaxis(np.array([tilted(x - [side, 0], -up) for x, side, up in each]), -1, 0)

    weak["far_azimuth_deg"], weak["far_elevation_deg"] = turned(angles_of(weak, "far_"))
    paths = turned(np.stack([leaving.path_azimuth_deg, leaving.path_elevation_deg], axis=-1))
    return replace(hops, departure=Directions(*np.zeros((2, len(weak))), *paths), weak=weak)
