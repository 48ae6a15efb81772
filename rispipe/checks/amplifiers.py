"""Checks of the repeaters, and of an active RIS."""

import math
from collections.abc import Iterator

from rispipe.checks.conventions import MILLIMETRE_WAVES_GHZ
from rispipe.reading.findings import Finding, finding
from rispipe.settings.kinds import REPEATER
from rispipe.settings.simulation import Simulation

_FLAGGED_GAIN_DB = 90


def check_amplifiers(simulation: Simulation) -> Iterator[Finding]:
    system = simulation.system
    active = system.ris.amplifier if simulation.uses_ris else None
    for section, own in (("ris.amplifier", active), ("repeaters", system.repeaters)):
        if not own:
            continue
        key = "max_gain_db" if own.gain_db == "auto" else "gain_db"
        if (gain_db := getattr(own, key)) > _FLAGGED_GAIN_DB:
            message = (
                f"{gain_db:g} dB is above the {_FLAGGED_GAIN_DB} dB of usual products. A device "
                "oscillates once its gain passes the isolation from its output to its input, "
                "which is not modelled. Make sure that yours has it, or lower the gain."
            )
            yield finding(f"{section}.{key}", message, is_error=False)
        if own.max_output_dbm == "auto" and system.propagation.carrier_ghz >= MILLIMETRE_WAVES_GHZ:
            message = (
                "24 dBm in each 20 MHz is the limit of 3GPP TS 38.106 below 7 GHz, and gives "
                f"{own.output_limit_dbm(system.radio.bandwidth_hz):.0f} dBm here. Set "
                f"{section}.max_output_dbm to what your product sends into its antennas."
            )
            yield finding(f"{section}.max_output_dbm {section}", message, is_error=False)
        if own.noise_figure_db < 0:
            message = (
                "below 0 dB is less noise than any real amplifier adds, so the rates are a bound."
            )
            yield finding(f"{section}.noise_figure_db", message, is_error=False)
    if system.repeaters:
        yield from _check_places(simulation)


def _check_places(simulation: Simulation) -> Iterator[Finding]:
    system = simulation.system
    count = simulation.count_of(REPEATER)
    places = "repeaters.positions_m ris.positions_m"
    if not count:
        fix = "Give repeaters.positions_m"
        if simulation.drop_sources:
            fix = "Give the drop files ue_repeater and repeater_bs links"
        yield finding(places, f"a repeater scheme needs a place for one. {fix}.")
    if simulation.drop_sources:
        return
    if any(math.dist(site, system.bs.site) < 0.1 for site in system.sites_of(REPEATER)):
        message = "a repeater stands on the BS. Move it, or give degrees under positions_deg."
        yield finding(f"{places} bs.position_m", message)
    for key in ("boresight_deg", "tilt_deg"):
        if isinstance(angles := getattr(system.repeaters, key), tuple) and len(angles) != count:
            yield finding(
                f"repeaters.{key} {places}",
                f"there are {len(angles)} angles for {count} repeaters. "
                "Give one for all, or one for each.",
            )
