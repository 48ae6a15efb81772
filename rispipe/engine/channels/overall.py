"""All UEs' overall channels, as functions of the reflection coefficients of all RISs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.fading import Chunk
from rispipe.engine.channels.layout import Layout
from rispipe.engine.numerics.products import each_inner, each_times, rows_times


class OverallChannels(Protocol):
    """b_k = h_k + Σ_ℓ H_kℓ·φ_ℓ in n blocks, for a setting φ. Its B is n, or 1 if it is shared."""

    def overall(self, reflections: Array) -> Array:
        """b, `[n, K, M]`."""

    def adjoint(self, vectors: Array) -> Array:
        """Σ_k H_kℓᴴ·v_k, shaped as a setting, for v `[n, K, M]`. Blocks that share φ add up."""


@dataclass(frozen=True)
class SampledChannels:
    """True channels, with H_kℓ = W_ℓᵀ·B_ℓ·diag(f_kℓ) never formed."""

    direct: Array  # h [n, K, M]
    incident: list[Array]  # f [n, K, N] of each RIS
    factors: list[Array]  # B [Q, N] of each RIS
    onward: Array  # [n, ΣQ, M]: the RISs' W, at the antennas
    shared: bool
    layout: Layout

    @classmethod
    def of(cls, chunks: Iterable[Chunk], shared: bool, left_out: float = 0) -> "SampledChannels":
        """Each G does without its weakest modes, which have at most `left_out` of its power."""
        direct = []
        incident = []
        onward = []
        for chunk in chunks:
            hops = [(ris, ris.statistics.strong_modes(left_out)) for ris in chunk.surfaces]
            direct.append(chunk.direct)
            incident.append([ris.incident for ris, _ in hops])
            onward.append(np.hstack([ris.onward_at_antennas(modes) for ris, modes in hops]))
        return cls(
            np.concatenate(direct),
            [np.concatenate(each) for each in zip(*incident, strict=True)],
            [ris.statistics.single_factor[modes] for ris, modes in hops],
            np.concatenate(onward),
            shared,
            chunk.statistics.layout,
        )

    def __len__(self) -> int:
        return len(self.direct)

    def __getitem__(self, blocks: slice) -> "SampledChannels":
        incident = [each[blocks] for each in self.incident]
        return replace(
            self, direct=self.direct[blocks], incident=incident, onward=self.onward[blocks]
        )

    def overall(self, reflections: Array) -> Array:
        by_ris = self.layout.split(np.asarray(reflections, np.complex64))
        modes = [
            rows_times(f, np.multiply(factor.T, phi.T, order="C"))
            if self.shared
            else rows_times(f * phi[:, None], factor.T)
            for f, factor, phi in zip(self.incident, self.factors, by_ris, strict=True)
        ]
        return each_times(np.concatenate(modes, axis=2), self.onward, self.direct.copy())

    def adjoint(self, vectors: Array) -> Array:
        modes = each_inner(self.onward, vectors.astype(np.complex64, copy=False)).swapaxes(1, 2)
        edges = np.cumsum([len(factor) for factor in self.factors[:-1]], dtype=int)

        def conjugate(u: Array, f: Array, factor: Array) -> Array:
            if not self.shared:
                return np.asarray((rows_times(u, factor) * f).sum(axis=1))
            summed = rows_times(u.reshape(-1, len(factor)).T, f.reshape(-1, f.shape[2]))
            return np.asarray((summed * factor).sum(axis=0, keepdims=True))

        by_ris = map(conjugate, np.split(modes, edges, 2), self.incident, self.factors)
        return self.layout.join(list(by_ris)).conj()


@dataclass(frozen=True)
class SlotChannels:
    """`OverallChannels` in B·F blocks, for B settings that each serve a slot."""

    blocks: OverallChannels
    subbands: int

    def overall(self, reflections: Array) -> Array:
        return self.blocks.overall(np.repeat(reflections, self.subbands, axis=0))

    def adjoint(self, vectors: Array) -> Array:
        each = self.blocks.adjoint(vectors)
        return np.asarray(each.reshape(-1, self.subbands, *each.shape[1:]).sum(axis=1))


@dataclass(frozen=True)
class StackedChannels:
    """The same with a slot's sub-bands as further antennas, `[B, K, F·M]`."""

    slots: SlotChannels

    def overall(self, reflections: Array) -> Array:
        each = self.slots.overall(reflections)
        each = each.reshape(-1, self.slots.subbands, *each.shape[1:]).swapaxes(1, 2)
        return each.reshape(*each.shape[:2], -1)

    def adjoint(self, vectors: Array) -> Array:
        each = vectors.reshape(*vectors.shape[:2], self.slots.subbands, -1).swapaxes(1, 2)
        return self.slots.adjoint(each.reshape(-1, *each.shape[2:]))
