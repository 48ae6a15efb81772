"""The random numbers behind a chunk's channels. Each part has its own stream."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.statistics import DropStatistics, RisStatistics, UserLinks
from rispipe.engine.numerics.gaussian import complex_normal, unit_phasors
from rispipe.streams import Streams


def draw_weights(links: UserLinks, blocks: int, rng: np.random.Generator) -> list[Array]:
    """For each UE, `[rank, B]`: a uniform phase for each path, and then Gaussians."""
    edges = np.cumsum([len(factor) for factor in links.folded])
    weights = np.split(complex_normal(rng, (edges[-1], blocks)), edges[:-1])
    phasors = unit_phasors(rng, (len(weights), max(links.paths), blocks))
    for own, turns, paths in zip(weights, phasors, links.paths, strict=True):
        own[:paths] = turns[:paths]
    return weights


class RisDraws(NamedTuple):
    onward: Array  # W [B, S + rank, M], in the eigenbasis of R_BS
    incident: list[Array]  # as `draw_weights` gives them


def draw_ris(ris: RisStatistics, blocks: int, rng: np.random.Generator) -> RisDraws:
    paths, antennas = ris.bs_paths.shape
    onward = complex_normal(rng, (blocks, len(ris.ris_factor), antennas), ris.bs_powers)
    phasors = unit_phasors(rng, (blocks, paths, 1))
    phasors[:, : ris.fixed_paths] = 1
    onward[:, :paths] = phasors * ris.rotated_paths.astype(np.complex64)
    return RisDraws(onward, draw_weights(ris.incident, blocks, rng))


@dataclass(frozen=True)
class Draws:
    """Those of some consecutive blocks, at the carrier and at the time of the pilots."""

    statistics: DropStatistics
    streams: Streams
    start: int
    blocks: int

    def rng(self, *purpose: str | int) -> np.random.Generator:
        return self.streams("blocks from", self.start, *purpose)

    @cached_property
    def direct(self) -> list[Array]:
        return draw_weights(self.statistics.direct, self.blocks, self.rng("direct"))

    @cached_property
    def surfaces(self) -> list[RisDraws]:
        return [draw_ris(x, self.blocks, self.rng("ris", x.name)) for x in self.statistics.surfaces]
