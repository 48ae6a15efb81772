"""The factor from which a link's channels are drawn, with independent fading never written out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.numerics.factors import dominant_space, pinned_direction, unfold, unfold_into
from rispipe.engine.numerics.precision import in_single
from rispipe.engine.numerics.products import rows_times


@dataclass(frozen=True)
class LinkFactor:
    """A factor F `[rank, N]` of a link's correlation Fᵀ·conj(F).

    A channel is a row of random weights times F. The first rows of F are stored in `rows`.
    Independent fading of amplitude `white` adds N more rows, which are `white` times the unitary
    matrix Q of the module `factors`. Those are never stored, so a product with them takes N
    operations and not N².
    """

    rows: Array
    white: float = 0.0
    is_folded: bool = False  # whether the listed rows are still to be multiplied by Q

    def __len__(self) -> int:
        return len(self.rows) + bool(self.white) * self.size

    @property
    def size(self) -> int:
        return int(self.rows.shape[1])

    @cached_property
    def dense(self) -> Array:
        """The whole factor F, as a dense matrix."""
        listed = unfold(self.rows) if self.is_folded else self.rows
        return np.vstack([listed, unfold(self.white * np.eye(self.size))]) if self.white else listed

    @cached_property
    def single_rows(self) -> Array:
        if self.rows.dtype == np.float32:
            return self.rows
        return in_single(self.rows) if self.is_folded else self.rows.astype(np.complex64)

    @cached_property
    def _single_columns(self) -> Array:
        return np.ascontiguousarray(self.single_rows.T)

    def mix_into(self, out: Array, weights: Array) -> None:
        """Set `out` `[n, N]` to `weights` `[n, rank]` times F, in single precision."""
        listed = len(self.rows)
        if self.white:
            unfold_into(out, weights[:, listed:], self.white, False)
        if self.is_folded and (listed or not self.white):
            folded = rows_times(weights[:, :listed], self.single_rows)
            unfold_into(out, folded, 1.0, bool(self.white))
        elif not self.white:
            out[:] = rows_times(weights, self.single_rows)
        elif listed:
            rows_times(weights[:, :listed], self.single_rows, out)

    def project(self, vectors: Array) -> Array:
        """Return x·Fᵀ `[..., rank]` for x `[..., N]`. F must not be folded."""
        listed = rows_times(vectors, self._single_columns)
        if not self.white:
            return listed
        flat = vectors.reshape(-1, self.size).astype(np.complex64, copy=False)
        modes = np.empty((len(flat), len(self)), np.complex64)
        modes[:, : len(self.rows)] = listed.reshape(len(flat), -1)
        unfold_into(modes[:, len(self.rows) :], flat, self.white, False)  # Q is symmetric
        return modes.reshape(*vectors.shape[:-1], -1)

    def dominant_direction(self) -> Array:
        """Return the correlation's dominant eigenvector. Independent fading does not change it."""
        if self.white and not self.rows.any():
            return np.eye(1, self.size, dtype=complex).ravel()
        space = dominant_space(self.rows.astype(np.result_type(self.rows, float), copy=False))
        return pinned_direction(unfold(space) if self.is_folded else space)
