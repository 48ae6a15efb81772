"""What the `trace` stage asks of a source of paths. Coordinates and angles are the scene's own."""

from typing import NamedTuple, Protocol

import numpy as np

from rispipe.arrays import Array
from rispipe.settings.system import System

# The strongest that are stored for a link. Fewer are used, once those behind a RIS are gone.
STORED_PATHS = 96


class Paths(NamedTuple):
    """From n points to one array, between isotropic antennas. The LOS path comes first."""

    gain: Array  # [n, STORED_PATHS]: linear, and 0 for padding
    at_array_deg: Array  # [n, STORED_PATHS, 2]: azimuth and elevation, pointing away from it
    at_point_deg: Array  # [n, STORED_PATHS, 2]
    los: Array  # [n]
    total_gain: Array  # [n]: with the paths that are not stored

    @classmethod
    def of(cls, links: list[tuple[Array, Array, Array, Array]]) -> "Paths":
        """From each link's gains, angles at both ends and LOS marks, in any order."""
        count = len(links)
        angles = np.zeros((2, count, STORED_PATHS, 2))
        paths = cls(
            np.zeros((count, STORED_PATHS)),
            angles[0],
            angles[1],
            np.zeros(count, bool),
            np.zeros(count),
        )
        for index, (gain, at_array, at_point, los) in enumerate(links):
            # Tracers repeat their paths but not their order, so the angles break any tie.
            order = np.lexsort((*at_point.T, *at_array.T, -gain, ~los))
            kept = order[gain[order] > 0][:STORED_PATHS]
            for stored, values in zip(paths[:3], (gain, at_array, at_point), strict=True):
                stored[index, : len(kept)] = values[kept]
            paths.los[index], paths.total_gain[index] = los[kept].any(), gain[order].sum()
        return paths


class Pool(NamedTuple):
    points: Array  # [n, 3]
    is_sample: bool  # of a larger population, so that another pool would give other numbers
    map_x: Array
    map_y: Array
    roof_height: Array  # [y, x]: NaN where nothing is known


class Tracer(Protocol):
    def pool(self, system: System) -> Pool: ...

    def check_arrays(self, system: System) -> None:
        """Raises `InputError` for a BS or RIS that cannot be where it is."""

    def paths(self, system: System, points: Array, array: Array, rays: Array) -> Paths:
        """With `rays` `[n]` from each point, if the source traces at all."""
