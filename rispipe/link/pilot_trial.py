"""The figure of merit by which pilots are chosen."""

from collections.abc import Sequence

import numpy as np

from rispipe.arrays import Array
from rispipe.link.engine import Request, simulate_drop
from rispipe.link.numerics.threads import one_thread
from rispipe.link.operations.schemes import Run
from rispipe.link.rates.hardening_bound import Coupling
from rispipe.link.rates.jackknife import batch_sizes
from rispipe.link.rates.max_min import max_min
from rispipe.link.rates.measure import spectral_efficiency
from rispipe.propagation.correlation import correlate
from rispipe.propagation.links import Drop
from rispipe.settings.metrics import BOUND, ERGODIC
from rispipe.settings.system import System
from rispipe.streams import Streams

_TOLERANCE = 1e-8


def trial_se(
    drop: Drop, system: System, runs: Sequence[Run], blocks: int, metric: str, streams: Streams
) -> Array:
    """The SE of a drop's UEs with RZF and max-min power, `[runs]`."""
    with one_thread():
        correlations = correlate(drop, system)
    rules = [] if metric == BOUND else ["max-min"]
    request = Request(blocks, ["rzf"], rules, _TOLERANCE, jackknife=False)
    outcomes = simulate_drop(drop, correlations, system, runs, request, streams)
    if metric == BOUND:
        weights = batch_sizes(blocks)
        coupling = Coupling.from_moments(
            np.average([outcome.gain[0] for outcome in outcomes], axis=1, weights=weights),
            np.average([outcome.power[0] for outcome in outcomes], axis=1, weights=weights),
        )
        rates = coupling.rates(max_min(coupling, _TOLERANCE).powers).min(axis=1)
    else:
        bounds = [outcome.ergodic[0] for outcome in outcomes]
        rates = np.array([(x.lower if metric == ERGODIC else x.upper).mean() for x in bounds])
    lengths = np.array([run.pilot_length for run in runs])
    return spectral_efficiency(rates, lengths, system.radio.coherence_samples)
