"""`rays: auto`: more rays for one link, until they find no more.

Mirrored and diffracted paths are each found by chance, so every round's are kept. Scattered paths
are a sample, and only need to be many.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.frames import unit_vectors
from rispipe.propagation.paths import angles_of

# Sionna compiles anew for each count, so they are few.
FIRST_RAYS = 32_000
_STEP = 4
# Out of sight, fewer can agree with each other and still miss the strongest path.
_LEAST_BLOCKED_RAYS = 512_000
_NEW_SHARE = 0.1  # of a link's power, that the last round may add
_SCATTERED_PATHS = 1000
_SAME_NS = 0.02
_SAME_RAD = 5e-4

Trace = Callable[[int], Array]  # from so many rays to their paths


class Rounds(NamedTuple):
    paths: Array
    before: Array  # those of about a quarter of the rays
    rays: int  # of the last round
    has_settled: bool


def _power(paths: Array) -> float:
    return float(paths["gain"].sum(dtype=float))


def _not_among(paths: Array, known: Array) -> Array:
    from scipy.spatial import KDTree

    def places(own: Array) -> Array:
        ends = (unit_vectors(*np.radians(angles_of(own, end).T)).T for end in ("", "far_"))
        return np.column_stack([own["delay_ns"] / _SAME_NS, *(x / _SAME_RAD for x in ends)])

    if not (len(paths) and len(known)):
        return paths
    return np.asarray(paths[KDTree(places(known)).query(places(paths))[0] > 1])


def scattered_rounds(trace: Trace, most_rays: int) -> Rounds:
    rays = min(FIRST_RAYS, most_rays)
    paths = trace(rays)
    while len(paths) < _SCATTERED_PATHS and rays < most_rays:
        is_far_off = _STEP * len(paths) < _SCATTERED_PATHS / 2
        rays = min(rays * _STEP ** (2 if is_far_off else 1), most_rays)
        paths = trace(rays)
    quarter = np.random.default_rng(len(paths)).permutation(paths)[::_STEP]
    quarter["gain"] *= len(paths) / max(len(quarter), 1)
    return Rounds(paths, quarter, rays, len(paths) >= _SCATTERED_PATHS / _STEP)


def smooth_rounds(trace: Trace, most_rays: int, scattered: Array, is_in_sight: bool) -> Rounds:
    """Add rays until the new specular paths are weak beside the link's total power."""
    rays = min(FIRST_RAYS if is_in_sight else _LEAST_BLOCKED_RAYS, most_rays) // _STEP
    paths = trace(rays)
    while True:
        rays = most_rays if _STEP * rays > most_rays - _STEP else _STEP * rays
        before = paths
        new = _not_among(trace(rays), before)
        paths = np.concatenate([before, new])
        has_settled = _power(new) < _NEW_SHARE * (_power(paths) + _power(scattered))
        if has_settled or rays == most_rays:
            return Rounds(paths, before, rays, has_settled)
