"""The rates that one fixed setting gives to the UEs of some drops, from sampled channels.

This is the objective of the joint designs, with the study's combiner and measure. It is slower than
the model in `area_gains`, so it is only used to correct that model's design.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.fading import chunks
from rispipe.engine.channels.noise import Receivers, full_power_in_dual
from rispipe.engine.channels.overall import SampledChannels
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.numerics.precision import scaled_to_single
from rispipe.engine.phases.joint_objective import Objective, Received, weighted_gradient
from rispipe.settings.simulation import PhaseGoal
from rispipe.streams import Streams


class SampledDrop(NamedTuple):
    channels: SampledChannels
    receivers: Receivers

    @classmethod
    def of(cls, statistics: DropStatistics, streams: Streams, blocks: int) -> "SampledDrop":
        drawn = chunks(statistics, streams.apart("design"), blocks)
        return cls(SampledChannels.for_designs(drawn), statistics.receivers)


@dataclass(frozen=True)
class AreaRates:
    drops: Sequence[SampledDrop]
    goal: PhaseGoal
    step_blocks: int  # of each drop's, which one evaluation takes
    first: int = 0

    def varied(self, rng: np.random.Generator) -> "AreaRates":
        """Choose other blocks of each drop."""
        return replace(
            self, first=int(rng.integers(len(self.drops[0].channels) - self.step_blocks + 1))
        )

    def evaluate(self, coefficients: Array) -> tuple[Array, Callable[[Array], Array]]:
        """Return the SINRs `[D, K]` that would give the UEs' rates, for φ `[1, ΣN]`.

        With them comes the function that takes ∂J/∂SINR to ∂J/∂φ*. Equal powers stand in for
        `sum-se`.
        """
        sinr, gradients = zip(*(self._evaluate(x, coefficients) for x in self.drops), strict=True)

        def gradient(by_sinr: Array) -> Array:
            return np.asarray(sum(f(x) for f, x in zip(gradients, by_sinr, strict=True)))

        return np.array(sinr), gradient

    def _evaluate(
        self, drop: SampledDrop, coefficients: Array
    ) -> tuple[Array, Callable[[Array], Array]]:
        objective = Objective(self.goal, drop.receivers)
        channels = drop.channels[self.first : self.first + self.step_blocks]
        overall = channels.overall(coefficients)
        reception = objective.receive(overall, overall)
        users = overall.shape[1]
        powers = np.full(users, 1 / full_power_in_dual(objective.radio, users))
        if is_max_min := self.goal.power == "max-min":
            powers = objective.allocate(reception)[1]
        received = Received.of(reception, powers)
        terms, per_level = objective.terms(received, received)
        sinr = np.exp(objective.levels(terms))

        def gradient(by_sinr: Array) -> Array:
            by_levels = by_sinr * sinr
            if is_max_min:
                by_levels = by_levels.sum() * objective.prices(reception, powers, terms, per_level)
            weights = by_levels / per_level / len(overall)
            by_channels = weighted_gradient(reception, powers, terms, weights).estimates
            single, scale = scaled_to_single(by_channels, (0, 1, 2))
            return np.asarray(
                scale.item() * channels.adjoint(single).reshape(1, -1).astype(complex)
            )

        return sinr, gradient
