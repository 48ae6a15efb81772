"""Element patterns."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.frames import angles_deg
from rispipe.settings.gain_grid import TR38901_DBI, Rows, gain_grid

# Unit vectors [3, ...] in the array's frame → power gain [...].
Pattern = Callable[[Array], Array]


def cosine(directions: Array) -> Array:
    """Return a passive element's gain, which follows its projected area and is 0 from behind."""
    return np.asarray(np.maximum(directions[0], 0))


def tr38901(directions: Array) -> Array:
    """8 − min(12·(el/65°)² + 12·(az/65°)², 30) dBi."""
    loss_db = np.minimum(12 * np.square(angles_deg(directions) / 65).sum(axis=-1), 30)
    return np.asarray(10 ** ((TR38901_DBI - loss_db) / 10))


_NAMED: dict[str, Pattern | None] = {"isotropic": None, "cosine": cosine, "tr38901": tr38901}


@lru_cache(maxsize=16)
def _tabled(rows: Rows) -> Pattern:
    """Interpolated in dB."""
    from scipy.ndimage import map_coordinates

    azimuths, elevations, gains_dbi = gain_grid(rows)

    def measured(directions: Array) -> Array:
        azimuth, elevation = np.moveaxis(angles_deg(directions), -1, 0)
        turned = (azimuth - azimuths[0]) % 360 + azimuths[0]
        places = [
            np.interp(np.ravel(own), axis, np.arange(len(axis)))
            for own, axis in ((turned, azimuths), (elevation, elevations))
        ]
        found_dbi = map_coordinates(gains_dbi, places, order=1, mode="nearest")
        return np.asarray(10 ** (found_dbi / 10)).reshape(np.shape(azimuth))

    return measured


def pattern_of(element: str | Rows) -> Pattern | None:
    """Return an element's pattern, or None if it is isotropic."""
    return _NAMED[element] if isinstance(element, str) else _tabled(element)
