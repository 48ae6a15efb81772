"""The power behind the reference signal received power (RSRP): that of one subcarrier."""

import math

from rispipe.settings.system import System

# The usual subcarrier spacing in Hz, below each carrier in GHz (3GPP TS 38.104).
_SPACINGS_HZ = {3.0: 15e3, 7.125: 30e3, math.inf: 120e3}
_OCCUPIED_SHARE = 0.9  # the rest of a channel is its guard bands


def implied_reference_dbm(system: System) -> float:
    """Share the BS's power equally between the subcarriers of its band."""
    radio = system.radio
    spacing_hz = next(x for top, x in _SPACINGS_HZ.items() if system.propagation.carrier_ghz < top)
    subcarriers = max(_OCCUPIED_SHARE * radio.bandwidth_hz / spacing_hz, 1)
    return 10 * math.log10(radio.bs_power_mw / subcarriers)


def reference_power_dbm(system: System) -> float:
    """Return the power that the study states, or else the implied one."""
    stated = system.measurements.reference_power_dbm if system.measurements else None
    return implied_reference_dbm(system) if stated is None else stated
