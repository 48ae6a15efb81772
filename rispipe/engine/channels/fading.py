"""Small-scale fading: samples of the channels and pilot noise, B blocks at a time."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from rispipe.arrays import Array, squared_norms
from rispipe.engine.channels.chunk_sizes import slots_for
from rispipe.engine.channels.draws import Draws, LaterDraws
from rispipe.engine.channels.statistics import DropStatistics, RisStatistics
from rispipe.engine.channels.user_links import UserLinks
from rispipe.engine.numerics.gaussian import complex_normal
from rispipe.engine.numerics.products import each_inner, each_times, rows_times
from rispipe.streams import Streams

Result = TypeVar("Result")
_ALL = slice(None)


def user_channels(links: UserLinks, weights: list[Array]) -> Array:
    """Form the channels `[B, K, elements]` from all UEs to one array, h_k or f_kℓ."""
    factors = links.factors
    channels = np.empty((weights[0].shape[1], len(factors), factors[0].size), np.complex64)
    for ue, (factor, own) in enumerate(zip(factors, weights, strict=True)):
        factor.mix_into(channels[:, ue], own.T)
    return channels


@dataclass(frozen=True)
class RisChannels:
    """Samples of both links of one RIS, in B blocks."""

    statistics: RisStatistics
    weights: list[Array]  # behind each UE's f, `[rank, B]`
    onward: Array  # W [B, S + rank, M], in the eigenbasis of R_BS

    @cached_property
    def incident(self) -> Array:
        """The channels f from the UEs to the RIS, `[B, K, N]`."""
        return user_channels(self.statistics.incident, self.weights)

    def modes(self, reflection: Array) -> Array:
        """Return B·Φ·f_k `[B, K, S + rank]`, for reflection coefficients `[N]` or `[B, N]`.

        This is the reflected signal in the low-rank basis of the RIS–BS link.
        """
        if reflection.ndim == 2 or not self.statistics.has_low_rank:
            return self.statistics.hop.project(self.incident * reflection[..., None, :])
        each = zip(self.weights, self.statistics.held_modes(reflection), strict=True)
        return np.stack([rows_times(own.T, to_modes) for own, to_modes in each], axis=1)

    def add_reflected(self, total: Array, reflection: Array) -> None:
        """Add the reflected channels G·Φ·f_k to `total` `[B, K, M]`."""
        self.statistics.to_antennas(each_times(self.modes(reflection), self.onward), total)

    def _picked_modes(self, vectors: Array) -> Array:
        """Return vᴴ·G in the low-rank basis, `[B, K, S + rank]`, for v `[B, K, M]`."""
        rotated = rows_times(vectors, self.statistics.from_antennas)
        return each_inner(self.onward, rotated).swapaxes(1, 2)

    def toward(self, vector: Array) -> Array:
        """Return vᴴ·G `[B, N]`, which is the channel from each element to one BS beam v `[M]`."""
        vectors = np.tile(vector.astype(np.complex64), (len(self.onward), 1, 1))
        return rows_times(self._picked_modes(vectors)[:, 0], self.statistics.single_factor)

    def amplifier_noise_gain(self, vectors: Array) -> Array:
        """Return ‖Gᴴ·v‖² `[B, K]`, the gain of the elements' noise at each combiner v."""
        return squared_norms(
            rows_times(self._picked_modes(vectors), self.statistics.noise_factor.T)
        )

    def relayed_power(self, vectors: Array, reflection: Array, columns: Array) -> Array:
        """Return ‖vᴴ·G·Φ·X‖² `[B, K]`: the power of a reflected signal at each combiner v.

        `columns` `[N, n]` is the factor X of that signal's covariance at the RIS. `reflection` is
        `[N]` or `[B, N]`.
        """
        modes = self._picked_modes(vectors)
        factor = self.statistics.single_factor
        reflection = reflection.astype(np.complex64, copy=False)
        if reflection.ndim == 1:
            return squared_norms(rows_times(modes, (factor * reflection) @ columns))
        return squared_norms(rows_times(rows_times(modes, factor) * reflection[:, None], columns))

    def onward_at_antennas(self, modes: Array | slice = _ALL) -> Array:
        """Return W·Uᵀ `[B, S + rank, M]`, whose transpose times the factor B is G."""
        return self.statistics.to_antennas(self.onward[:, modes])

    def dense_onward(self, blocks: slice = _ALL) -> Array:
        """Form G, `[B, M, N]`. Its factors are cheaper to use, unless the BS has few antennas."""
        modes = self.onward_at_antennas()[blocks].swapaxes(1, 2)
        whole = np.empty((*modes.shape[:2], self.statistics.grid.size), np.complex64)
        self.statistics.hop.mix_into(
            whole.reshape(-1, whole.shape[2]), modes.reshape(-1, modes.shape[2])
        )
        return whole


class Chunk:
    """The channels and the pilot noise of some consecutive blocks. Each is formed on first use."""

    def __init__(self, draws: Draws) -> None:
        self.draws = draws
        self.statistics = draws.statistics
        self.rng = draws.rng
        self.slots = draws.slots
        self.subbands = draws.subbands
        self._shared: dict[Hashable, Any] = {}

    def once(self, owner: object, compute: Callable[[], Result]) -> Result:
        """Compute a result once for all the schemes that pass the same `owner` for this chunk."""
        key = owner if isinstance(owner, str) else id(owner)
        if key not in self._shared:
            self._shared[key] = compute(), owner  # held, so that no other object gets its id
        return cast(Result, self._shared[key][0])

    @cached_property
    def direct(self) -> Array:
        """The direct channels h_k, `[B, K, M]`."""
        return user_channels(self.statistics.direct, self.draws.direct)

    @cached_property
    def pilot_noise(self) -> Array:
        """The noise `[B, K, M]` on the despread pilots of the direct or the overall channels."""
        noise = complex_normal(self.rng("pilot noise"), self.direct.shape)
        if not (amplified := self.statistics.amplification):
            return noise
        noise = self.statistics.noise.whitened(self.statistics.background.unwhitened(noise))
        each = zip(self.surfaces, amplified.mean_noise, strict=True)
        for ris, power in each:  # theirs comes by the same hop as the signal
            own = ris.statistics
            factor = ris.statistics.noise_factor
            added = complex_normal(self.rng("amplifier", own.name), (*noise.shape[:2], len(factor)))
            modes = rows_times(added, factor * np.float32(power**0.5))
            own.to_antennas(each_times(modes, ris.onward), noise)
        return noise

    @cached_property
    def surfaces(self) -> list[RisChannels]:
        return [
            RisChannels(ris, drawn.incident, drawn.onward)
            for ris, drawn in zip(self.statistics.surfaces, self.draws.surfaces, strict=True)
        ]

    @cached_property
    def later(self) -> "Chunk":
        """The same blocks after the control delay, with new pilot noise."""
        return Chunk(LaterDraws(self.draws))

    def in_each_block(self, settings: Array) -> Array:
        """Repeat each slot's setting for all the sub-bands of that slot."""
        return settings.repeat(self.subbands, axis=0) if self.subbands > 1 else settings

    def overall(self, reflections: list[Array]) -> Array:
        """Return the overall channels b_k = h_k + Σ_ℓ G_ℓ·Φ_ℓ·f_kℓ `[B, K, M]` of equation (8).

        An empty list of `reflections` means that there is no RIS.
        """
        total = self.direct.copy()
        for index, reflection in enumerate(reflections):
            self.surfaces[index].add_reflected(total, reflection)
        return total


def chunks(
    statistics: DropStatistics, streams: Streams, slots: int, subbands: int = 1
) -> Iterator[Chunk]:
    """Yield the given number of slots, in chunks of a size that suits the CPU's caches."""
    size = max(statistics.chunk // subbands, 1)
    for start in range(0, slots, size):
        yield Chunk(Draws(statistics, streams, start, min(size, slots - start), subbands))


def unreported_chunks(statistics: DropStatistics, streams: Streams, blocks: int) -> Iterator[Chunk]:
    """Yield about `blocks` blocks across the study's band, for a scheme's own trials."""
    subbands = statistics.system.radio.subband_count
    return chunks(statistics, streams, slots_for(blocks, subbands), subbands)
