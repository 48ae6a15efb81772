"""How far the plane-wave model is from a sum of spherical waves, element by element."""

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.frames import element_positions
from rispipe.settings.system import Grid, Mount, System

FLAGGED_DB = 1.0
REFUSED_DB = 3.0
# Amplitudes vary slowly over an array, so this many points along a side stand for all.
_POINTS = 24
_POINTS_FOR_PHASES = 48, 8


def _nearness(points: Array, centre: Array, far_end: Array) -> Array:
    """Divide the far end's distance from the centre by its distance from each point."""
    return np.asarray(np.linalg.norm(far_end - centre) / np.linalg.norm(far_end - points, axis=1))


def ris_error_db(system: System, ris: Mount, grid: Grid, ue: Array) -> float:
    """Compute how much plane waves overstate the gain through a RIS with ideal phases.

    An element's true amplitude on each link is √cos θ/d, and cos θ itself falls as 1/d.
    """
    points = element_positions(ris, grid, system.propagation.wavelength_m, _POINTS)
    both = np.prod(
        [_nearness(points, np.array(ris.site), np.array(x)) for x in (ue, system.bs.site)], 0
    )
    return float(-20 * np.log10(np.mean(both**1.5)))


def bs_error_db(system: System, far_end: Array) -> float:
    """Compute how much plane waves overstate the power at the whole BS array."""
    bs = system.bs
    points = element_positions(bs.mount, bs.grid, system.propagation.wavelength_m, _POINTS)
    return float(-10 * np.log10(np.mean(_nearness(points, np.array(bs.site), far_end) ** 2)))


def rank_error_db(system: System, ris: Mount, grid: Grid) -> float:
    """Compare the LOS power of a RIS–BS link with that of its strongest mode.

    The plane-wave model has only that one mode.
    """
    wavelength_m = system.propagation.wavelength_m
    (on_bs, on_ris) = _POINTS_FOR_PHASES
    at_bs = element_positions(system.bs.mount, system.bs.grid, wavelength_m, on_bs)
    at_ris = element_positions(ris, grid, wavelength_m, on_ris)
    waves = np.exp(2j * np.pi * np.linalg.norm(at_bs[:, None] - at_ris, axis=2) / wavelength_m)
    return float(10 * np.log10(waves.size / np.linalg.norm(waves, 2) ** 2))
