"""Solving Lemma 1: maximise ‖ĥ + Ĥφ‖² subject to ‖φ‖² ≤ N (equations 12 and 13)."""

import numpy as np

from rispipe.arrays import Array, hermitian, squared_norms
from rispipe.compiled import kernel
from rispipe.engine.estimation.low_rank_cascade import Cascade

_TOLERANCE = 1e-8
_NEWTON_STEPS = 24
_POWER_STEPS = 4


def relaxed_optimum(direct: Array, cascade: Cascade, elements: int) -> Array:
    """Return the solution φ* `[B, N]`, for ĥ `[B, M]`, in the cascade's precision.

    The paper gives φ* = (γI − ĤᴴĤ)⁻¹·Ĥᴴ·ĥ (14), where γ makes ‖φ*‖² = N (15). That needs an N×N
    eigendecomposition. Here the problem is solved in the range of Ĥᴴ, which has few dimensions. The
    optimality condition γ·φ* = Ĥᴴ(ĥ + Ĥφ*) then carries the solution back to the N elements.
    """
    (quadratic, linear, combine) = cascade.reduced(direct)
    radius = np.sqrt(elements)
    mix = radius * maximise_on_sphere(quadratic.astype(complex), linear.astype(complex) / radius)
    overall = direct + combine(mix.astype(quadratic.dtype)[:, None])[:, 0]
    optimum = _with_norm(cascade.adjoint(_with_norm(overall, 1.0)), radius)
    optimum[~optimum.any(axis=1)] = 1  # Ĥ = 0: every φ is optimal
    return optimum


def _with_norm(vectors: Array, norm: float) -> Array:
    lengths = np.sqrt(squared_norms(vectors))[:, None]
    return np.asarray(vectors * (norm / np.where(lengths, lengths, 1)), vectors.dtype)


def maximise_on_sphere(quadratic: Array, linear: Array) -> Array:
    """Return the unit vector w `[B, n]` that maximises wᴴAw + 2·Re(wᴴb).

    A is `quadratic` `[B, n, n]`, which must be positive semidefinite, and b is `linear`.
    """
    solutions = np.empty_like(linear)
    solved = _newton(np.ascontiguousarray(quadratic), np.ascontiguousarray(linear), solutions)
    if not solved.all():
        solutions[~solved] = _by_spectrum(quadratic[~solved], linear[~solved])
    return solutions


def _by_spectrum(quadratic: Array, linear: Array) -> Array:
    """Solve by eigendecomposition, which also works if b has no part along the top eigenvector."""
    powers, directions = np.linalg.eigh(quadratic)
    parts = np.matvec(hermitian(directions), linear)
    scale = powers[:, -1:] + np.abs(parts).sum(axis=1, keepdims=True)
    scale[scale == 0] = 1
    gaps = (powers[:, -1:] - powers) / scale
    parts = parts / scale
    # Bisect on the logarithm of γ − λ_max.
    low = np.full_like(scale, 1e-60)
    high = np.ones_like(scale)
    for _ in range(64):
        shift = np.sqrt(low * high)
        too_long = np.linalg.norm(parts / (shift + gaps), axis=1, keepdims=True) > 1
        low = np.where(too_long, shift, low)
        high = np.where(too_long, high, shift)
    mix = parts / (high + gaps)
    # The dominant direction takes up the length that is left, in a pinned phase if b gives none.
    dominant = directions[np.arange(len(mix)), np.abs(directions[..., -1]).argmax(axis=1), -1]
    phase = np.where(mix[:, -1] == 0, -np.angle(dominant), np.angle(mix[:, -1]))
    left = np.maximum(1 - np.linalg.norm(mix[:, :-1], axis=1) ** 2, 0)
    mix[:, -1] = np.sqrt(left) * np.exp(1j * phase)
    return np.asarray(np.matvec(directions, mix))


@kernel
def _newton(quadratic: Array, linear: Array, solutions: Array) -> Array:
    """Solve 1/‖w(γ)‖ = 1 by Newton's method, where w = (γI − A)⁻¹b.

    Writes w into `solutions`, and returns which of the problems converged.
    """
    blocks, size = linear.shape
    solved = np.zeros(blocks, np.bool_)
    factor = np.empty((size, size), np.complex128)
    work = np.empty(size, np.complex128)
    for block in range(blocks):
        a = quadratic[block]
        b = linear[block]
        w = solutions[block]
        length = _norm(b)
        if not length > 0:
            continue
        low = 0.0
        high = length
        for n in range(size):
            high += a[n, n].real
        gamma = min(_first_guess(a, b, w, work), high)
        for _ in range(_NEWTON_STEPS):
            if _shifted_cholesky(a, gamma, factor):
                _forward(factor, b, w)
                _backward(factor, w)
                norm = _norm(w)
                if abs(norm - 1) < _TOLERANCE:
                    solved[block] = True
                    break
                low, high = (gamma, high) if norm > 1 else (low, gamma)
                _forward(factor, w, work)
                gamma += (norm - 1) * (norm / _norm(work)) ** 2
            else:
                low = gamma
            if not low < gamma < high:
                gamma = (low + high) / 2
    return solved


@kernel
def _norm(vector: Array) -> float:
    total = 0.0
    for value in vector:
        total += value.real**2 + value.imag**2
    return float(np.sqrt(total))


@kernel
def _inner(left: Array, right: Array, count: int) -> complex:
    """Return Σ left·conj(right) over the first `count` entries."""
    total = 0j
    for n in range(count):
        total += left[n] * np.conj(right[n])
    return total


@kernel
def _first_guess(a: Array, b: Array, unit: Array, image: Array) -> float:
    """Estimate γ as ‖A·v + b‖, after a few normalised steps of v ← A·v + b."""
    size = len(b)
    image[:] = b
    for _ in range(_POWER_STEPS):
        scale = 1 / _norm(image)
        for n in range(size):
            unit[n] = np.conj(image[n]) * scale
        for n in range(size):
            image[n] = _inner(a[n], unit, size) + b[n]
    return _norm(image)


@kernel
def _shifted_cholesky(a: Array, gamma: float, factor: Array) -> bool:
    """Write the Cholesky factor of γI − A into `factor`, with its diagonal inverted.

    Returns False if that matrix is not positive definite.
    """
    for row in range(len(a)):
        line = factor[row]
        for column in range(row):
            entry = -a[row, column] - _inner(line, factor[column], column)
            line[column] = entry * factor[column, column].real
        pivot = gamma - a[row, row].real - _inner(line, line, row).real
        if not pivot > 0:
            return False
        line[row] = 1 / np.sqrt(pivot)
    return True


@kernel
def _forward(factor: Array, source: Array, result: Array) -> None:
    for row in range(len(source)):
        value = source[row]
        for n in range(row):
            value -= factor[row, n] * result[n]
        result[row] = value * factor[row, row].real


@kernel
def _backward(factor: Array, vector: Array) -> None:
    for row in range(len(vector) - 1, -1, -1):
        value = vector[row] * factor[row, row].real
        vector[row] = value
        for n in range(row):
            vector[n] -= np.conj(factor[row, n]) * value
