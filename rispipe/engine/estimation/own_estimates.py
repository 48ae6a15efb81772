"""Pilots and estimates as dense arrays, for plugins' estimators and for free training patterns.

For each UE, every training follows one linear model: pilots = amplitude · patterns @ unknowns +
noise. While the RISs' phases are fixed, the only unknown is the overall channel. In short-term
training, the unknowns are the direct channel, followed by the channel through each element.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.fading import Chunk
from rispipe.engine.channels.layout import Layout
from rispipe.engine.numerics.gaussian import complex_normal


class Sounding(NamedTuple):
    """How the pilots were sent: their amplitude, and T patterns over C unknowns."""

    amplitude: float
    patterns: Array  # [T, C]
    covariances: Array | None = None  # [K, M, M] of the overall channels, if the RISs are held
    data_amplitudes: Array | None = None  # [K]: take these channels to those of the data


class Pilots(NamedTuple):
    received: Array  # [B, K, T, M], despread, with noise of power 1
    sounding: Sounding


@dataclass(frozen=True)
class OwnEstimator:
    estimate: Callable[[Array, Sounding], Array]  # gives the unknowns, [B, K, C, M]
    patterns: Callable[[Layout], Array] | None  # [T, ΣN], in place of those by sub-surface


def by_subsurface(layout: Layout, shape: tuple[int, int], design: Array) -> Array:
    """Return the patterns that the paper's training amounts to after despreading.

    The first row observes the direct channel (26), and each further row one sub-surface (29).
    """
    members = 1 + layout.patches(shape)
    patterns = np.zeros((1 + len(members), 1 + members.size), np.complex64)
    patterns[0, 0] = 1
    patterns[1 + np.arange(len(members))[:, None], members] = design.ravel()[members - 1]
    return patterns


def true_unknowns(chunk: Chunk) -> Array:
    """Return the direct channel, and then that through each element, `[B, K, 1 + ΣN, M]`."""

    def formed() -> Array:
        parts = [chunk.direct[:, :, None]]
        for ris in chunk.surfaces:
            parts.append(ris.incident[..., None] * ris.dense_onward().swapaxes(1, 2)[:, None])
        return np.concatenate(parts, axis=2)

    return chunk.once("unknowns", formed)


def receive(chunk: Chunk, sounding: Sounding) -> Pilots:
    """Send a short-term training through the chunk's channels, and return all that arrives."""
    received = (sounding.amplitude * sounding.patterns).astype(np.complex64) @ true_unknowns(chunk)
    received += complex_normal(chunk.rng("own pilots"), received.shape)
    return Pilots(received, sounding)


@dataclass(frozen=True)
class DenseChannels:
    """The overall channels that follow from a short-term training's unknowns `[B, K, C, M]`."""

    unknowns: Array
    layout: Layout

    @property
    def direct(self) -> Array:
        return np.ascontiguousarray(self.unknowns[:, :, 0])

    def through(self, ris: int) -> Array:
        """Return the channels through each element of one RIS, `[B, K, N, M]`."""
        start = 1 + self.layout.sizes[:ris].sum()
        return self.unknowns[:, :, start : start + self.layout.sizes[ris]]

    def overall(self, reflections: Array) -> Array:
        flat = np.asarray(reflections, np.complex64).reshape(len(reflections), 1, 1, -1)
        return np.asarray(self.direct + (flat @ self.unknowns[:, :, 1:])[:, :, 0])

    def adjoint(self, vectors: Array) -> Array:
        each = np.matvec(self.unknowns[:, :, 1:], vectors.conj()).sum(axis=1).conj()
        return self.layout.shaped(each)
