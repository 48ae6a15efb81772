"""One link, from the world's angles to an array's own, and through a cell's pattern."""

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.assembly import Link
from rispipe.propagation.correlation import cluster_gain
from rispipe.propagation.frames import cosine_to_normal, tilted, unit_vectors
from rispipe.propagation.links import from_powers
from rispipe.propagation.paths import angles_of
from rispipe.propagation.patterns import Pattern
from rispipe.settings.propagation import Propagation
from rispipe.settings.system import Mount


def of_gain(gain_db: float) -> Link:
    """Build a link from its gain alone, for ends that have no directions."""
    return Link(gain_db, -np.inf, np.zeros(0), los=False, arrival_deg=np.zeros((1, 2)))


def of_paths(paths: Array) -> Link:
    """Build a link from traced paths. Only its covariance matters, so all paths are diffuse."""
    gain_db, _, _ = from_powers(paths["gain"].sum(dtype=float), np.zeros(0))
    return of_gain(float(gain_db))._replace(departure_deg=np.zeros((1, 2)), weak=paths)


def _in_frame(world_deg: Array, mount: Mount) -> Array:
    return tilted(world_deg - [mount.boresight_deg, 0], mount.tilt_deg)


def arriving_at(link: Link, mount: Mount, has_back: bool = False) -> Link:
    """Rotate a link's arrival into an array's frame, without paths from behind a RIS's wall."""
    if not len(link.weak):
        return link._replace(arrival_deg=_in_frame(link.arrival_deg, mount))
    weak = link.weak.copy()
    angles = _in_frame(angles_of(weak), mount)
    weak["azimuth_deg"], weak["elevation_deg"] = angles.T
    return of_paths(weak[cosine_to_normal(*angles.T) > 0] if has_back else weak)


def through_pattern(
    link: Link, mount: Mount, pattern: Pattern | None, settings: Propagation
) -> Link:
    """Apply the pattern of the receiving antenna to a link's gains."""
    if not pattern or link.gain_db == -np.inf:
        return link

    def gains(world_deg: Array) -> Array:
        return pattern(unit_vectors(*np.radians(_in_frame(world_deg, mount).T)))

    if len(link.weak):
        weak = link.weak.copy()
        weak["gain"] *= gains(angles_of(weak))
        return of_paths(weak)
    diffuse_share = 1 / (1 + 10 ** (link.rician_factor_db / 10))
    diffuse = diffuse_share * cluster_gain(pattern, _in_frame(link.arrival_deg[0], mount), settings)
    paths = (1 - diffuse_share) * link.path_share
    if len(paths):
        paths = paths * gains(link.arrival_deg[1:])
    gain_db, rician_db, shares = from_powers(np.array(diffuse), paths)
    return link._replace(
        gain_db=link.gain_db + float(gain_db), rician_factor_db=float(rician_db), path_share=shares
    )


def reversed_link(link: Link) -> Link:
    """Reverse a link. Its departure becomes its arrival, and its old arrival is dropped."""
    assert link.departure_deg is not None
    weak = link.weak.copy()
    weak["azimuth_deg"], weak["elevation_deg"] = angles_of(weak, "far_").T
    return link._replace(arrival_deg=link.departure_deg, departure_deg=None, weak=weak)


def amplified(link: Link, gain_db: float) -> Link:
    if not gain_db:
        return link
    weak = link.weak.copy()
    weak["gain"] *= 10 ** (gain_db / 10)
    return link._replace(gain_db=link.gain_db + gain_db, weak=weak)
