"""How the RISs' elements are numbered and grouped, and which UE each tile is assigned to."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.frames import cosine_to_normal
from rispipe.propagation.links import Drop
from rispipe.settings.system import Device, Grid, Surfaces

NOBODY = -1


def patches(grid: Grid, shape: tuple[int, int]) -> Array:
    """Cut a RIS into rectangles of `shape` (rows, columns), and list their elements.

    Returns `[patches, elements]`. The patches are numbered from left to right, and then upward.
    """
    rows, columns = shape
    elements = np.arange(grid.size).reshape(-1, columns, grid.rows // rows, rows)
    return elements.transpose(2, 0, 1, 3).reshape(-1, rows * columns)


@dataclass(frozen=True)
class Layout:
    """The order of all RISs' elements in a *setting*, which holds a coefficient for each.

    A setting is `[B, L, N]` if the RISs have the same size, and otherwise `[B, ΣN]`.
    """

    grids: tuple[Grid, ...]

    @cached_property
    def sizes(self) -> Array:
        return np.array([grid.size for grid in self.grids])

    @cached_property
    def spans(self) -> list[slice]:
        return list(map(slice, np.cumsum(self.sizes) - self.sizes, np.cumsum(self.sizes)))

    @cached_property
    def are_alike(self) -> bool:
        return len(set(self.grids)) == 1

    def split(self, setting: Array) -> list[Array]:
        """Split a setting into the coefficients `[B, N]` of each RIS."""
        flat = setting.reshape(len(setting), -1)
        return [flat[:, span] for span in self.spans]

    def join(self, parts: Sequence[Array]) -> Array:
        return np.stack(parts, axis=1) if self.are_alike else np.concatenate(parts, axis=1)

    def shaped(self, flat: Array) -> Array:
        """Turn `[B, ΣN]` into a setting."""
        return flat.reshape(len(flat), len(self.grids), -1) if self.are_alike else flat

    def patches(self, shape: tuple[int, int]) -> Array:
        """List the elements of every RIS's patches `[ΣR, n]`, as indices along the axis ΣN."""
        each = zip(self.grids, self.spans, strict=True)
        return np.concatenate([patches(grid, shape) + span.start for grid, span in each])


def assign_tiles(drop: Drop, ris: Surfaces) -> Array:
    """Assign the tiles to UEs. Return each tile's UE `[L, tiles]`, or `NOBODY`.

    The UEs choose in the order of their direct gains, weakest first. Each takes a free tile on the
    RIS with the strongest route. A UE takes no tile through a blocked link, nor on a one-sided RIS
    that has the UE or the BS behind it.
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
    """Return the elements that are assigned to each UE, from one RIS's `owners` `[tiles]`."""
    tiles = zip(owners, patches(device.grid, device.tile), strict=False)
    return {int(ue): elements for ue, elements in tiles if ue != NOBODY}
