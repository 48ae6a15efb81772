"""The median spreads at the BS that 3GPP TR 38.901 V16.1 fitted to measurements (table 7.5-6)."""

import math
from typing import NamedTuple


class Spreads(NamedTuple):
    azimuth_spread_deg: float
    delay_spread_ns: float


def median_spreads(carrier_ghz: float, los: bool, outdoor: bool) -> dict[str, Spreads]:
    """By scenario. Below a fit's lowest carrier, the standard takes that carrier."""
    street, macro, office = (
        math.log10(offset + max(carrier_ghz, lowest)) for offset, lowest in ((1, 2), (0, 6), (1, 6))
    )
    # lg of degrees and of seconds, by (outdoors, in sight).
    fits = {
        (True, True): {
            "urban micro": (1.21 - 0.05 * street, -7.14 - 0.24 * street),
            "urban macro": (1.06 + 0.1114 * macro, -6.955 - 0.0963 * macro),
        },
        (True, False): {
            "urban micro": (1.53 - 0.23 * street, -6.83 - 0.24 * street),
            "urban macro": (1.5 - 0.1144 * macro, -6.28 - 0.204 * macro),
        },
        (False, True): {"indoor office": (1.6, -7.692 - 0.01 * office)},
        (False, False): {"indoor office": (1.62, -7.173 - 0.28 * office)},
    }
    return {name: Spreads(10**x, 10 ** (y + 9)) for name, (x, y) in fits[outdoor, los].items()}
