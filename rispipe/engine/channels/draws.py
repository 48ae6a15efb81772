"""The random numbers behind a chunk's channels. Each link has its own random stream.

A *slot* consists of the F blocks, one for each sub-band, that share a moment in time and therefore
a RIS setting. The blocks are ordered slot by slot.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.band import Motion, Spread
from rispipe.engine.channels.statistics import DropStatistics, RisStatistics
from rispipe.engine.channels.user_links import UserLinks
from rispipe.engine.numerics.gaussian import complex_normal, unit_phasors
from rispipe.engine.numerics.products import rows_times
from rispipe.streams import Streams

_FLAT = Spread(turns=np.ones((1, 1), np.complex64), mixing=np.ones((1, 1), np.complex64))


class RisDraws(NamedTuple):
    onward: Array  # W [B, S + rank, M], in the eigenbasis of R_BS
    incident: list[Array]  # as `Draws.direct`


@dataclass(frozen=True)
class Draws:
    """The random numbers of some consecutive slots, at the time of the training."""

    statistics: DropStatistics
    streams: Streams
    start: int
    slots: int
    subbands: int = 1

    def rng(self, *purpose: str | int) -> np.random.Generator:
        return self.streams("blocks from", self.start, *purpose)

    @cached_property
    def direct(self) -> list[Array]:
        """The weights `[rank, B]` of each UE's direct channel, as `weights` draws them."""
        return self.weights(self.statistics.direct, self.rng("direct"))

    @cached_property
    def surfaces(self) -> list[RisDraws]:
        rngs = ((ris, self.rng("ris", ris.name)) for ris in self.statistics.surfaces)
        return [
            RisDraws(self._onward(ris, index, rng), self.weights(ris.incident, rng))
            for index, (ris, rng) in enumerate(rngs)
        ]

    def weights(self, users: UserLinks, rng: np.random.Generator) -> list[Array]:
        """Draw the weights `[rank, B]` that turn each UE's factor into its channels.

        A specular path gets a uniform phase, and the diffuse part gets Gaussians, as in equations
        (1) and (2).
        """
        edges = np.cumsum([len(factor) for factor in users.factors])
        normal = complex_normal(rng, (edges[-1], self.slots, self.subbands))
        phasors = unit_phasors(rng, (len(edges), max(users.paths), self.slots, 1))
        is_fixed = self.statistics.system.propagation.los_phase == "fixed"
        weights = []
        for ue, factor in enumerate(users.factors):
            own = normal[edges[ue] - len(factor) : edges[ue]]
            paths = phasors[ue, : users.paths[ue]]
            if is_fixed and users.has_line_of_sight(ue):
                paths[0] = 1
            if self.subbands > 1:
                turns, mixing = self.statistics.spread(users.links, users.index[ue])
                own = rows_times(own[..., : len(mixing)], mixing)
                paths = paths * turns[:, None]
            own[: len(paths)] = paths
            weights.append(own.reshape(len(own), self.slots * self.subbands))
        return weights

    def _onward(self, ris: RisStatistics, index: int, rng: np.random.Generator) -> Array:
        """Draw the random factor W `[B, S + rank, M]` of one RIS–BS channel."""
        (paths, antennas) = ris.bs_paths.shape
        modes = len(ris.hop)
        hop = self.statistics.received.ris_bs
        turns, mixing = self.statistics.spread(hop, (index,)) if self.subbands > 1 else _FLAT
        onward = complex_normal(rng, (self.slots, len(mixing), modes * antennas), ris.bs_powers)
        onward = (mixing.T @ onward if self.subbands > 1 else onward).reshape(-1, modes, antennas)
        phasors = unit_phasors(rng, (self.slots, 1, paths))
        phasors[..., : ris.fixed_paths] = 1
        phasors = (phasors * turns.T).reshape(len(onward), paths, 1)
        onward[:, :paths] = phasors * ris.rotated_paths.astype(np.complex64)
        return onward


class LaterDraws(Draws):
    """The same slots after the control delay, during which the UEs have moved.

    The links between the RISs and the BS do not change.
    """

    def __init__(self, earlier: Draws) -> None:
        streams = earlier.streams.apart("later")
        super().__init__(
            earlier.statistics, streams, earlier.start, earlier.slots, earlier.subbands
        )
        self._earlier = earlier
        self._motion = Motion.of(earlier.statistics.system)

    @cached_property
    def _headings(self) -> Array:
        return self.rng("headings").uniform(0, 2 * np.pi, (self.statistics.drop.users, self.slots))

    @cached_property
    def direct(self) -> list[Array]:
        return self._aged(self._earlier.direct, self.statistics.direct, self.rng("direct"))

    @cached_property
    def surfaces(self) -> list[RisDraws]:
        return [
            RisDraws(onward, self._aged(incident, ris.incident, self.rng("ris", ris.name)))
            for ris, (onward, incident) in zip(
                self.statistics.surfaces, self._earlier.surfaces, strict=True
            )
        ]

    def _aged(self, before: list[Array], users: UserLinks, rng: np.random.Generator) -> list[Array]:
        kept = self._motion.correlation
        aged = []
        for ue, (old, new) in enumerate(zip(before, self.weights(users, rng), strict=True)):
            own = kept * old + math.sqrt(1 - kept**2) * new
            turns = self._motion.turns(users.links, users.index[ue], self._headings[ue], rng)
            own[: len(turns)] = old[: len(turns)] * turns.repeat(self.subbands, axis=1)
            aged.append(own)
        return aged
