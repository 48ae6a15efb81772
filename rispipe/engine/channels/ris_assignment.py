"""How a RIS is cut into sub-surfaces and tiles, and which UE steers which tile."""

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.frames import cosine_to_normal
from rispipe.propagation.links import Drop
from rispipe.settings.system import Grid, Surfaces

NOBODY = -1


def patches(grid: Grid, shape: tuple[int, int]) -> Array:
    """The elements of each (rows, columns) patch, `[patches, elements]`.

    Patches are numbered along the columns first: left to right, then the next band of rows.
    """
    rows, columns = shape
    elements = np.arange(grid.size).reshape(-1, columns, grid.rows // rows, rows)
    return elements.transpose(2, 0, 1, 3).reshape(-1, rows * columns)


def assign_tiles(drop: Drop, ris: Surfaces) -> Array:
    """The UE that steers each tile, `[L, tiles]`, or `NOBODY`.

    UEs, weakest direct link first, each take a tile on the RIS with the strongest cascade that
    has one free. A UE takes none through a blocked link, nor on a RIS with a back that it or
    the BS is behind.
    """
    tiles = len(patches(ris.grid, ris.tile_shape))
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
            if len(takers[surface]) < tiles and cascade_db[ue, surface] > -np.inf:
                takers[surface].append(int(ue))
                break
    owners = np.full((drop.surfaces, tiles), NOBODY)
    for row, users in zip(owners, takers, strict=True):
        row[: len(users)] = sorted(users)
    return owners


def steered_tiles(owners: Array, ris: Surfaces) -> dict[int, Array]:
    """The elements that each UE steers on one RIS, from that RIS's `owners` `[tiles]`."""
    tiles = zip(owners, patches(ris.grid, ris.tile_shape), strict=True)
    return {int(ue): elements for ue, elements in tiles if ue != NOBODY}
