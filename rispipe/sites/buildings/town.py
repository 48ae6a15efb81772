"""A map's buildings in the site's own metres, each with a height."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from rispipe.arrays import Array
from rispipe.derived.cells import site_positions
from rispipe.propagation.ue_positions import corners, given_positions
from rispipe.reading.footprints import Footprints, read_footprints
from rispipe.reading.heights import LEVEL_M
from rispipe.settings.scene import Scene
from rispipe.settings.system import System
from rispipe.sites.buildings.blocks import Blocks, Mesh, welded
from rispipe.sites.coordinates import Projection

_GROUND_AROUND_M = 250
_SURVEYED_M = 100
_USUAL_HEIGHT_M = 3 * LEVEL_M


@dataclass(frozen=True)
class Town:
    footprints: Footprints
    blocks: Blocks
    guessed_m: float  # the height of a building whose tags give none

    @classmethod
    def of(cls, scene: Scene, projection: Projection, digest: str) -> "Town":
        own = read_footprints(Path(scene.buildings), digest)
        is_known = np.isfinite(own.top_m)
        known_m = own.top_m[is_known & ~own.is_part]
        guessed_m = float(np.median(known_m)) if len(known_m) else _USUAL_HEIGHT_M
        guessed_m = scene.guessed_height_m or guessed_m
        outlines = shapely.transform(own.outlines, lambda at: projection.of_many(at[:, ::-1]))
        # A part's own height comes before its building's, and any before a guess.
        ranks = np.select([~is_known, own.is_part], [0, 2], 1)
        tops_m = np.where(is_known, own.top_m, guessed_m)
        return cls(own, Blocks(outlines, own.bottom_m, tops_m, ranks), guessed_m)

    @property
    def ground_m(self) -> Array:
        """The lowest x and y of the ground, and the highest: `[2, 2]`."""
        built = np.reshape(shapely.total_bounds(self.blocks.outlines), (2, 2))
        return np.asarray(built.round() + np.array([[-1], [1]]) * _GROUND_AROUND_M)

    def around(self, systems: Sequence[System]) -> Mesh:
        """Of the buildings near those sites' UEs and arrays. With the first, it is never empty."""
        near = []
        for system in systems:
            users = system.users
            own = given_positions(users) if users.positions_m else corners(users)
            arrays = [
                *system.array_sites,
                *(site_positions(system) if system.has_other_cells else ()),
            ]
            near += [
                shapely.MultiPoint(own[:, :2]).envelope,
                *(shapely.Point(x[:2]) for x in arrays),
            ]
        found = shapely.STRtree(self.blocks.outlines).query(shapely.buffer(near, _SURVEYED_M))[1]
        return welded(Blocks(*(each[np.union1d(found, [0])] for each in self.blocks)))
