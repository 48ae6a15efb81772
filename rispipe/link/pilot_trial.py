"""The figure of merit by which pilots are chosen."""

from collections.abc import Sequence

import numpy as np

from rispipe.arrays import Array
from rispipe.link.engine import Run, simulate_drop
from rispipe.link.numerics.threads import one_thread
from rispipe.link.rates.hardening_bound import Coupling, spectral_efficiency
from rispipe.link.rates.max_min import max_min
from rispipe.link.rates.moments import batch_sizes
from rispipe.propagation.correlation import correlate
from rispipe.propagation.links import Drop
from rispipe.settings.system import System
from rispipe.streams import Streams

_TOLERANCE = 1e-8


def trial_se(
    drop: Drop, system: System, runs: Sequence[Run], blocks: int, streams: Streams
) -> Array:
    """The SE that all UEs of a drop get with RZF and max-min power, `[runs]`."""
    with one_thread():
        correlations = correlate(drop, system)
    outcomes = simulate_drop(drop, correlations, system, runs, ["rzf"], blocks, streams)
    weights = batch_sizes(blocks)
    coupling = Coupling.from_moments(
        np.average([outcome.gain[0] for outcome in outcomes], axis=1, weights=weights),
        np.average([outcome.power[0] for outcome in outcomes], axis=1, weights=weights),
    )
    sinr = coupling.sinr(max_min(coupling, _TOLERANCE).powers).min(axis=1)
    lengths = np.array([run.pilot_length for run in runs])
    return spectral_efficiency(sinr, lengths, system.radio.coherence_samples)
