"""The median spreads at the BS that 3GPP TR 38.901 V19.2 fitted to measurements (table 7.5-6)."""

import math
from typing import NamedTuple


class Spreads(NamedTuple):
    azimuth_spread_deg: float
    delay_spread_ns: float


def median_spreads(carrier_ghz: float, los: bool, outdoor: bool) -> dict[str, Spreads]:
    """Return TR 38.901's median spreads by scenario.

    Below the lowest carrier of a fit, the standard uses that carrier.
    """
    street, macro, office = (
        math.log10(offset + max(carrier_ghz, lowest)) for offset, lowest in ((1, 2), (0, 6), (1, 6))
    )
    # lg of degrees and of seconds, by (outdoors, in sight).
    fits = {
        (True, True): {
            "urban micro": (1.21 - 0.05 * street, -7.28 - 0.18 * street),
            "urban macro": (0.92, -7.067 - 0.0794 * macro),
        },
        (True, False): {
            "urban micro": (1.54 - 0.24 * street, -6.87 - 0.22 * street),
            "urban macro": (1.09, -6.47 - 0.134 * macro),
        },
        (False, True): {"indoor office": (1.6, -7.692 - 0.01 * office)},
        (False, False): {"indoor office": (1.62, -7.173 - 0.28 * office)},
    }
    return {name: Spreads(10**x, 10 ** (y + 9)) for name, (x, y) in fits[outdoor, los].items()}
