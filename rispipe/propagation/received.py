"""A drop's links as elements with patterns and gains receive them."""

from dataclasses import replace

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import RispipeError
from rispipe.propagation.frames import unit_vectors
from rispipe.propagation.links import Correlations, Directions, Drop, Links
from rispipe.propagation.patterns import pattern_of
from rispipe.settings.gain_grid import Rows
from rispipe.settings.kinds import BS, RIS, RIS_BS, UE, UE_BS, UE_RIS, LinkKind, Node
from rispipe.settings.system import System


def _on_paths(element: str | Rows, end: Directions) -> Array | float:
    if not (pattern := pattern_of(element)):
        return 1.0
    return pattern(unit_vectors(*np.radians([end.path_azimuth_deg, end.path_elevation_deg])))


def _weighted(links: Links, gain_db: float, on_diffuse: Array, on_paths: Array | float) -> Links:
    if (on_diffuse == 1).all() and np.equal(on_paths, 1).all():
        return replace(links, gain_db=links.gain_db + gain_db) if gain_db else links
    gain = 10 ** (gain_db / 10)
    diffuse = gain * on_diffuse * links.diffuse_power
    return links.with_powers(diffuse, gain * on_paths * links.path_power)


def as_received(drop: Drop, correlations: Correlations, system: System) -> Drop:
    """Apply the patterns and antenna gains of both ends to the direct links and the RISs' links."""
    bs = system.bs
    ris = system.ris
    gains_db = {UE: system.users.gain_dbi, BS: bs.gain_dbi, RIS.node: ris.antenna_gain_db}
    elements: dict[Node, str | Rows] = {UE: "isotropic", BS: bs.element, RIS.node: ris.element}

    def received(kind: LinkKind) -> Links:
        links = drop.links[kind]
        on_paths = _on_paths(elements[kind.array], links.arrival)
        on_paths = on_paths * _on_paths(elements[kind.source], links.departure)
        gain_db = gains_db[kind.source] + gains_db[kind.array]
        return _weighted(links, gain_db, correlations[kind].diffuse_gain, on_paths)

    return Drop({kind: received(kind) for kind in (UE_BS, UE_RIS, RIS_BS)}, drop.ue_position_m)


def refuse_amplifying_links(received: Drop, system: System) -> None:
    """Raise an error if the elements at one end collect more power than the other end sends."""
    antennas = system.bs.antennas
    elements = np.array([grid.size for grid in system.ris.grids(received.surfaces)])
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
