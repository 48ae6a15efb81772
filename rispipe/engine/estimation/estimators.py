"""The linear channel estimators.

After despreading, the pilots of a channel x are z = c·x + n. The noise n has power 1, and c² is
`pilot_snr`. An estimator is a filter F, whose estimate is F·z.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rispipe.arrays import Array, hermitian
from rispipe.engine.channels.statistics import DropStatistics, RisStatistics
from rispipe.engine.estimation import pattern_estimates
from rispipe.engine.estimation.own_estimates import OwnEstimator, Sounding
from rispipe.engine.numerics.products import each_user_times
from rispipe.engine.numerics.shrinkage import shrinkage


@dataclass(frozen=True)
class CascadeFilter:
    """The filter of Lemma 3 (equation 30), in factored form and in the eigenbasis of R_BS.

    Let z be the observation of the sub-surface that holds element n. The filter computes t =
    probes·z and y = core·z − Σ_s t_s·leaks[s]. The estimate is then

        Ĥ_k[:, n] = weights[k, 0, n]·y + Σ_s weights[k, s, n]·t_s·a_s.

    Correlations depend only on lags, so all sub-surfaces share one filter, and n counts the
    elements within a sub-surface.
    """

    weights: Array  # [K, 1 + S, n]
    core: Array  # [K, M] if it is diagonal, else [K, M, M]
    probes: Array  # [K, S, M]
    leaks: Array  # [K, S, M]

    @classmethod
    def without_paths(cls, weights: Array, core: Array) -> "CascadeFilter":
        none = np.zeros((len(weights), 0, core.shape[-1]))
        return cls(weights[:, None], core, none, none)

    @classmethod
    def scalar(cls, weights: Array, antennas: int) -> "CascadeFilter":
        """Build a filter that only scales the observation: Ĥ_k[:, n] = weights[k, n]·z."""
        return cls.without_paths(weights, np.ones((len(weights), antennas)))

    def in_single(self, users: slice = slice(None)) -> "CascadeFilter":
        """Return the filters of `users` in single precision, which is that of the samples."""
        parts = self.weights, self.core, self.probes, self.leaks
        return CascadeFilter(*(x[users].astype(np.complex64) for x in parts))

    def apply(self, observed: Array) -> tuple[Array, Array]:
        """Return y `[B, K, M]` and t `[B, K, S]`, from the observations z `[B, K, M]`."""
        probed = each_user_times(observed, self.probes.swapaxes(1, 2))
        core = self.core
        own = observed * core if core.ndim == 2 else each_user_times(observed, core.swapaxes(1, 2))
        return each_user_times(-probed, self.leaks, own), probed


# (covariance [K, M, M], pilot_snr) → F [K, M, M], where the estimate is F·z.
Filter = Callable[[Array, float], Array]
# (RIS, terms [K, 1 + S, n], pilot_snr), where Lemma 3's R̄_n is Σ_j terms[k, j, n]·X_j.
CascadeDesign = Callable[[RisStatistics, Array, float], CascadeFilter]
# (pilots [B, K, T, M], how they were sent, the drop) → the unknowns [B, K, 1 + ΣN, M]
FromPatterns = Callable[[Array, Sounding, DropStatistics], Array]


def lmmse(covariance: Array, pilot_snr: float) -> Array:
    """Return the LMMSE filters F = c·R·(c²·R + I)⁻¹ for the covariances R `[K, M, M]`.

    This is equation (27) for a direct channel, and Lemma 4 (equation 39) for an overall channel.
    """
    filters = np.empty(covariance.shape, complex)
    for out, matrix in zip(filters, covariance, strict=True):
        shrinkage(matrix, pilot_snr, out)
        out.view(float)[:] *= 1 / np.sqrt(pilot_snr)
    return filters


def element_wise(covariance: Array, pilot_snr: float) -> Array:
    """Return the LMMSE filters for covariances that are reduced to their diagonals."""
    gains = np.diagonal(covariance, axis1=1, axis2=2).real
    shrink = np.sqrt(pilot_snr) * gains / (pilot_snr * gains + 1)
    return np.asarray(shrink[:, :, None] * np.eye(covariance.shape[-1]))


def least_squares(covariance: Array, pilot_snr: float) -> Array:
    """Return the least-squares filters F = I/c."""
    return np.broadcast_to(np.eye(covariance.shape[-1]) / np.sqrt(pilot_snr), covariance.shape)


def cascaded_lmmse(ris: RisStatistics, terms: Array, pilot_snr: float) -> CascadeFilter:
    """Build the LMMSE filter of the cascaded channel (Lemma 3, equation 30).

    The estimate through element n is c·R_n·Ψ⁻¹·z, where Ψ = c²·Σ_n R_n + I sums over its
    sub-surface. In the eigenbasis of R_BS, Ψ is a diagonal matrix plus one of rank S, so Woodbury's
    identity inverts it with an S×S system. `terms` `[K, 1 + S, n]` give R_n = Σ_j terms[k, j,
    n]·X_j.
    """
    totals = pilot_snr * np.maximum(terms.sum(axis=-1).real, 0)
    inverse_diagonal = 1 / (totals[:, :1] * ris.bs_powers + 1)
    paths = ris.rotated_paths.T
    path_totals = totals[:, None, 1:]
    weighted = hermitian(paths) * inverse_diagonal[:, None]
    # aᴴ·Ψ⁻¹ has a solve of its own: read off Ψ⁻¹, it would cancel to rounding at high SNR.
    probes = np.linalg.solve(np.eye(paths.shape[1]) + weighted @ paths * path_totals, weighted)
    diagonal = ris.bs_powers * inverse_diagonal
    leaks = (diagonal[..., None] * paths * path_totals).swapaxes(1, 2)
    amplitude = np.sqrt(pilot_snr)
    return CascadeFilter(terms, amplitude * diagonal, amplitude * probes, leaks)


def cascaded_element_wise(ris: RisStatistics, terms: Array, pilot_snr: float) -> CascadeFilter:
    """Build Lemma 3's filter with each matrix reduced to the mean of its diagonal.

    In white noise, all the diagonal entries are equal anyway.
    """
    gains = (ris.term_powers / len(ris.bs_powers)) @ terms
    observed = pilot_snr * np.maximum(gains.sum(axis=1, keepdims=True).real, 0) + 1
    return CascadeFilter.scalar(np.sqrt(pilot_snr) * gains / observed, len(ris.bs_powers))


def cascaded_least_squares(ris: RisStatistics, terms: Array, pilot_snr: float) -> CascadeFilter:
    """Build the paper's least-squares filter, which gives each element its sub-surface's sum."""
    weights = np.full(terms[:, 0].shape, 1 / np.sqrt(pilot_snr))
    return CascadeFilter.scalar(weights, len(ris.bs_powers))


@dataclass(frozen=True)
class Estimator:
    """An estimator's filters for an overall channel, for sub-surfaces, and for free patterns."""

    overall: Filter
    cascaded: CascadeDesign | None = None
    from_patterns: FromPatterns | None = None
    knows_truth: bool = False
    own: OwnEstimator | None = None  # a user's, which takes the filters' place

    @property
    def is_built_in(self) -> bool:
        """Whether it is one of rispipe's own, which merely scale an uncorrelated channel."""
        return bool(self.from_patterns or self.knows_truth)

    @property
    def takes_patterns(self) -> bool:
        return self.is_built_in or bool(self.own)

    def cascade_filter(self, ris: RisStatistics, terms: Array, pilot_snr: float) -> CascadeFilter:
        """Build the filter for the cascaded channel.

        An estimator with no rule for that estimates each sub-surface's sum, and divides it equally
        between the elements.
        """
        if self.cascaded is not None:
            return self.cascaded(ris, terms, pilot_snr)
        matrix = self.overall(ris.bs_covariance(terms.sum(axis=-1).real), pilot_snr)
        weights = np.full(terms[:, 0].shape, 1 / terms.shape[-1])
        return CascadeFilter.without_paths(weights, hermitian(ris.bs_basis) @ matrix @ ris.bs_basis)


ESTIMATORS: dict[str, Estimator] = {
    "lmmse": Estimator(lmmse, cascaded_lmmse, pattern_estimates.lmmse),
    "ew": Estimator(element_wise, cascaded_element_wise, pattern_estimates.element_wise),
    "ls": Estimator(least_squares, cascaded_least_squares, pattern_estimates.least_squares),
    "ls-scaled": Estimator(least_squares, from_patterns=pattern_estimates.least_squares),
    "perfect": Estimator(least_squares, knows_truth=True),  # LS on noiseless pilots
}
