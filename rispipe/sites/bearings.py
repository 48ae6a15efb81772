"""The bearings of devices for which a study gives none."""

import math

from rispipe.propagation.ue_positions import middle_of
from rispipe.settings.system import System

# Nearer than this to the middle of the UEs, a RIS has no direction toward them.
_OVERHEAD_M = 1.0


def _bearing_deg(site: tuple[float, ...], far_end: tuple[float, ...]) -> float:
    return math.degrees(math.atan2(far_end[1] - site[1], far_end[0] - site[0]))


def _halfway_deg(site: tuple[float, ...], bs: tuple[float, ...], users: tuple[float, ...]) -> float:
    """Return the bearing that maximises the product of the two hops' cosines."""
    to_bs = _bearing_deg(site, bs)
    if math.dist(site[:2], users) < _OVERHEAD_M:
        return to_bs
    turn = math.remainder(_bearing_deg(site, users) - to_bs, 360)
    return math.remainder(to_bs + turn / 2, 360)


def with_bearings(system: System) -> System:
    """Turn each RIS whose bearing is `auto` to the BS and the UEs. Positions must be in metres.

    A repeater's listed candidates with no bearing face the UEs, as a repeater does by default.
    """
    middle = tuple(middle_of(system.users))
    if system.ris.boresight_deg == "auto":
        bearings = tuple(_halfway_deg(site, system.bs.site, middle) for site in system.ris.sites)
        system = system.with_setting("ris.boresight_deg", bearings or 0.0)
    repeaters = system.repeaters
    if repeaters and repeaters.placement and repeaters.boresight_deg is None:
        bearings = tuple(_bearing_deg(site, middle) for site in repeaters.positions_m or ())
        system = system.with_setting("repeaters.boresight_deg", bearings or None)
    return system
