"""The links around our cell, between isotropic antennas, with their angles in the world."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.derived.cells import OUR_SITE, Cell, site_positions
from rispipe.propagation.assembly import Link
from rispipe.propagation.drawn_link import End, draw_link
from rispipe.propagation.ground import OPEN_GROUND, Ground
from rispipe.propagation.large_scale import Model
from rispipe.propagation.ue_positions import points_in_cell
from rispipe.settings.kinds import CELL_UE, OTHER_UE_BS, RIS, RIS_BS, UE_BS, UE_RIS, LinkKind
from rispipe.settings.propagation import LinkAdjustments
from rispipe.settings.system import Mount, System, place
from rispipe.streams import Streams

# Of the UEs that stand in a cell, some hear ours best, and another takes their place.
TRIES_PER_UE = 4
_PLAIN = LinkAdjustments()
_MODELLED_AS = {
    CELL_UE: UE_BS,
    OTHER_UE_BS: UE_BS,
    RIS.from_other_ues: UE_RIS,
    RIS.from_cells: RIS_BS,
}
# Among buildings, so many more places are drawn, of which those outdoors count.
_PLACES_PER_TRY = 8


class Placed(NamedTuple):
    """One of our devices."""

    name: str
    mount: Mount


class OtherUe(NamedTuple):
    position: Array
    to_own_site: Link
    to_our_site: Link
    to_device: Callable[[Placed], Link]


class Surroundings:
    """Draws the neighbours' links of one drop, on level ground at `ground_m`.

    Each link arrives at a site.
    """

    def __init__(
        self,
        system: System,
        ues: Array,
        model: Model,
        streams: Streams,
        ground: Ground = OPEN_GROUND,
        ground_m: float = 0,
    ) -> None:
        assert system.neighbours
        self.system = system
        self.streams = streams
        self._ues = ues
        self._model = model
        self._ground = ground
        self._ground_m = ground_m
        height_m = system.neighbours.height_m
        z = system.bs.site[2] if height_m is None else ground_m + height_m
        sites = site_positions(system) if ground.sites_m is None else ground.sites_m
        self._sites = [self._array(place(tuple(position), z)) for position in sites]

    def _array(self, site: tuple[float, float, float]) -> End:
        """Return an array as a link's end. One below a scene's level ground gets a UE's height."""
        x, y, z = site
        lowest_m = self.system.users.height_m if self.system.scene else -math.inf
        return End(np.array([x, y, max(z - self._ground_m, lowest_m)]), 0.0)

    def _draw(
        self,
        source: End,
        array: End,
        rng: np.random.Generator,
        kind: LinkKind,
        adjustments: LinkAdjustments = _PLAIN,
    ) -> Link:
        settings = self.system.propagation
        known = self._ground.known(kind, source.site, array.site)
        name = _MODELLED_AS.get(kind, kind).name
        return draw_link(source, array, self._model, adjustments, settings, rng, name, known)

    def from_ues(self, site: int) -> list[Link]:
        """Our site's other sectors have the very links that ours has."""
        adjustments = self.system.propagation.ue_bs
        if site == OUR_SITE:
            rngs = [self.streams(UE_BS.name, ue) for ue in range(len(self._ues))]
        else:
            rngs = [self.streams("ues to site", site)] * len(self._ues)
        each = zip(self._ues, rngs, strict=True)
        kind = UE_BS if site == OUR_SITE else CELL_UE
        return [self._draw(End(ue), self._sites[site], rng, kind, adjustments) for ue, rng in each]

    def from_device(self, site: int, device: Placed) -> Link:
        source = self._array(device.mount.site)
        if site == OUR_SITE:
            rng = self.streams(RIS_BS.name, device.name)
            return self._draw(
                source, self._sites[site], rng, RIS_BS, self.system.propagation.ris_bs
            )
        rng = self.streams("to site", site, device.name)
        return self._draw(source, self._sites[site], rng, RIS.from_cells)

    def other_ues(self, cell: Cell) -> Iterator[OtherUe]:
        """Yield the UEs that could belong to a cell. A drop takes the first few."""
        users = self.system.users
        own = self._sites[cell.site]
        rng = self.streams("other ues", cell.site, cell.sector)
        rng_of = cache(partial(self.streams, "other ues", cell.site, cell.sector))

        def to_device(ue: End, device: Placed) -> Link:
            return self._draw(
                ue, self._array(device.mount.site), rng_of(device.name), RIS.from_other_ues
            )

        tries = TRIES_PER_UE * users.count
        drawn = tries if self._ground.sites_m is None else tries * _PLACES_PER_TRY
        places = points_in_cell(cell, own.site, users, drawn, rng)
        standing = np.column_stack([places, np.full(drawn, users.height_m)])
        for x, y in places[self._ground.is_outdoors(standing)][:tries]:
            ue = End(np.array([x, y, users.height_m]))
            to_ours = self._draw(ue, self._sites[OUR_SITE], rng, OTHER_UE_BS)
            to_own = to_ours if cell.site == OUR_SITE else self._draw(ue, own, rng, OTHER_UE_BS)
            position = np.array([x, y, self._ground_m + users.height_m])
            yield OtherUe(position, to_own, to_ours, partial(to_device, ue))
