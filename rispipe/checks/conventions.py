"""Values that are possible, but look like another unit or convention. They are flagged."""

import math
from collections.abc import Iterator

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.links import Drop
from rispipe.propagation.ue_positions import corners
from rispipe.reading.findings import Finding, finding
from rispipe.settings.gain_grid import peak_gain_dbi
from rispipe.settings.system import BaseStation, System

# All the UEs of a site within this many metres is less likely than within this many degrees.
_SPREAD_OF_DEGREES = 0.3
_THERMAL_DBM_PER_HZ = (-185, -150)
_STEEP_DEG = 60
_LEAST_BANDWIDTH_HZ = 1000
# The largest products send about 80 dBm below 7 GHz, and 70 dBm at millimetre waves.
_MOST_EIRP_DBM = 82
_MOST_MILLIMETRE_EIRP_DBM = 75
MILLIMETRE_WAVES_GHZ = 24
_MOST_ELEMENT_DBI = 11
_MOST_MILLIMETRE_CHAINS = 16
# The keys that raise each kind of link's gain.
_GAIN_KEYS = {
    "ue_bs": "bs.gain_dbi or users.gain_dbi",
    "ue_ris": "users.gain_dbi, which the direct links get too",
    "ris_bs": "bs.gain_dbi, which the direct links get too",
}


def _flag(keys: str, message: str) -> Finding:
    return finding(keys, message, is_error=False)


def looks_like_radians(angles: Array) -> bool:
    """Say whether some angles are fractional and none exceeds 2π."""
    return bool(angles.size and np.abs(angles).max() <= 2 * math.pi + 0.01 and (angles % 0.5).any())


def check_conventions(system: System) -> Iterator[Finding]:
    yield from _check_places(system)
    yield from _check_angles(system)
    yield from _check_decibels(system)
    yield from _check_eirp(system)
    yield from _check_chains(system)
    yield from _check_column(system.bs)


def check_drop_conventions(drop: Drop) -> Iterator[str]:
    """Yield warnings about a drop file's angles. Impossible ones were already refused."""
    ends = drop.ue_bs.arrival, drop.ue_ris.arrival, drop.ris_bs.arrival, drop.ris_bs.departure
    azimuths = np.concatenate(
        [x.ravel() for end in ends for x in (end.azimuth_deg, end.path_azimuth_deg)]
    )
    elevations = np.concatenate(
        [x.ravel() for end in ends for x in (end.elevation_deg, end.path_elevation_deg)]
    )
    given = elevations[elevations != 0]
    could_be = np.abs(elevations).max() <= math.pi / 2  # as an elevation in radians must
    if (
        could_be
        and looks_like_radians(np.append(azimuths, elevations))
        and len(np.unique(azimuths)) > 2
    ):
        yield "all angles are within 2π of 0, and look like radians. Give degrees."
    elif len(given) > 1 and given.min() > _STEEP_DEG:
        yield (
            "every link points steeply upward, as if its angles were from the zenith. "
            "Give elevations above the horizon."
        )


def _check_places(system: System) -> Iterator[Finding]:
    users = system.users
    points = np.array([x[:2] for x in users.positions_m]) if users.positions_m else corners(users)
    if 0 < np.ptp(points, axis=0).max() < _SPREAD_OF_DEGREES and np.abs(points).max() <= 180:
        yield _flag(
            "users.positions_m users.area_m users.x_range_m",
            f"all UEs are within {np.ptp(points, axis=0).max():.2g} m of each other, so these look "
            "like longitudes and latitudes. If they are, say so in the headings, or use "
            "positions_deg.",
        )


def _check_angles(system: System) -> Iterator[Finding]:
    ris = system.ris
    spreads = system.propagation
    states = np.array([phase for phase, _ in ris.hardware.states or ()])
    if looks_like_radians(states):
        yield _flag(
            "ris.hardware.states",
            f"these phases span {np.ptp(states):.2g}°, and look like radians. "
            "Give degrees, or head the file's column phase_rad.",
        )
    # A small angle is plausible in degrees, unless it is a simple share of π.
    turns = {
        "bs.boresight_deg": system.bs.boresight_deg,
        "bs.tilt_deg": system.bs.tilt_deg,
        "ris.boresight_deg": ris.boresight_deg,
        "ris.tilt_deg": ris.tilt_deg,
        "ris.hardware.amplitude.offset_deg": ris.hardware.amplitude.offset_deg,
    }
    for key, value in turns.items():
        angles = np.atleast_1d(value)
        twelfths = angles / (math.pi / 12)
        if looks_like_radians(angles) and np.abs(twelfths - twelfths.round()).max() < 0.03:
            yield _flag(
                key,
                f"this looks like radians. If it is, write {np.degrees(value).round().tolist()}.",
            )
    for name in (
        "azimuth_spread",
        "elevation_spread",
        "path_azimuth_range",
        "path_elevation_range",
    ):
        value = getattr(spreads, f"{name}_deg")
        if value < 1.1 and looks_like_radians(np.array(value)) and round(value, 1) != value:
            yield _flag(
                f"propagation.{name}_deg",
                f"this looks like radians. If it is, write {math.degrees(value):.0f}.",
            )
    for key, value in (("bs.tilt_deg", system.bs.tilt_deg), ("ris.tilt_deg", ris.tilt_deg)):
        if (np.abs(value) > 80).any() and not system.propagation.model.startswith("inh"):
            yield _flag(
                key, "the array lies nearly flat. Tilt is from the horizon, not from the zenith."
            )


def _check_decibels(system: System) -> Iterator[Finding]:
    radio = system.radio
    propagation = system.propagation
    low, high = _THERMAL_DBM_PER_HZ
    if not low <= radio.noise_density_dbm_per_hz <= high:
        per_hz = radio.noise_density_dbm_per_hz - 10 * math.log10(radio.bandwidth_hz)
        yield _flag(
            "radio.noise_density_dbm_per_hz",
            "thermal noise is about -174 dBm/Hz. If this is the noise power in dBm, write "
            f"{per_hz:.4g}.",
        )
    if radio.bandwidth_hz < _LEAST_BANDWIDTH_HZ:
        yield _flag(
            "radio.bandwidth_hz", f"this is in Hz. For megahertz, write {radio.bandwidth_hz:g} MHz."
        )
    for kind, gain_keys in _GAIN_KEYS.items():
        if (loss := getattr(propagation, kind).extra_loss_db) < 0:
            yield _flag(
                f"propagation.{kind}.extra_loss_db",
                f"a negative loss is a gain. For a loss, write {-loss:g}; for an antenna's gain, "
                f"use {gain_keys}.",
            )
    for key in ("los_loss_db", "nlos_loss_db"):
        if (loss := getattr(propagation.microcell, key)) < 0:
            yield _flag(
                f"propagation.microcell.{key}",
                f"a negative loss is a gain. For a loss, write {-loss:g}.",
            )


def eirp_dbm(system: System) -> float:
    """Return the BS's equivalent isotropically radiated power, with all its power in one beam."""
    return 10 * math.log10(system.radio.bs_power_mw) + system.bs.beam_gain_dbi


def _check_eirp(system: System) -> Iterator[Finding]:
    is_millimetre = system.propagation.carrier_ghz >= MILLIMETRE_WAVES_GHZ
    most_dbm = _MOST_MILLIMETRE_EIRP_DBM if is_millimetre else _MOST_EIRP_DBM
    if system.radio.is_downlink and (sent_dbm := eirp_dbm(system)) > most_dbm:
        gain_dbi = system.bs.beam_gain_dbi
        yield _flag(
            "radio.bs_eirp_dbm radio.bs_power_dbm radio.bs_power_mw bs.gain_dbi bs.antennas",
            f"with the array's {gain_dbi:.0f} dBi, the BS's EIRP is {sent_dbm:.0f} dBm, and no BS "
            f"sends over about {most_dbm} dBm at this carrier. The power is that into the "
            f"antennas. If {sent_dbm - gain_dbi:.3g} dBm is an EIRP, give it as radio.bs_eirp_dbm, "
            f"or set radio.bs_power_dbm to {sent_dbm - 2 * gain_dbi:.3g}.",
        )


def _check_column(bs: BaseStation) -> Iterator[Finding]:
    if bs.rows > 1 and (peak_dbi := peak_gain_dbi(bs.element)) > _MOST_ELEMENT_DBI:
        yield _flag(
            "bs.element bs.rows",
            f"a pattern of {peak_dbi:.0f} dBi is that of a whole column of antennas, and {bs.rows} "
            "rows of it count that gain twice. Set bs.rows to 1, and bs.antennas to the columns.",
        )


def _check_chains(system: System) -> Iterator[Finding]:
    bs = system.bs
    carrier_ghz = system.propagation.carrier_ghz
    is_large = bs.antennas > _MOST_MILLIMETRE_CHAINS
    if carrier_ghz >= MILLIMETRE_WAVES_GHZ and not bs.chains and is_large:
        is_stated = "chains" in bs.model_fields_set  # as null, by the study or the paper's model
        yield finding(
            "bs.chains bs.antennas propagation.carrier_ghz",
            f"the BS {'has' if is_stated else 'would have'} a receiver chain for each of "
            f"{bs.antennas} antennas. Panels at {carrier_ghz:g} GHz have a few analog beams, and "
            "gather far less of a blocked UE's scattered power. Set bs.chains, for example to "
            f"users.count, or to {bs.antennas} for a fully digital array.",
            is_error=not is_stated,
        )
