"""How many independent samples a statistic needs before its interval can be trusted.

With fewer, a bootstrap interval is too narrow, since no resample goes beyond the sample. The
coverage that these numbers give is measured by `benchmarks.coverage`. It is lower on a site where
only a few UEs gain.
"""

import math

from rispipe.settings.metrics import quantile_of

_FEWEST_FOR_A_MEDIAN = 10
_FEWEST_FOR_A_MEAN = 30
_FEWEST_IN_A_TAIL = 10


def samples_needed(statistic: str) -> int:
    """Return the fewest drops, or groups of a trace's points, from which to give a verdict."""
    if (share := quantile_of(statistic)) is None:
        return _FEWEST_FOR_A_MEAN
    if share == 0.5:
        return _FEWEST_FOR_A_MEDIAN
    return math.ceil(round(_FEWEST_IN_A_TAIL / min(share, 1 - share), 6))
