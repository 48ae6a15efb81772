"""Accumulating the ergodic rates of one scheme and combiner, under each power rule.

The powers depend on the gains of single blocks, which are too many to store for a whole study. They
are therefore chosen here, while the drop is in memory.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.chunk_sizes import held_blocks
from rispipe.engine.rates.ceiling import capped
from rispipe.engine.rates.ergodic_bounds import BlockGains, lower_bound
from rispipe.engine.rates.jackknife import memberships
from rispipe.engine.rates.moments import Moments
from rispipe.engine.rates.power_control import PowerRule


class ErgodicRates(NamedTuple):
    """The two bounds in nats, and the powers, each `[rules, 1 + batches, K]`.

    The first entry along the middle axis uses all blocks, and each further one leaves out a batch.
    """

    lower: Array
    upper: Array
    powers: Array


class ErgodicTally:
    """Keeps blocks up to a memory limit, and then sums their rates.

    The first such set of blocks decides the powers for the whole drop.
    """

    def __init__(
        self, moments: Moments, rules: Sequence[PowerRule], tolerance: float, jackknife: bool
    ) -> None:
        self._moments = moments
        self._rules = rules
        self._tolerance = tolerance
        self._problems = 1 + len(moments.sizes) if jackknife else 1
        self._held: list[Array] = []
        self._done = self._seen = 0
        self._powers: list[Array] = []
        self._totals: Array | float = 0.0

    def add(self, squares: Array) -> None:
        """Add the squared gains |g_ki|² `[K, K, B]` of the next blocks."""
        self._held.append(squares)
        self._seen += squares.shape[2]
        if self._seen - self._done >= held_blocks(len(squares)):
            self._sum_held()

    def _sum_held(self) -> None:
        subbands = self._moments.subbands
        batches = len(self._moments.sizes)
        counted = memberships(self._done // subbands, self._seen // subbands, batches)
        counted = counted[: self._problems].repeat(subbands, axis=1)
        held = BlockGains(np.concatenate(self._held, axis=2), counted, self._moments.downlink)
        gains = capped(held, self._moments.cap)
        self._powers = self._powers or [rule(gains, self._tolerance).powers for rule in self._rules]
        rates = np.array([gains.rates(powers) for powers in self._powers])
        self._totals += rates * counted.sum(axis=1, keepdims=True)
        self._held = []
        self._done = self._seen

    def rates(self, data_samples: int) -> ErgodicRates:
        if self._held:
            self._sum_held()
        moments = self._moments
        problems = slice(self._problems)
        blocks = self._seen - np.append(0, moments.sizes)[problems]
        variances = moments.variances()[problems]
        upper = self._totals / blocks[:, None]
        powers = np.array(self._powers)
        lower = lower_bound(upper - moments.noise_gap()[problems], powers, variances, data_samples)
        return ErgodicRates(lower, upper, powers)
