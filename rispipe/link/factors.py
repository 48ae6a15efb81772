"""Low-rank factors of correlation matrices. A factor F `[rank, N]` stands for R = Fᵀ·conj(F).

A uniform array looks the same, conjugated, from either end. So with J the matrix that reverses
the elements and Q = (I + jJ)/√2, its correlation matrices are R = Q·R′·Qᴴ with R′ real. *Folded*
factors are those of R′: being real, they take half the work to apply.
"""

import numpy as np

from rispipe.arrays import Array, hermitian
from rispipe.link.compiled import kernel
from rispipe.propagation.lags import table_offsets

# Eigenvalues this close, relatively, count as one.
_DEGENERATE = 1e-9


def unfold(rows: Array) -> Array:
    """Q·x for each row of `[..., N]`."""
    return np.asarray((rows + 1j * rows[..., ::-1]) / np.sqrt(2))


def fold_steering(vectors: Array) -> Array:
    """Real rows that unfold to steering vectors `[..., N]`, up to a common phase."""
    centred = vectors * np.exp(-0.5j * np.angle(vectors[..., :1] * vectors[..., -1:]))
    return np.asarray(centred.real + centred.imag[..., ::-1])


def folded_factor(table: Array, tolerance: float) -> Array:
    """A folded factor of a unit-diagonal lag table, short of at most `tolerance` of its trace."""
    return _pivoted_cholesky(np.ascontiguousarray(table).ravel(), table_offsets(table), tolerance)


def smallest_factor(table: Array, tolerance: float) -> Array:
    """An unfolded factor of nearly the least rank: worth its cost where a row is drawn M times."""
    factor = folded_factor(table, tolerance / 10)
    powers, directions = np.linalg.eigh(factor @ factor.T)
    kept = np.cumsum(powers) > 0.9 * tolerance * factor.shape[1]
    return unfold(directions[:, kept].T @ factor)


@kernel
def _pivoted_cholesky(table: Array, offsets: Array, tolerance: float) -> Array:
    # R′ = Re(R) − Im(R)·J, and reversing an element's index reverses its offset.
    size, centre = len(offsets), len(table) // 2
    rows = np.empty((min(size, 64), size))
    left = 1 - table[2 * offsets].imag
    rank = 0
    while rank < size and left.sum() > tolerance * size:
        if rank == len(rows):
            rows = np.concatenate((rows, np.empty_like(rows)))
        pivot, row = np.argmax(left), rows[rank]
        for n in range(size):
            row[n] = table[centre + offsets[n] - offsets[pivot]].real
            row[n] -= table[offsets[n] + offsets[pivot]].imag
        for earlier in range(rank):
            old = rows[earlier]
            overlap = old[pivot]
            for n in range(size):
                row[n] -= overlap * old[n]
        scale = 1 / np.sqrt(left[pivot])
        for n in range(size):
            row[n] *= scale
            left[n] -= row[n] ** 2
        rank += 1
    return rows[:rank]


@kernel
def semidefinite_factors(matrices: Array) -> Array:
    """Square factors of `[B, n, n]` matrices; a pivot at the level of rounding counts as zero."""
    factors = np.zeros_like(matrices)
    size = matrices.shape[1]
    for block in range(len(matrices)):
        left, factor = matrices[block].copy(), factors[block]
        rounding = 1e-14 * np.trace(left).real
        for rank in range(size):
            pivot = 0
            for n in range(size):
                if left[n, n].real > left[pivot, pivot].real:
                    pivot = n
            if not left[pivot, pivot].real > rounding:
                break
            scale = 1 / np.sqrt(left[pivot, pivot].real)
            for n in range(size):
                factor[rank, n] = left[n, pivot] * scale
            for m in range(size):
                for n in range(size):
                    left[m, n] -= factor[rank, m] * np.conj(factor[rank, n])
    return factors


def dominant_direction(factor: Array) -> Array:
    """The unit-norm dominant eigenvector `[N]` of Fᵀ·conj(F), or zeros if F is zero.

    It is the projection of one coordinate axis onto the dominant eigenspace, which pins its phase,
    and the choice among equal eigenvalues, whatever LAPACK returns.
    """
    if not factor.any():
        return np.zeros(factor.shape[1], complex)
    powers, mixes = np.linalg.eigh(factor @ hermitian(factor))
    space = hermitian(mixes[:, powers >= (1 - _DEGENERATE) * powers[-1]]) @ factor
    reach = np.linalg.norm(space, axis=0)
    axis = np.argmax(reach >= reach.max() / 3)
    direction = space[:, axis].conj() @ space
    return np.asarray(direction / np.linalg.norm(direction))
