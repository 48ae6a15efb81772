"""Which UE steers which tile of which RIS."""

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.layout import patches
from rispipe.propagation.frames import cosine_to_normal
from rispipe.propagation.links import Drop
from rispipe.settings.system import Device, Surfaces

NOBODY = -1


def assign_tiles(drop: Drop, ris: Surfaces) -> Array:
    """The UE that steers each tile, `[L, tiles]`, or `NOBODY`.

    UEs, weakest direct link first, each take a tile on the RIS with the strongest cascade that
    has one free. A UE takes none through a blocked link, nor on a RIS with a back that it or
    the BS is behind.
    """
    tiles = [len(patches(x.grid, x.tile)) for x in ris.devices(drop.surfaces)]
    takers: list[list[int]] = [[] for _ in range(drop.surfaces)]
    cascade_db = drop.ue_ris.gain_db + drop.ris_bs.gain_db
    if ris.element != "isotropic":
        ue_side, bs_side = (
            cosine_to_normal(end.azimuth_deg, end.elevation_deg)
            for end in (drop.ue_ris.arrival, drop.ris_bs.departure)
        )
        cascade_db = np.where((ue_side > 0) & (bs_side > 0), cascade_db, -np.inf)
    for ue in np.argsort(drop.ue_bs.gain_db, kind="stable"):
        for surface in np.argsort(-cascade_db[ue], kind="stable"):
            if len(takers[surface]) < tiles[surface] and cascade_db[ue, surface] > -np.inf:
                takers[surface].append(int(ue))
                break
    owners = np.full((drop.surfaces, max(tiles, default=1)), NOBODY)
    for row, users in zip(owners, takers, strict=True):
        row[: len(users)] = sorted(users)
    return owners


def steered_tiles(owners: Array, device: Device) -> dict[int, Array]:
    """The elements that each UE steers on one RIS, from that RIS's `owners` `[tiles]`."""
    tiles = zip(owners, patches(device.grid, device.tile), strict=False)
    return {int(ue): elements for ue, elements in tiles if ue != NOBODY}
