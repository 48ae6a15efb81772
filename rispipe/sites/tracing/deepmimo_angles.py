"""How a DeepMIMO converter wrote its angles, which the lines of sight give away."""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.frames import unit_vectors

_MOST_ERROR_DEG = 1.5
_NEARLY_ALL = 0.9


class Convention(NamedTuple):
    """How angles are measured.

    DeepMIMO's own are from the zenith, and point away from the device.
    """

    from_horizon: bool = False
    is_reversed: bool = False

    def ours(self, azimuth_deg: Array, elevation_deg: Array) -> tuple[Array, Array]:
        upward_deg = elevation_deg if self.from_horizon else 90 - elevation_deg
        return (
            (azimuth_deg % 360 - 180, -upward_deg)
            if self.is_reversed
            else (azimuth_deg, upward_deg)
        )

    def __str__(self) -> str:
        ways = {"count from the horizon": self.from_horizon, "point backward": self.is_reversed}
        return " and ".join(way for way, holds in ways.items() if holds)


def convention_of(azimuth_deg: Array, elevation_deg: Array, true: Array) -> Convention | None:
    """Find the convention that turns these angles into the directions `true` `[n, 3]`, if any."""
    wanted = true / np.linalg.norm(true, axis=1, keepdims=True)

    def error_deg(convention: Convention) -> float:
        found = unit_vectors(*np.radians(convention.ours(azimuth_deg, elevation_deg))).T
        return float(np.degrees(np.quantile(np.linalg.norm(found - wanted, axis=1), _NEARLY_ALL)))

    every = [Convention(low, back) for back in (False, True) for low in (False, True)]
    return next((each for each in every if error_deg(each) < _MOST_ERROR_DEG), None)
