"""All UEs' overall channels, as functions of the reflection coefficients of all RISs."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.fading import Chunk
from rispipe.engine.channels.layout import Layout
from rispipe.engine.numerics.products import each_inner, each_times, rows_times

# Of the RIS–BS hop's power. It saves a design two fifths of that hop's modes.
_LEFT_OUT_OF_DESIGNS = 1e-3


class OverallChannels(Protocol):
    """The channels b_k = h_k + Σ_ℓ H_kℓ·φ_ℓ in n blocks (equation 8), as functions of φ.

    A setting φ has one row for each block, or a single row that all the blocks share.
    """

    def overall(self, reflections: Array) -> Array:
        """Return the overall channels b `[n, K, M]` under a setting."""

    def adjoint(self, vectors: Array) -> Array:
        """Return Σ_k H_kℓᴴ·v_k in the shape of a setting, for v `[n, K, M]`.

        This carries a gradient from the channels to the coefficients. Blocks that share φ are
        summed.
        """


def is_cheaper_whole(users: int, antennas: int, elements: int, modes: int) -> bool:
    """Tell whether the dense G is faster than its factors, at no more than twice the memory."""
    return antennas <= modes and antennas * elements <= 2 * antennas * modes + users * elements


def _modes_to_keep(chunk: Chunk, left_out: float) -> list[Array] | None:
    """List the rows of each RIS's B to keep, or return None if G itself is the better form."""
    surfaces = chunk.statistics.surfaces
    if any(ris.hop.white for ris in surfaces):
        return None
    modes = [ris.strong_modes(left_out) for ris in surfaces]
    elements = max(ris.grid.size for ris in surfaces)
    _, users, antennas = chunk.direct.shape
    return None if is_cheaper_whole(users, antennas, elements, max(map(len, modes))) else modes


@dataclass(frozen=True)
class SampledChannels:
    """True channels, with H_kℓ = G_ℓ·diag(f_kℓ) never formed.

    Each G is kept as its factors Wᵀ·B, unless the BS has so few antennas that G itself is cheaper.
    """

    direct: Array  # h [n, K, M]
    incident: Array  # f [n, K, ΣN]
    factors: list[Array] | None  # B [Q, N] of each RIS
    onward: Array  # the RISs' W [n, ΣQ, M] at the antennas; with no factors, Gᵀ [n, ΣN, M]
    shared: bool
    layout: Layout

    @classmethod
    def of(cls, chunks: Iterable[Chunk], shared: bool, left_out: float = 0) -> "SampledChannels":
        """Collect the chunks' channels. With `shared`, one setting serves all the blocks.

        Each G loses its weakest modes, which carry at most the share `left_out` of its power.
        """
        direct = []
        incident = []
        onward = []
        for chunk in chunks:
            surfaces = chunk.surfaces
            modes = _modes_to_keep(chunk, left_out)
            if modes is None:
                factors = None
                parts = [ris.dense_onward().swapaxes(1, 2) for ris in surfaces]
            else:
                hops = list(zip(surfaces, modes, strict=True))
                factors = [ris.statistics.single_factor[own] for ris, own in hops]
                parts = [ris.onward_at_antennas(own) for ris, own in hops]
            direct.append(chunk.direct)
            incident.append(np.concatenate([ris.incident for ris in surfaces], axis=2))
            onward.append(np.hstack(parts))
        return cls(
            np.concatenate(direct),
            np.concatenate(incident),
            factors,
            np.ascontiguousarray(np.concatenate(onward)),
            shared,
            chunk.statistics.layout,
        )

    @classmethod
    def for_designs(cls, chunks: Iterable[Chunk]) -> "SampledChannels":
        """Collect blocks that share one setting, without the RIS–BS links' weakest modes."""
        return cls.of(chunks, shared=True, left_out=_LEFT_OUT_OF_DESIGNS)

    def __len__(self) -> int:
        return len(self.direct)

    def __getitem__(self, blocks: slice) -> "SampledChannels":
        direct, incident, onward = (x[blocks] for x in (self.direct, self.incident, self.onward))
        return SampledChannels(direct, incident, self.factors, onward, self.shared, self.layout)

    def overall(self, reflections: Array) -> Array:
        flat = np.asarray(reflections, np.complex64).reshape(len(reflections), 1, -1)
        if self.factors is None:
            return each_times(self.incident * flat, self.onward, self.direct.copy())
        modes = [
            rows_times(
                self.incident[..., span], np.multiply(factor.T, flat[0, :, span].T, order="C")
            )
            if self.shared
            else rows_times(self.incident[..., span] * flat[..., span], factor.T)
            for factor, span in zip(self.factors, self.layout.spans, strict=True)
        ]
        return each_times(np.concatenate(modes, axis=2), self.onward, self.direct.copy())

    def adjoint(self, vectors: Array) -> Array:
        modes = each_inner(self.onward, vectors.astype(np.complex64, copy=False)).swapaxes(1, 2)
        if self.factors is None:
            each = (modes * self.incident).sum(axis=1)
            return self.layout.shaped(
                each.sum(axis=0, keepdims=True) if self.shared else each
            ).conj()
        edges = np.cumsum([len(factor) for factor in self.factors[:-1]], dtype=int)

        def conjugate(u: Array, span: slice, factor: Array) -> Array:
            f = self.incident[..., span]
            if not self.shared:
                return np.asarray((rows_times(u, factor) * f).sum(axis=1))
            summed = rows_times(u.reshape(-1, len(factor)).T, f.reshape(-1, f.shape[2]))
            return np.asarray((summed * factor).sum(axis=0, keepdims=True))

        by_ris = map(conjugate, np.split(modes, edges, 2), self.layout.spans, self.factors)
        return self.layout.join(list(by_ris)).conj()


@dataclass(frozen=True)
class SlotChannels:
    """Overall channels in B·F blocks, under B settings that each serve the F blocks of a slot."""

    blocks: OverallChannels
    subbands: int

    def overall(self, reflections: Array) -> Array:
        if self.subbands == 1:
            return self.blocks.overall(reflections)
        return self.blocks.overall(np.repeat(reflections, self.subbands, axis=0))

    def adjoint(self, vectors: Array) -> Array:
        each = self.blocks.adjoint(vectors)
        if self.subbands == 1:
            return each
        return np.asarray(each.reshape(-1, self.subbands, *each.shape[1:]).sum(axis=1))


@dataclass(frozen=True)
class StackedChannels:
    """A slot's channels, with its sub-bands stacked as further antennas: `[B, K, F·M]`."""

    slots: SlotChannels

    def overall(self, reflections: Array) -> Array:
        each = self.slots.overall(reflections)
        each = each.reshape(-1, self.slots.subbands, *each.shape[1:]).swapaxes(1, 2)
        return each.reshape(*each.shape[:2], -1)

    def adjoint(self, vectors: Array) -> Array:
        each = vectors.reshape(*vectors.shape[:2], self.slots.subbands, -1).swapaxes(1, 2)
        return self.slots.adjoint(each.reshape(-1, *each.shape[2:]))
