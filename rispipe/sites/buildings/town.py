"""A map's buildings in the site's own metres, each with a height."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from rispipe.arrays import Array
from rispipe.derived.cells import site_positions
from rispipe.propagation.ue_positions import corners, given_positions
from rispipe.reading.footprints import Footprints, footprints_of
from rispipe.reading.heights import LEVEL_M
from rispipe.settings.scene import Scene
from rispipe.settings.system import System
from rispipe.sites.buildings.blocks import Blocks, welded
from rispipe.sites.buildings.geometry import GROUND_AROUND_M, MapGeometry, are_roofs
from rispipe.sites.buildings.parts import fitted_to_parts
from rispipe.sites.coordinates import Projection

_SURVEYED_M = 100
_USUAL_HEIGHT_M = 3 * LEVEL_M


@dataclass(frozen=True)
class Town:
    footprints: Footprints
    blocks: Blocks
    guessed_m: float  # the height of a building whose tags give none

    @classmethod
    def of(cls, scene: Scene, projection: Projection, digest: str) -> "Town":
        own = footprints_of(scene, digest)
        known_m = own.top_m[~(own.is_guessed | own.is_part | own.is_open)]
        guessed_m = float(np.median(known_m)) if len(known_m) else _USUAL_HEIGHT_M
        guessed_m = scene.guessed_height_m or guessed_m
        outlines = shapely.transform(own.outlines, lambda at: projection.of_many(at[:, ::-1]))
        outlines, top_m = fitted_to_parts(outlines, own.bottom_m, own.top_m, own.is_part)
        is_known = np.isfinite(top_m)
        # A part's own height comes before its building's, and any height before a guess. A canopy
        # or a bridge never lowers a building that it overlaps.
        ranks = np.select([own.is_open, ~is_known, own.is_part], [0, 0, 2], 1)
        top_m = np.where(is_known, top_m, np.maximum(guessed_m, own.bottom_m + LEVEL_M))
        return cls(own, Blocks(outlines, own.bottom_m, top_m, ranks), guessed_m)

    @property
    def ground_m(self) -> Array:
        """The lowest x and y of the ground, and the highest: `[2, 2]`."""
        built = np.reshape(shapely.total_bounds(self.blocks.outlines), (2, 2))
        return np.asarray(built.round() + np.array([[-1], [1]]) * GROUND_AROUND_M)

    def are_guessed(self, triangles: Array) -> Array:
        """Tell which of a mesh's triangles `[n, 3, 3]` are roofs whose height is a guess."""
        unknown = self.blocks.outlines[np.isnan(self.footprints.top_m)]
        is_level = np.isclose(triangles[:, 0, 2], self.guessed_m, atol=0.01, rtol=0)
        roofs = np.flatnonzero(are_roofs(triangles) & is_level)
        middles = shapely.points(triangles[roofs, :, :2].mean(axis=1))
        guessed = np.zeros(len(triangles), bool)
        guessed[roofs[shapely.STRtree(unknown).query(middles, predicate="intersects")[0]]] = True
        return guessed

    def within(self, settings: Scene, areas: Array) -> MapGeometry:
        """Build the buildings that touch the areas' boxes, and the largest, so there is one."""
        largest = shapely.area(self.blocks.outlines).argmax()
        found = shapely.STRtree(self.blocks.outlines).query(areas)[1]
        mesh = welded(Blocks(*(each[np.union1d(found, [largest])] for each in self.blocks)))
        return MapGeometry(settings, mesh.vertices[mesh.faces], self.ground_m)

    def around(self, settings: Scene, systems: Sequence[System]) -> MapGeometry:
        """Build the buildings near those sites' UEs and arrays."""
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
        return self.within(settings, shapely.buffer(near, _SURVEYED_M))
