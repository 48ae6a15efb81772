"""Element patterns."""

from collections.abc import Callable

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.frames import angles_deg

# Unit vectors [3, ...] in the array's frame → power gain [...].
Pattern = Callable[[Array], Array]


def cosine(directions: Array) -> Array:
    """A passive element collects by its projected area, and nothing from behind."""
    return np.asarray(np.maximum(directions[0], 0))


def tr38901(directions: Array) -> Array:
    """8 − min(12·(el/65°)² + 12·(az/65°)², 30) dBi."""
    loss_db = np.minimum(12 * np.square(angles_deg(directions) / 65).sum(axis=-1), 30)
    return np.asarray(10 ** ((8 - loss_db) / 10))


PATTERNS: dict[str, Pattern | None] = {"isotropic": None, "cosine": cosine, "tr38901": tr38901}
