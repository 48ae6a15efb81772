"""Checks that a site is one that passive elements and plane waves can describe."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import RispipeError
from rispipe.propagation import near_field
from rispipe.propagation.frames import axes_of
from rispipe.propagation.large_scale import Hop, large_scale_models
from rispipe.propagation.links import Drop
from rispipe.propagation.near_field import FLAGGED_DB, REFUSED_DB
from rispipe.propagation.ue_positions import nearest_users, possible_users
from rispipe.reading.findings import Finding, finding
from rispipe.settings.propagation import POWER_LAW
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import Device, Mount, System

# The paper's own site is spared 8 dB by its missing cosines. Well beyond that, they get a flag.
_COSINES_FLAGGED_DB = 12.0
_FAR_M = 50_000
_MOST_SNR_DB = 140  # of single precision
# A sector element is 15 dB down at the first, 6 dB at the second and 3 dB at the third.
_AWAY_DEG = 73
_OFF_DEG = 45
_BEAM_DEG = 33
_BEARINGS = (
    "boresight_deg counts counter-clockwise from east, and compass_deg clockwise from north."
)
_PLACES = (
    "ris.placement.candidates ris.positions_m users.positions_m users.min_distance_m bs.position_m"
)


def check_site_physics(simulation: Simulation) -> Iterator[Finding]:
    system = simulation.system
    users = possible_users(system)
    if len(users):
        if not system.scene:
            yield from _check_passive(simulation)
        placed = zip(simulation.devices, system.ris.mounts, strict=True)
        reflecting = dict(placed) if simulation.uses_ris else {}
        yield from _check_near_field(system, reflecting)
        yield from _check_sides(system, reflecting, users)
        if system.bs.element != "isotropic":
            yield from _check_sector(system, users)
        sites = np.vstack([users, *system.array_sites])
        if (farthest := np.linalg.norm(sites - system.bs.site, axis=1).max()) > _FAR_M:
            yield finding(
                "bs.position_m ris.positions_m users.positions_m users.x_range_m",
                f"a UE or RIS is {farthest / 1000:.0f} km from the BS. Give the BS, the RISs and "
                "the UEs in the same coordinates.",
                is_error=False,
            )


def _hop(one: Array, other: tuple[float, ...], link: str = "ue_bs") -> Hop:
    lower, upper = sorted((one[2], other[2]))
    return Hop(math.dist(one[:2], other[:2]), lower, upper, link=link)


def _median_loss_db(simulation: Simulation, hop: Hop) -> float | None:
    """Return a link's median loss, in line of sight if that is possible.

    The result is None if the model fails, which is reported elsewhere.
    """
    settings = simulation.system.propagation
    try:
        law = large_scale_models(simulation.path_loss_plugins)[settings.model](hop, settings)
    except (RispipeError, ValueError, KeyError):
        return None
    adjustments = getattr(settings, hop.link)
    loss = law.nlos_loss_db if adjustments.los == "never" else law.los_loss_db
    return float(loss.mean + adjustments.extra_loss_db)


def _check_passive(simulation: Simulation) -> Iterator[Finding]:
    """Check that no link amplifies at the median shadowing.

    Each drop is checked when it is drawn.
    """
    system = simulation.system
    bs = system.bs
    ris = system.ris
    at_bs = 10 * math.log10(bs.antennas) + bs.gain_dbi
    at_ue = system.users.gain_dbi
    links = [("ue_bs", "UE–BS", nearest_users(system, bs.mount)[0], bs.site, at_ue + at_bs)]
    for device, mount in zip(simulation.devices, ris.mounts, strict=True):
        at_ris = 10 * math.log10(device.grid.size) + ris.element_area_db
        links.append(
            ("ue_ris", "UE–RIS", nearest_users(system, mount)[0], mount.site, at_ue + at_ris)
        )
        links.append(("ris_bs", "RIS–BS", np.array(mount.site), bs.site, at_ris + at_bs))
    for key, name, one, other, arrays_db in links:
        hop = _hop(one, other, key)
        loss_db = _median_loss_db(simulation, hop)
        if loss_db is not None and (gain_db := arrays_db - loss_db) > 0:
            yield finding(
                f"propagation.{key}.extra_loss_db {_PLACES}",
                f"a {name} link of {hop.distance_m:.3g} m would have a gain of {gain_db:+.1f} dB "
                "over its whole arrays, and a passive link cannot amplify. Move its ends apart, "
                "or use smaller arrays.",
            )


def _check_near_field(system: System, mounts: Mapping[Device, Mount]) -> Iterator[Finding]:
    # Papers that use that model take waves as plane at any distance.
    is_textbook = system.propagation.model == POWER_LAW and not system.scene

    def judged(
        errors: list[float], where: str, refused_db: float = REFUSED_DB
    ) -> Iterator[Finding]:
        if (error_db := max(map(abs, errors), default=0)) >= FLAGGED_DB:
            yield finding(
                _PLACES,
                f"{where}, so the plane-wave gain is up to {error_db:.1f} dB from that of "
                "spherical waves. Move them apart, raise users.min_distance_m, or use smaller "
                "arrays.",
                is_error=error_db >= refused_db and not is_textbook,
            )

    through = [
        near_field.ris_error_db(system, mount, device.grid, ue)
        for device, mount in mounts.items()
        for ue in nearest_users(system, mount)
    ]
    yield from judged(through, "a UE or the BS is near a RIS for its size")
    ends = [*nearest_users(system, system.bs.mount), *(np.array(x.site) for x in mounts.values())]
    yield from judged(
        [near_field.bs_error_db(system, x) for x in ends], "a UE or RIS is near the BS for its size"
    )
    # The power is all there, in more modes than the model has. That is doubtful, not impossible.
    ranks = [near_field.rank_error_db(system, mount, x.grid) for x, mount in mounts.items()]
    yield from judged(ranks, "a RIS and the BS are close enough to resolve each other", math.inf)


def _check_sector(system: System, users: Array) -> Iterator[Finding]:
    bs = system.bs

    def off_deg(bearing_deg: float, points: Array) -> Array:
        east, north, _ = (points.reshape(-1, 3) - bs.site).T
        return np.asarray(
            abs((np.degrees(np.arctan2(north, east)) - bearing_deg + 180) % 360 - 180)
        )

    own, by_compass = (
        np.median(off_deg(x, users)) for x in (bs.boresight_deg, 90 - bs.boresight_deg)
    )
    faces_a_ris = (off_deg(bs.boresight_deg, np.array(system.ris.sites)) < _BEAM_DEG).any()
    # A sector may well face only some of the UEs around it.
    faces_many = np.mean(off_deg(bs.boresight_deg, users) < _BEAM_DEG) > 0.1
    is_compass = own > _OFF_DEG and by_compass < _BEAM_DEG
    if is_compass or (own > _AWAY_DEG and not (faces_a_ris or faces_many)):
        fix = (
            "If this bearing is by the compass, write it as compass_deg"
            if is_compass
            else "Turn it"
        )
        message = f"the BS's sector faces {own:.0f}° away from its median UE. {fix}: {_BEARINGS}"
        yield finding("bs.boresight_deg bs.compass_deg bs.element", message, is_error=False)


def _cosines(mount: Mount, points: Array) -> Array:
    offsets = np.atleast_2d(points) - mount.site
    return np.asarray(offsets @ axes_of(mount)[0] / np.linalg.norm(offsets, axis=1))


def _missing_db(mount: Mount, bs: Array, users: Array) -> float:
    """Return the cosine loss for the median UE, if the RIS had a face on both sides."""
    product = np.median(np.abs(_cosines(mount, bs) * _cosines(mount, users)))
    return float(-10 * np.log10(max(product, 1e-10)))


def missing_cosines_db(simulation: Simulation) -> float | None:
    """Return how much isotropic elements overstate the RISs' LOS links on average, if they do."""
    if simulation.drop_sources or simulation.system.ris.placement or not simulation.uses_ris:
        return None
    system = simulation.system
    users = possible_users(system)
    bs = np.array(system.bs.site)
    if system.ris.element != "isotropic" or not len(users):
        return None
    return float(np.mean([_missing_db(mount, bs, users) for mount in system.ris.mounts]))


def _check_sides(system: System, mounts: Mapping[Device, Mount], users: Array) -> Iterator[Finding]:
    bs = np.array(system.bs.site)
    keys = (
        "ris.placement.candidates ris.boresight_deg ris.positions_m users.positions_m ris.element"
    )
    for (name, _, _), mount in mounts.items():
        bs_side = _cosines(mount, bs)
        ue_sides = _cosines(mount, users)
        opposite = np.mean(bs_side * ue_sides < -1e-9)
        missing_db = _missing_db(mount, bs, users)
        cosines = f"the cosines that isotropic elements leave out are worth {missing_db:.0f} dB"
        if system.ris.element != "isotropic" or system.has_paths:
            if bs_side <= 0 or (ue_sides <= 0).all():
                who = "the BS is" if bs_side <= 0 else "all UEs are"
                message = (
                    f"{who} behind RIS {name}, which then reflects little or nothing. Turn it. "
                    f"{_BEARINGS}"
                )
                yield finding(keys, message, is_error=False)
        elif opposite:
            message = (
                f"the BS and {opposite:.0%} of the UEs are on opposite sides of RIS {name}. "
                f"Isotropic elements serve them, and a real RIS would not; besides, {cosines}. "
                "Set ris.element to cosine."
            )
            yield finding(keys, message, is_error=False)
        elif missing_db > _COSINES_FLAGGED_DB:
            message = (
                f"RIS {name} is seen at a grazing angle, where {cosines}. Set ris.element to "
                "cosine."
            )
            yield finding(keys, message, is_error=False)


def check_precision(simulation: Simulation, drops: Sequence[Drop]) -> Iterator[Finding]:
    """Check that the strongest direct link is within the range of single precision."""
    system = simulation.system
    if drops:
        gain_db = max(drop.ue_bs.gain_db.max() for drop in drops)
    elif len(possible_users(system)):
        gain_db = _strongest_direct_db(simulation)
    else:
        return
    gain_db += system.bs.beam_gain_dbi + system.users.gain_dbi
    if (snr_db := gain_db + 10 * math.log10(system.radio.full_power_snr)) > _MOST_SNR_DB:
        yield finding(
            "radio.bandwidth_hz radio.max_power_dbm radio.max_power_mw",
            f"a UE's SNR over the whole array can reach {snr_db:.0f} dB. Above {_MOST_SNR_DB} dB, "
            "rounding outweighs the noise, and rates from estimated channels come out too low. "
            "Lower the power, or widen the band.",
            is_error=False,
        )


def _strongest_direct_db(simulation: Simulation) -> float:
    """Return the strongest direct gain at the median shadowing, or in free space for a scene."""
    system = simulation.system
    settings = system.propagation
    hop = _hop(nearest_users(system, system.bs.mount)[0], system.bs.site)
    loss_db = 20 * math.log10(4 * math.pi * max(hop.distance_m, 1) / settings.wavelength_m)
    if not system.scene and (own_db := _median_loss_db(simulation, hop)) is not None:
        return -own_db
    return -loss_db - settings.ue_bs.extra_loss_db
