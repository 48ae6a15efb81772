"""How much of a hop's first Fresnel zone is free, and the loss when it is not.

Clearance is the distance from the line of sight to the nearest obstacle, in units of the zone's
radius √(λ·d₁·d₂/(d₁ + d₂)) at that place. It is negative if the obstacle cuts the line.
"""

import numpy as np

from rispipe.arrays import Array
from rispipe.sites.scenery.geometry import UP, Geometry

# With this much, a hop is as good as in free space (ITU-R P.526).
ENOUGH_CLEARANCE = 0.6
_DIRECTIONS = 16
_PIECES = 8
_HALVINGS = 7


def _free_lines(scene: Geometry, starts: Array, end: Array, widths: Array) -> Array:
    """Tell which lines along the surface of an ellipsoid around each hop are free, `[n, lines]`.

    The ellipsoid's radius is √(width·d₁·d₂/(d₁ + d₂)).
    """
    along = end - starts
    lengths = np.linalg.norm(along, axis=1)
    is_vertical = np.isclose(abs(along[:, 2]), lengths)
    sideways = np.cross(along, np.where(is_vertical[:, None], np.roll(UP, 1), UP))
    across = np.stack([sideways, np.cross(sideways, along)], axis=1)
    across /= np.linalg.norm(across, axis=2, keepdims=True)
    turns = 2 * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    outward = np.column_stack([np.cos(turns), np.sin(turns)]) @ across
    shares = np.sin(np.linspace(0, np.pi / 2, _PIECES + 1)) ** 2
    radii = np.sqrt(np.outer(widths * lengths, shares * (1 - shares)))
    axis = starts[:, None] + shares[:, None] * along[:, None]
    corners = axis[:, None] + radii[:, None, :, None] * outward[:, :, None]
    return np.asarray(scene.sees(corners[:, :, :-1], corners[:, :, 1:]).all(axis=2))


def have_clearance(scene: Geometry, starts: Array, end: Array, wavelength_m: float) -> Array:
    """Tell which of the hops from `starts` `[n, 3]` have `ENOUGH_CLEARANCE`."""
    clear = scene.sees(starts, end)
    widths = np.full(clear.sum(), ENOUGH_CLEARANCE**2 * wavelength_m)
    clear[clear.copy()] = _free_lines(scene, starts[clear], end, widths).all(axis=1)
    return clear


def clearance_of(scene: Geometry, start: Array, end: Array, wavelength_m: float) -> float:
    """Return one hop's clearance, from −1 if the whole zone is blocked to 1 if it is all free."""
    in_sight = bool(scene.sees(start, end)[0])

    def is_unchanged(share: float) -> bool:
        widths = np.array([share**2 * wavelength_m])
        return bool((_free_lines(scene, start[None], end, widths) == in_sight).all())

    share = 1.0
    if not is_unchanged(share):
        share = 0.0
        for step in 0.5 ** np.arange(1, 1 + _HALVINGS):
            share += float(step) * is_unchanged(share + step)
    return share if in_sight else -share


def knife_edge_loss_db(clearance: float) -> float:
    """Return J(ν) of ITU-R P.526, with ν = −√2·clearance. It is 6 dB at grazing."""
    shifted = -np.sqrt(2) * clearance - 0.1
    return float(max(6.9 + 20 * np.log10(np.hypot(shifted, 1) + shifted), 0))
