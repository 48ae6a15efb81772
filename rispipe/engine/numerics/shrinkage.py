"""Computing A·(A + I)⁻¹ for a covariance matrix A, which is the core of an LMMSE filter."""

import numpy as np
from scipy.linalg import lapack

from rispipe.arrays import Array, hermitian
from rispipe.compiled import kernel
from rispipe.engine.numerics.factors import fold_matrices

# Below this, a difference from I would cancel. Above it, A + I need not be definite in rounding.
_EASY_TRACES = (1e-4, 1e13)
# Up to here, the error of Levinson's recursion is below single precision.
_LEVINSON_TRACE = 1e7
# A solve errs by rounding times the trace, which above this leaks more than the noise does.
_SOLVED_TRACE = 1e9
_ROUNDING = 1e-14


def shrinkage(matrix: Array, scale: float, out: Array) -> None:
    """Write A·(A + I)⁻¹ into `out`, for A = `scale`·`matrix`. Both are complex128 `[N, N]`.

    The structure of a uniform array's covariance allows faster methods than a general solve.
    """
    trace = scale * matrix.trace().real
    is_linear = np.array_equal(matrix[1:, 1:], matrix[:-1, :-1])
    if is_linear and _EASY_TRACES[0] < trace < _LEVINSON_TRACE:
        _by_levinson(scale * matrix[:, 0], out)
    elif _is_centro_hermitian(matrix):
        half = _by_factoring(scale * fold_matrices(matrix), trace) / 2
        out.real = half + half[::-1, ::-1]
        out.imag = half[::-1] - half[:, ::-1]  # Q·R′·Qᴴ
    else:
        out[:] = _in_general(scale * matrix, trace)


def _is_centro_hermitian(matrix: Array) -> bool:
    """Tell whether reversing the rows and the columns only conjugates the matrix."""
    unlike = (matrix - matrix[::-1, ::-1].conj()).ravel()
    return bool(np.vdot(unlike, unlike).real <= _ROUNDING**2 * np.vdot(matrix, matrix).real)


def _in_general(matrix: Array, trace: float) -> Array:
    if trace < _SOLVED_TRACE:
        return np.asarray(np.linalg.solve(matrix + np.eye(len(matrix)), matrix))
    powers, directions = np.linalg.eigh(matrix)
    powers = np.maximum(powers, 0)  # negative only by rounding
    return np.asarray(directions * (powers / (powers + 1)) @ hermitian(directions))


def _by_factoring(matrix: Array, trace: float) -> Array:
    if not _EASY_TRACES[0] < trace < _EASY_TRACES[1]:
        return _in_general(matrix, trace)
    diagonal = slice(None, None, len(matrix) + 1)
    shifted = matrix.copy()
    shifted.flat[diagonal] += 1
    # I − (A + I)⁻¹ takes a third of the time of a solve.
    lower = lapack.dpotrf(shifted.T, lower=1, overwrite_a=1)[0]
    inverse = lapack.dtrtri(lower, lower=1, overwrite_c=1)[0]
    result = np.negative(inverse.T @ inverse)
    result.flat[diagonal] += 1
    return np.asarray(result)


@kernel
def _by_levinson(column: Array, out: Array) -> None:
    """Compute it from the first column of a Toeplitz A, in N² steps.

    Durbin's recursion gives the inverse's first column, and Trench's recursion gives the rest.
    """
    size = len(column)
    error = column[0].real + 1
    # (A + I)·forward = error·e₁, and `backward` is its conjugate, reversed, ending at `size`.
    forward = np.zeros(size, np.complex128)
    backward = np.zeros(size + 1, np.complex128)
    forward[0] = backward[size - 1] = 1
    reverse = column[::-1].copy()
    for order in range(1, size):
        lags = reverse[size - 1 - order :]
        shifted = backward[size - 1 - order :]
        total = 0j
        for n in range(order):
            total += lags[n] * forward[n]
        step = -total / error
        for n in range(order + 1):
            ahead = forward[n]
            behind = shifted[n]
            forward[n] = ahead + step * behind
            shifted[n] = behind + np.conj(step) * ahead
        error *= 1 - (step.real**2 + step.imag**2)
    ahead = np.conj(forward) / error
    behind = np.conj(backward) / error
    for n in range(size):
        out[0, n] = -ahead[n]
    for m in range(1, size):
        above = out[m - 1]
        row = out[m, 1:]
        first = forward[m]
        second = backward[m - 1]
        out[m, 0] = -first / error
        later = ahead[1:]
        for n in range(size - 1):
            row[n] = above[n] - first * later[n] + second * behind[n]
    for m in range(size):
        out[m, m] += 1


@kernel
def inverses_plus_identity(grams: Array) -> Array:
    """Return (A + I)⁻¹ for semidefinite A `[B, n, n]`, by Gauss–Jordan with no pivoting."""
    inverses = grams.copy()
    size = grams.shape[1]
    pivot_row = np.empty(size, grams.dtype)
    for block in range(len(grams)):
        matrix = inverses[block]
        for n in range(size):
            matrix[n, n] += 1
        for pivot in range(size):
            scale = 1 / matrix[pivot, pivot]
            matrix[pivot, pivot] = 1
            for column in range(size):
                pivot_row[column] = matrix[pivot, column] * scale
            for row in range(size):
                share = matrix[row, pivot]
                matrix[row, pivot] = 0
                for column in range(size):
                    matrix[row, column] -= share * pivot_row[column]
            for column in range(size):
                matrix[pivot, column] = pivot_row[column]
    return inverses
