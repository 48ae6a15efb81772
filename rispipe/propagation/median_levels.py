"""The median gain of many links at once, as a drawn site's model has it."""

from collections.abc import Callable
from functools import cache

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.correlation import cluster_gain
from rispipe.propagation.frames import angles_deg, axes_of
from rispipe.propagation.large_scale import Hop, Model
from rispipe.propagation.patterns import pattern_of
from rispipe.settings.gain_grid import Rows
from rispipe.settings.propagation import Propagation
from rispipe.settings.system import Mount

# The model is asked once for links whose lengths, or whose angles, are this close.
_LENGTH_STEP = 0.005
_STEPS_TO_A_SPREAD = 8
_LEAST_STEP_DEG = 0.25
_SHORTEST_M = 0.1


def _once_for_each(rows: Array, function: Callable[..., object]) -> Array:
    """Call `function` with the two numbers of each distinct row."""
    if len(rows) == 1:
        return np.array([function(*rows[0].tolist())])
    distinct, which = np.unique(rows[:, 0] + 1j * rows[:, 1], return_inverse=True)
    return np.asarray(np.array([function(x.real, x.imag) for x in distinct.tolist()])[which])


class MedianLevels:
    def __init__(self, model: Model, settings: Propagation) -> None:
        self._model = model
        self._settings = settings
        self._diffuse_gains: dict[int, Callable[[float, float], float]] = {}

    def _laws(self, points: Array, site: Array, link: str) -> Array:
        """Return the mean loss in sight and out of it, and the Rician factor, `[3, n]` in dB."""

        def law(ground_m: float, z: float) -> list[float]:
            lower, upper = sorted((z, float(site[2])))
            _, *normals = self._model(Hop(ground_m, lower, upper, link=link), self._settings)
            return [normal.mean for normal in normals]

        ground_m = np.maximum(np.linalg.norm(points[:, :2] - site[:2], axis=1), _SHORTEST_M)
        rounded_m = np.exp(np.round(np.log(ground_m) / _LENGTH_STEP) * _LENGTH_STEP)
        return _once_for_each(np.column_stack([rounded_m, points[:, 2]]), law).T

    def gain_db(self, points: Array, site: Array, in_sight: Array, link: str = "ue_bs") -> Array:
        """Return the gain from each of `points` `[n, 3]` to `site`, between isotropic antennas."""
        los_db, nlos_db, _ = self._laws(points, site, link)
        return np.asarray(np.where(in_sight, -los_db, -nlos_db))

    def antenna_db(
        self, points: Array, mount: Mount, element: str | Rows, in_sight: Array
    ) -> Array:
        """Return what one element's pattern adds, over the line of sight and the diffuse part."""
        if not (pattern := pattern_of(element)):
            return np.zeros(len(points))
        settings = self._settings
        site = np.array(mount.site)
        toward = axes_of(mount) @ (points - site).T
        toward /= np.linalg.norm(toward, axis=0)
        spreads_deg = np.array([settings.azimuth_spread_deg, settings.elevation_spread_deg])
        steps_deg = np.maximum(spreads_deg / _STEPS_TO_A_SPREAD, _LEAST_STEP_DEG)
        diffuse_gain = self._diffuse_gains.setdefault(
            id(element), cache(lambda *centre: cluster_gain(pattern, np.array(centre), settings))
        )
        diffuse = _once_for_each(np.round(angles_deg(toward) / steps_deg) * steps_deg, diffuse_gain)
        rician = in_sight * 10 ** (self._laws(points, site, "ue_bs")[2] / 10)
        gains = (rician * pattern(toward) + diffuse) / (1 + rician)
        return np.asarray(10 * np.log10(np.maximum(gains, np.finfo(float).tiny)))
