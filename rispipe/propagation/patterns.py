"""Element patterns, and a drop's links as elements with those patterns receive them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import RispipeError
from rispipe.propagation.frames import angles_deg, unit_vectors
from rispipe.propagation.links import DiffuseGains, Directions, Drop, Links
from rispipe.settings.system import System

# Unit vectors [3, ...] in the array's frame → power gain [...].
Pattern = Callable[[Array], Array]


def cosine(directions: Array) -> Array:
    """A passive element collects by its projected area, and nothing from behind."""
    return np.asarray(np.maximum(directions[0], 0))


def tr38901(directions: Array) -> Array:
    """8 − min(12·(el/65°)² + 12·(az/65°)², 30) dBi."""
    loss_db = np.minimum(12 * np.square(angles_deg(directions) / 65).sum(axis=-1), 30)
    return np.asarray(10 ** ((8 - loss_db) / 10))


PATTERNS: dict[str, Pattern | None] = {"isotropic": None, "cosine": cosine, "tr38901": tr38901}


def _on_paths(element: str, end: Directions) -> Array:
    pattern = PATTERNS[element]
    angles = np.radians([end.path_azimuth_deg, end.path_elevation_deg])
    return pattern(unit_vectors(*angles)) if pattern else np.ones(())


def _weighted(links: Links, element: str, gain_db: float, on_diffuse: Array, far: Array) -> Links:
    """`far` is the pattern on each path at the link's other end."""
    gain, on_paths = 10 ** (gain_db / 10), _on_paths(element, links.arrival) * far
    if np.all(on_diffuse == 1) and np.all(on_paths == 1):
        return replace(links, gain_db=links.gain_db + gain_db)
    diffuse = gain * on_diffuse * links.diffuse_power
    return links.with_powers(diffuse, gain * on_paths * links.path_power)


def as_received(drop: Drop, diffuse: DiffuseGains, system: System) -> Drop:
    """`drop` with the patterns and antenna gains in its links. Each specular path has its own."""
    bs, ris, at_ue, flat = system.bs, system.ris, system.users.gain_dbi, np.ones(())
    at_ris, leaving = ris.antenna_gain_db, _on_paths(ris.element, drop.ris_bs.departure)
    return replace(
        drop,
        ue_bs=_weighted(drop.ue_bs, bs.element, at_ue + bs.gain_dbi, diffuse.ue_bs, flat),
        ue_ris=_weighted(drop.ue_ris, ris.element, at_ue + at_ris, diffuse.ue_ris, flat),
        ris_bs=_weighted(drop.ris_bs, bs.element, at_ris + bs.gain_dbi, diffuse.ris_bs, leaving),
    )


def refuse_amplifying_links(received: Drop, system: System) -> None:
    """All the elements at one end cannot collect more than the other end sends."""
    antennas = system.bs.antennas
    elements = np.array([device.grid.size for device in system.ris.devices(received.surfaces)])
    for name, links, count in (
        ("UE–BS", received.ue_bs, antennas),
        ("UE–RIS", received.ue_ris, elements),
        ("RIS–BS", received.ris_bs, antennas * elements),
    ):
        if (gain_db := (links.gain_db + 10 * np.log10(count)).max(initial=-np.inf)) > 0:
            raise RispipeError(
                f"a {name} link has a gain of {gain_db:+.1f} dB over its whole arrays, and a "
                "passive link cannot amplify. Move its ends apart, or use smaller arrays or less "
                "shadowing."
            )
