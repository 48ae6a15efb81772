"""Estimating the channel through each element, from any number of training patterns.

A UE's despread pilots are Z = c·P·X + noise `[T, M]`. The rows of X are its direct channel and then
its channel through each element, and the first column of the patterns P is all ones.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array, hermitian
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.estimation.own_estimates import Sounding
from rispipe.errors import RispipeError
from rispipe.propagation import lags
from rispipe.streams import Streams

# Of the squared residual, in units of the noise that each of the observation's entries has.
_TOLERANCE = 1e-8
_MOST_STEPS = 5000
_NEGLIGIBLE_SNR = 1e-8


@lru_cache(maxsize=4)
def orthogonal_patterns(count: int, elements: int) -> Array:
    """Return P `[T, 1 + N]` of unit modulus, the same in every study.

    It is a corner of a DFT matrix, so its columns are orthogonal if T > N, and else its rows. The
    elements' columns are shuffled and turned at random, so that no pattern is a narrow beam.
    """
    rng = Streams(0, 0)("training patterns")
    columns = np.append(0, 1 + rng.permutation(elements))
    turns = np.append(0, rng.random(elements))
    cycles = np.outer(np.arange(count), columns) / max(count, 1 + elements) + turns
    return np.asarray(np.exp(2j * np.pi * cycles), np.complex64)


def least_squares(received: Array, sounding: Sounding, statistics: DropStatistics) -> Array:
    """Return P⁺·Z/c `[B, K, 1 + N, M]`. With too few patterns, it is the least-norm solution."""
    patterns = sounding.patterns  # whose rows or columns are orthogonal
    return np.asarray(hermitian(patterns) / (max(patterns.shape) * sounding.amplitude) @ received)


class _Term(NamedTuple):
    """One Kronecker product T ⊗ F·Fᴴ in the covariance of a UE's unknowns."""

    rows: slice  # the unknowns that it concerns
    cross: Array  # c·T·Pᴴ [n, T]
    observed: Array  # c²·P·T·Pᴴ [T, T]
    factor: Array  # F [M, rank], at the BS


def _terms(sounding: Sounding, statistics: DropStatistics, ue: int) -> Iterator[_Term]:
    patterns = sounding.amplitude * sounding.patterns.astype(complex)

    def term(rows: slice, cross: Array, factor: Array) -> _Term:
        return _Term(rows, cross, patterns[:, rows] @ cross, factor)

    direct = statistics.front_end.covariances(statistics.direct.tables[ue, None])[0]
    powers, basis = np.linalg.eigh(direct)
    yield term(slice(1), hermitian(patterns[:, :1]), basis * np.sqrt(np.maximum(powers, 0)))
    for ris, span in zip(statistics.surfaces, statistics.layout.spans, strict=True):
        rows = slice(1 + span.start, 1 + span.stop)
        factors = [ris.bs_basis * np.sqrt(ris.bs_powers), *ris.bs_paths[..., None]]
        for table, factor in zip(ris.cascade_tables[ue], factors, strict=True):
            yield term(rows, lags.times(table, patterns[:, rows].conj()).T, factor)


def lmmse(received: Array, sounding: Sounding, statistics: DropStatistics) -> Array:
    """Return the linear minimum mean square error (LMMSE) estimates `[B, K, 1 + N, M]`.

    With vec(X) of covariance R and A = c·P ⊗ I, they are R·Aᴴ·(A·R·Aᴴ + I)⁻¹·vec(Z). That matrix
    has (T·M)² entries, so it is never formed.
    """
    blocks, users, _, antennas = received.shape
    estimates = np.zeros((blocks, users, sounding.patterns.shape[1], antennas), np.complex64)
    for ue in range(users):
        terms = list(_terms(sounding, statistics, ue))
        solved = _solve(terms, received[:, ue].astype(complex))
        for term in terms:
            estimates[:, ue, term.rows] += (
                term.cross @ (solved @ term.factor.conj()) @ term.factor.T
            )
    return estimates


def _solve(terms: list[_Term], received: Array) -> Array:
    """Solve Y + Σ observed·Y·(F·Fᴴ)ᵀ = Z for each block `[B, T, M]`, by conjugate gradients.

    The preconditioner is the exact inverse if all terms have the same eigenvectors at the BS, as
    with independent fading and one RIS. Otherwise it leaves out only their coupling there.
    """
    powers, pilots = np.linalg.eigh(sum(x.observed * np.vdot(x.factor, x.factor) for x in terms))
    pilots = pilots[:, powers > _NEGLIGIBLE_SNR]  # the other combinations hear only noise
    at_bs = sum(x.factor @ hermitian(x.factor) * x.observed.trace().real for x in terms)
    antennas = np.linalg.eigh(at_bs)[1]
    terms = [
        x._replace(
            observed=hermitian(pilots) @ x.observed @ pilots, factor=hermitian(antennas) @ x.factor
        )
        for x in terms
    ]
    diagonals = np.array([(np.abs(x.factor) ** 2).sum(axis=1) for x in terms])
    by_antenna = np.tensordot(diagonals, [x.observed for x in terms], (0, 0))
    inverses = np.linalg.inv(by_antenna + np.eye(pilots.shape[1]))

    def precondition(vectors: Array) -> Array:
        return np.asarray((inverses @ vectors.T).T)

    def inner(left: Array, right: Array) -> Array:
        return np.asarray((left.conj() * right).real.sum(axis=(1, 2), keepdims=True))

    residual = hermitian(pilots) @ received @ antennas.conj()
    solution = np.zeros_like(residual)
    direction = precondition(residual)
    size = inner(residual, direction)
    for _ in range(_MOST_STEPS):
        if (inner(residual, residual) <= _TOLERANCE * residual[0].size).all():
            return np.asarray(pilots @ solution @ antennas.T)
        image = direction + sum(
            x.observed @ (direction @ x.factor.conj()) @ x.factor.T for x in terms
        )
        step = size / (inner(direction, image) + np.finfo(float).tiny)
        solution += step * direction
        residual -= step * image
        weighed = precondition(residual)
        earlier, size = size, inner(residual, weighed)
        direction = weighed + size / (earlier + np.finfo(float).tiny) * direction
    raise RispipeError(
        "the LMMSE estimates from system.pilots.patterns did not converge; lower the pilots' power"
    )


def element_wise(received: Array, sounding: Sounding, statistics: DropStatistics) -> Array:
    """Return the LMMSE estimates of a BS that knows only each unknown's mean power."""
    direct = statistics.front_end.covariances(statistics.direct.tables)
    powers = [np.trace(direct, axis1=1, axis2=2).real[:, None]]
    powers += [x.element_powers[:, None].repeat(x.grid.size, axis=1) for x in statistics.surfaces]
    patterns = sounding.amplitude * sounding.patterns.astype(complex)
    cross = patterns * np.hstack(powers)[:, None] / received.shape[3]
    filters = hermitian(np.linalg.solve(cross @ hermitian(patterns) + np.eye(len(patterns)), cross))
    return np.asarray(filters @ received, np.complex64)
