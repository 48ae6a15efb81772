"""Low-rank factors of correlation matrices. A factor F `[rank, N]` represents R = Fᵀ·conj(F).

Reversing the elements of a uniform array only conjugates its correlation matrix. Let J be the
matrix that reverses the elements, and Q = (I + jJ)/√2. Then R = Q·R′·Qᴴ with a real matrix R′. A
*folded* factor is a factor of R′. It is real, so applying it takes half the work.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh

from rispipe.arrays import Array, hermitian
from rispipe.compiled import kernel, ordered_kernel
from rispipe.engine.numerics.precision import in_single
from rispipe.propagation.lags import expand, table_offsets

# Eigenvalues this close, relatively, count as one.
_DEGENERATE = 1e-9
# Beyond this many elements, one pivot at a time is limited by memory traffic.
_LARGEST_IN_CACHE = 1024
_PIVOTS_PER_BLOCK = 96
# From here on, the rounding of single precision is small against what is left out.
_LEAST_TOLERANCE_IN_SINGLE = 1e-5
_LEADING = 3
_RESIDUAL = 1e-4  # an eigenvalue's error is about its square


def unfold(rows: Array) -> Array:
    """Return Q·x for each row x of `[..., N]`."""
    return np.asarray((rows + 1j * rows[..., ::-1]) / np.sqrt(2))


def fold(rows: Array) -> Array:
    """Return Qᴴ·x for each row x. It is complex if x lacks the symmetry of a uniform array."""
    return np.asarray((rows - 1j * rows[..., ::-1]) / np.sqrt(2))


@kernel
def unfold_into(out: Array, rows: Array, scale: float, add: bool) -> None:
    """Write `scale`·Q·x into `out`, or add it, for each row x of complex64 `[n, N]`."""
    last = rows.shape[1] - 1
    half = np.float32(scale * np.sqrt(0.5))
    for index in range(len(rows)):
        row = rows[index]
        total = out[index]
        for n in range(last + 1):
            mirror = row[np.uint64(last - n)]  # unsigned, so that no check for a negative is made
            real = half * (row[n].real - mirror.imag)
            imaginary = half * (row[n].imag + mirror.real)
            value = np.complex64(complex(real, imaginary))
            total[n] = total[n] + value if add else value


def fold_matrices(matrices: Array) -> Array:
    """Return the real matrices R′ = Qᴴ·R·Q, for a uniform array's correlations `[..., N, N]`."""
    return np.asarray(matrices.real - matrices.imag[..., ::-1])


def fold_steering(vectors: Array) -> Array:
    """Return real rows that unfold to the steering `vectors` `[..., N]`, up to a common phase."""
    centred = vectors * np.exp(-0.5j * np.angle(vectors[..., :1] * vectors[..., -1:]))
    return np.asarray(centred.real + centred.imag[..., ::-1])


def folded_factor(table: Array, tolerance: float) -> Array:
    """Return a folded factor of a lag table whose matrix has a unit diagonal.

    It leaves out at most the share `tolerance` of the trace. The factor of a large array is in
    single precision, if the tolerance allows that.
    """
    offsets = table_offsets(table)
    method = _pivoted_cholesky if len(offsets) <= _LARGEST_IN_CACHE else _block_cholesky
    return method(np.ascontiguousarray(table).ravel(), offsets, tolerance)


def spectrum(table: Array) -> tuple[Array, Array]:
    """Return the eigenvalues of a lag table's matrix, and its folded eigenvectors as rows."""
    powers, folded = np.linalg.eigh(fold_matrices(expand(table)))
    return powers, folded.T


def pinned_eigenpairs(matrix: Array) -> tuple[Array, Array]:
    """Diagonalise as `np.linalg.eigh` does, but with eigenvectors that rounding cannot rotate."""
    powers, vectors = np.linalg.eigh(matrix)
    places = np.arange(len(powers))
    # Equal eigenvalues share a space, in which the axes' order picks a basis.
    starts = np.flatnonzero(np.diff(powers) >= _DEGENERATE * np.abs(powers[1:])) + 1
    for tied in np.split(places, starts):
        if len(tied) > 1:
            space = vectors[:, tied]
            vectors[:, tied] = space @ np.linalg.eigh(hermitian(space) * np.sqrt(places) @ space)[1]
    sizes = np.abs(vectors)
    first_large = np.argmax(sizes >= sizes.max(axis=0) / 3, axis=0)
    pins = np.where(np.diagonal(sizes) > _DEGENERATE, places, first_large)
    return powers, vectors * np.exp(-1j * np.angle(vectors[pins, places]))


def smallest_factor(table: Array, tolerance: float) -> Array:
    """Return an unfolded factor of nearly the lowest possible rank.

    It costs more than `folded_factor`, which pays off where each row is drawn for M antennas.
    """
    factor = folded_factor(table, tolerance / 10).astype(float, copy=False)
    powers, directions = np.linalg.eigh(factor @ factor.T)
    kept = np.cumsum(powers) > 0.9 * tolerance * factor.shape[1]
    return unfold(directions[:, kept].T @ factor)


@ordered_kernel
def _less(total: float, weight: float, value: float) -> float:
    """Return total − weight·value, in a way that the compiler cannot reorder.

    The last pivots are at the level of rounding, so a reordered sum would change the draws.
    """
    return total - weight * value


@kernel
def _pivoted_cholesky(table: Array, offsets: Array, tolerance: float) -> Array:
    """Factor the folded matrix by Cholesky's method with pivoting, until `tolerance` is left."""
    # R′ = Re(R) − Im(R)·J, and reversing an element's index reverses its offset.
    size = len(offsets)
    centre = len(table) // 2
    rows = np.empty((min(size, 64), size))
    left = 1 - table[2 * offsets].imag
    rank = 0
    while rank < size:
        total = left.sum()
        pivot = left.argmax()
        if not total > tolerance * size:
            break
        if rank == len(rows):
            rows = np.concatenate((rows, np.empty_like(rows)))
        row = rows[rank]
        behind = table[centre - offsets[pivot] :]
        ahead = table[offsets[pivot] :]
        for n in range(size):
            offset = np.uint64(offsets[n])
            row[n] = behind[offset].real - ahead[offset].imag
        for first in range(0, rank - 3, 4):  # four at a time, to pass over `row` less often
            a = rows[first]
            b = rows[first + 1]
            c = rows[first + 2]
            d = rows[first + 3]
            at_a = a[pivot]
            at_b = b[pivot]
            at_c = c[pivot]
            at_d = d[pivot]
            for n in range(size):
                row[n] = _less(
                    _less(_less(_less(row[n], at_a, a[n]), at_b, b[n]), at_c, c[n]), at_d, d[n]
                )
        for earlier in range(rank - rank % 4, rank):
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


def _block_cholesky(table: Array, offsets: Array, tolerance: float) -> Array:
    """Factor as `_pivoted_cholesky` does, but take many pivots at once.

    They are spread over the half of the elements whose remaining variance is largest.
    """
    size = len(offsets)
    centre = len(table) // 2
    parts = np.array([table.real, table.imag])
    real, imaginary = in_single(parts) if tolerance >= _LEAST_TOLERANCE_IN_SINGLE else parts
    kind = real.dtype
    # Pages of `rows` that are never written take no memory.
    rows = np.empty((size + 2 * _PIVOTS_PER_BLOCK, size), kind)
    rank = 0
    left = 1 - table[2 * offsets].imag
    while rank < size and left.sum() > tolerance * size:
        pivots = np.argsort(-left, kind="stable")[: size // 2 : size // (2 * _PIVOTS_PER_BLOCK)]
        shifts = offsets[pivots, None]
        columns = real.take(centre - shifts + offsets) - imaginary.take(offsets + shifts)
        columns -= rows[:rank, pivots].T @ rows[:rank]
        powers, directions = np.linalg.eigh(columns[:, pivots].astype(float))
        kept = powers > left.max() / 10  # weaker directions would add rank for little gain
        if not kept.any():  # all that is left is rounding
            break
        new = (directions[:, kept] / np.sqrt(powers[kept])).T.astype(kind) @ columns
        rows[rank : rank + len(new)] = new
        rank = rank + len(new)
        left = left - (new**2).sum(axis=0, dtype=float)
    return rows[:rank]


@kernel
def semidefinite_factors(matrices: Array) -> Array:
    """Return square factors of the matrices `[B, n, n]`. A negligible pivot counts as zero."""
    factors = np.zeros_like(matrices)
    size = matrices.shape[1]
    for block in range(len(matrices)):
        left = matrices[block].copy()
        factor = factors[block]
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


def _leading_eigenpairs(gram: Array) -> tuple[Array, Array] | None:
    """Return the few largest eigenpairs, which take half the time of all of them.

    Returns None if the largest eigenvalue may be repeated beyond those few.
    """
    if len(gram) <= _LEADING:
        return None
    wanted = len(gram) - _LEADING, len(gram) - 1
    try:
        powers, mixes = eigh(gram, subset_by_index=wanted, check_finite=False)
    except np.linalg.LinAlgError:  # LAPACK cannot cut a cluster of equal eigenvalues
        return None
    apart = len(powers) == _LEADING and powers[0] < (1 - _DEGENERATE) * powers[-1]
    return (powers, mixes) if apart else None


def dominant_space(factor: Array) -> Array:
    """Return orthogonal rows of equal length that span the dominant eigenspace of a factor."""
    gram = factor @ hermitian(factor)
    powers, mixes = _leading_eigenpairs(gram) or np.linalg.eigh(gram)
    dominant = powers >= (1 - _DEGENERATE) * powers.max(initial=0)
    return np.asarray(hermitian(mixes[:, dominant]) @ factor)


def pinned_direction(space: Array) -> Array:
    """Return a unit vector `[N]` in the span of the rows `space`, or zeros if they are zero.

    The vector is the projection of one coordinate axis. That fixes its phase, and the choice among
    equal eigenvalues, whatever basis LAPACK returns.
    """
    if not space.any():
        return np.zeros(space.shape[1], complex)
    reach = np.linalg.norm(space, axis=0)
    direction = space[:, np.argmax(reach >= reach.max() / 3)].conj() @ space
    return np.asarray(direction / np.linalg.norm(direction))


def largest_eigenvalue(multiply: Callable[[Array], Array], start: Array) -> float:
    """Return the largest eigenvalue of a semidefinite operator, by Lanczos' method."""
    basis = np.array([start / np.linalg.norm(start)])
    images = []
    largest = 0.0
    for _ in range(len(start)):
        images.append(multiply(basis[-1]))
        powers, mixes = np.linalg.eigh(basis.conj() @ np.transpose(images))
        largest = powers[-1]
        rest = images[-1]
        for _ in range(2):  # once leaves rounding behind
            rest = rest - (basis.conj() @ rest) @ basis
        length = np.linalg.norm(rest)
        if length * abs(mixes[-1, -1]) <= _RESIDUAL * largest:
            break
        basis = np.vstack([basis, rest / length])
    return float(largest)
