"""Small-scale fading: samples of the channels and pilot noise, B blocks at a time."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.chunk_sizes import chunk_blocks
from rispipe.engine.channels.statistics import DropStatistics, RisStatistics, UserLinks
from rispipe.engine.numerics.factors import unfold_into
from rispipe.engine.numerics.gaussian import complex_normal, unit_phasors
from rispipe.engine.numerics.products import each_times, rows_times
from rispipe.streams import Streams

Result = TypeVar("Result")
_ALL = slice(None)


def draw_user_links(links: UserLinks, blocks: int, rng: np.random.Generator) -> Array:
    """h_k or f_kℓ, `[B, K, elements]`: paths with uniform phases, plus a Gaussian part."""
    factors = links.single_folded
    edges = np.cumsum([0, *map(len, factors)])
    weights = complex_normal(rng, (edges[-1], blocks))
    phasors = unit_phasors(rng, (len(factors), max(links.paths), blocks))
    channels = np.empty((blocks, len(factors), factors[0].shape[1]), np.complex64)
    for ue, (factor, paths) in enumerate(zip(factors, links.paths, strict=True)):
        own = weights[edges[ue] : edges[ue + 1]]
        own[:paths] = phasors[ue, :paths]
        unfold_into(channels[:, ue], rows_times(own.T, factor), False)
    return channels


@dataclass(frozen=True)
class RisChannels:
    """Samples of both hops of one RIS."""

    statistics: RisStatistics
    incident: Array  # f [B, K, N]
    onward: Array  # W [B, S + rank, M], in the eigenbasis of R_BS

    @classmethod
    def draw(cls, ris: RisStatistics, blocks: int, rng: np.random.Generator) -> "RisChannels":
        paths, antennas = ris.bs_paths.shape
        onward = complex_normal(rng, (blocks, len(ris.ris_factor), antennas), ris.bs_powers)
        phasors = unit_phasors(rng, (blocks, paths, 1))
        phasors[:, : ris.fixed_paths] = 1
        onward[:, :paths] = phasors * ris.rotated_paths.astype(np.complex64)
        return cls(ris, draw_user_links(ris.incident, blocks, rng), onward)

    def add_reflected(self, total: Array, reflection: Array) -> None:
        """Add G·Φ·f_k to `total` `[B, K, M]`, for reflection coefficients `[N]` or `[B, N]`."""
        ris = self.statistics
        if reflection.ndim == 1:
            modes = rows_times(self.incident, (ris.single_factor * reflection).T)
        else:
            modes = rows_times(self.incident * reflection[:, None], ris.single_factor.T)
        ris.to_antennas(each_times(modes, self.onward), total)

    def onward_at_antennas(self, modes: Array | slice = _ALL) -> Array:
        """W·Uᵀ, `[B, S + rank, M]`, so that G is its transpose times B."""
        return self.statistics.to_antennas(self.onward[:, modes])

    def dense_onward(self) -> Array:
        """G, `[B, M, N]`. The engine never needs it."""
        return np.asarray(self.onward_at_antennas().swapaxes(1, 2) @ self.statistics.ris_factor)


@dataclass(frozen=True)
class Chunk:
    """Some consecutive blocks. Each part has its own stream and is drawn on first use."""

    statistics: DropStatistics
    streams: Streams
    start: int
    blocks: int
    _shared: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        """Share a result between the schemes that pass over this chunk."""
        if key not in self._shared:
            self._shared[key] = compute()
        return cast(Result, self._shared[key])

    def rng(self, *purpose: str | int) -> np.random.Generator:
        return self.streams("blocks from", self.start, *purpose)

    @cached_property
    def direct(self) -> Array:
        """h_k, `[B, K, M]`."""
        return draw_user_links(self.statistics.direct, self.blocks, self.rng("direct"))

    @cached_property
    def pilot_noise(self) -> Array:
        """Despread noise on the direct or the overall channel, `[B, K, M]`."""
        return complex_normal(self.rng("pilot noise"), self.direct.shape)

    @cached_property
    def surfaces(self) -> list[RisChannels]:
        return [
            RisChannels.draw(ris, self.blocks, self.rng("ris", index))
            for index, ris in enumerate(self.statistics.surfaces)
        ]

    def overall(self, reflections: list[Array]) -> Array:
        """b_k = h_k + Σ_ℓ G_ℓ·Φ_ℓ·f_kℓ, `[B, K, M]`. An empty list means no RIS."""
        total = self.direct.copy()
        for index, reflection in enumerate(reflections):
            self.surfaces[index].add_reflected(total, reflection)
        return total


def chunks(statistics: DropStatistics, streams: Streams, blocks: int) -> Iterator[Chunk]:
    system, drop = statistics.system, statistics.drop
    size = chunk_blocks(drop.users, system.bs.antennas, drop.surfaces, system.ris.grid.size)
    for start in range(0, blocks, size):
        yield Chunk(statistics, streams, start, min(size, blocks - start))
