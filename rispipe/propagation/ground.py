"""What is known of a site before its links are drawn."""

import math
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.settings.kinds import LinkKind


class Known(NamedTuple):
    """What is known of one link. By default that is nothing, and the model decides all."""

    los: bool | None = None
    los_gain_db: float = 0.0  # added to the model's gain, in sight
    nlos_gain_db: float = 0.0  # and out of sight
    most_shadowing_db: float = math.inf  # where measurements have narrowed its deviation


UNKNOWN = Known()


class Ground:
    """Open ground, of which nothing is known. A map or a drive test extends it."""

    # Where our site and the others stand `[sites, 3]`, if buildings decide that.
    sites_m: Array | None = None

    def is_outdoors(self, points: Array) -> Array:
        """Tell at which `points` `[..., 3]` a UE may stand."""
        return np.ones(points.shape[:-1], bool)

    def known(self, kind: LinkKind, source: Array, array: Array) -> Known:
        """Return what the site knows of the link from a UE or device at `source` to `array`."""
        return UNKNOWN


OPEN_GROUND = Ground()
