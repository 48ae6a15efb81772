"""Each kind of device as the engine sees it: as a RIS. A repeater is an active one."""

from dataclasses import replace
from typing import Any

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.frames import bearing_deg, tilted
from rispipe.propagation.links import Directions, Drop, Links
from rispipe.propagation.ue_positions import middle_of
from rispipe.settings.amplifiers import REPEATER_SPACING
from rispipe.settings.kinds import DIRECT_KINDS, REPEATER, RIS, DeviceKind
from rispipe.settings.system import Hardware, Surfaces, System
from rispipe.settings.views import only


class _Antennas(Surfaces):
    element: Any = None
    gain_dbi: float = 0.0

    @property
    def element_area_db(self) -> float:
        return 0.0

    @property
    def antenna_gain_db(self) -> float:
        return self.gain_dbi


def as_ris(system: System, device: DeviceKind) -> System:
    """Put that kind of device in the place of the RISs."""
    if device != REPEATER:
        return system
    own = system.repeaters
    assert own
    antennas: dict[str, Any] = {
        "element": system.repeater_element,
        "gain_dbi": own.gain_dbi,
        **{key: x for key, x in own if key in ("rows", "columns", "codebook")},
        "spacing_wavelengths": REPEATER_SPACING,
        "amplifier": own,
        "hardware": Hardware.ideal(),
        "subsurface": (1, 1),
    }
    arrays = _Antennas.model_construct(**vars(mounted(system, device)), **antennas)
    return system.model_copy(update={"ris": arrays, "repeaters": None})


def mounted(system: System, device: DeviceKind) -> Surfaces:
    """Return only where those devices hang and what they are called, which decides their links.

    A repeater in a RIS's place takes its name, and so its shadowing: the two meet on equal terms.
    """
    if device != REPEATER:
        return system.ris
    own = system.repeaters
    assert own
    sites = system.sites_of(REPEATER)
    middle = np.append(middle_of(system.users), 0)
    toward_users = tuple(bearing_deg(np.array(site), middle)[0] for site in sites)
    antennas = _Antennas.model_construct(
        positions_m=tuple(sites),
        boresight_deg=toward_users if own.boresight_deg is None else own.boresight_deg,
        tilt_deg=own.tilt_deg,
        names=system.ris.names if own.positions_m is None else _names(system),
    )
    return only(antennas, [*antennas.model_fields_set, "height_m"])


def _names(system: System) -> tuple[str, ...]:
    surfaces = system.ris.sites
    taken = dict(zip(surfaces, system.ris.names_of(len(surfaces)), strict=False))
    return tuple(
        taken.pop(site) if site in taken else f"repeater {index}"
        for index, site in enumerate(system.sites_of(REPEATER))
    )


def with_aimed_antennas(drop: Drop) -> Drop:
    """Turn each donor antenna toward the BS. It also receives the other cells from there."""
    changed = {}
    for device in drop.device_kinds:
        if not device.reflects:
            hops = drop.links[device.onward]
            leaving, weak = _aimed(hops.departure, hops.weak, "far_", hops.departure)
            changed[device.onward] = replace(hops, departure=leaving, weak=weak)
            if cells := drop.links.get(device.from_cells):
                arriving, weak = _aimed(cells.arrival, cells.weak, "", hops.departure)
                changed[device.from_cells] = replace(cells, arrival=arriving, weak=weak)
    return drop.with_links(changed)


def with_devices_of(system: System, drop: Drop) -> Drop:
    """Keep only the system's kinds of device.

    A kind with no links of its own takes those of the RISs, without the elements' area factor.
    """

    def without_area(links: Links) -> Links:
        return replace(links, gain_db=links.gain_db - system.ris.element_area_db)

    links = {kind: drop.links[kind] for kind in DIRECT_KINDS if kind in drop.links}
    for device in system.device_kinds:
        for own, of_ris in zip(device.links, RIS.links, strict=True):
            if of_ris in drop.links:
                links[own] = drop.links.get(own) or without_area(drop.links[of_ris])
    return replace(drop, links=links)


def _aimed(end: Directions, weak: Array, prefix: str, aims: Directions) -> tuple[Directions, Array]:
    """Rotate one end of links `[..., L]` and their weak paths, so that device ℓ faces `aims[ℓ]`."""

    def turned(azimuth: Array, elevation: Array) -> Array:
        """Rotate azimuths and elevations `[..., L, n]`, giving `[2, ..., L, n]`."""
        angles = np.stack([azimuth, elevation], axis=-1, dtype=float)
        for device, (side, up) in enumerate(zip(aims.azimuth_deg, aims.elevation_deg, strict=True)):
            angles[..., device, :, :] = tilted(angles[..., device, :, :] - [side, 0], -up)
        return np.moveaxis(angles, -1, 0)

    fields = f"{prefix}azimuth_deg", f"{prefix}elevation_deg"
    weak = weak.copy()
    weak[fields[0]], weak[fields[1]] = turned(weak[fields[0]], weak[fields[1]])
    nominal = turned(end.azimuth_deg[..., None], end.elevation_deg[..., None])[..., 0]
    if end is aims:  # exactly, so that aiming again changes nothing
        nominal[:] = 0
    return Directions(*nominal, *turned(end.path_azimuth_deg, end.path_elevation_deg)), weak
