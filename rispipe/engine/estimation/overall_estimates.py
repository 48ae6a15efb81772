"""Estimating each UE's overall channel while the RISs' phases stay fixed (Lemma 4)."""

from functools import cached_property

import numpy as np

from rispipe.arrays import Array, hermitian
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.estimation.estimators import Estimator
from rispipe.engine.estimation.own_estimates import Pilots, Sounding
from rispipe.engine.numerics.precision import in_single, scaled_to_single
from rispipe.engine.numerics.products import each_user_times
from rispipe.propagation import lags


class OverallEstimation:
    """Computes the estimates b̂ = F·(c·b + noise) of equations (38) and (39).

    `reflected` has the lag tables `[K]` of what each RIS reflects. If it is empty, b is the direct
    channel.
    """

    def __init__(
        self,
        statistics: DropStatistics,
        estimator: Estimator,
        pilot_snr: float,
        reflected: list[Array],
    ) -> None:
        self._tables = sum(reflected, statistics.direct.tables)
        self.statistics = statistics
        self.knows_truth = estimator.knows_truth
        self.own = estimator.own
        self._amplitude = float(np.sqrt(pilot_snr))
        self._estimator = estimator
        self._pilot_snr = pilot_snr

    @cached_property
    def _filters(self) -> Array:
        return self._estimator.overall(self._covariances(), self._pilot_snr)

    @cached_property
    def _single_filters(self) -> Array:
        return np.ascontiguousarray(in_single(self._filters).swapaxes(1, 2))

    @cached_property
    def _scales(self) -> Array | None:
        """Each UE's filter as one number `[K, 1]`, or None if the channels are correlated."""
        if not (
            self._estimator.is_built_in
            and self.statistics.front_end.changes_nothing
            and lags.is_white(self._tables)
        ):
            return None
        powers = lags.first_column(self._tables)[:, :1, None]
        return self._estimator.overall(powers, self._pilot_snr)[:, 0].real.astype(np.float32)

    def _covariances(self) -> Array:
        return self.statistics.front_end.covariances(self._tables)

    @cached_property
    def _sounding(self) -> Sounding:
        return Sounding(self._amplitude, np.ones((1, 1), np.complex64), self._covariances())

    def observe(self, channels: Array, noise: Array) -> Array:
        """Return the despread pilots z = c·b + noise. All three arrays are `[B, K, M]`."""
        observed = (channels.view(np.float32) * self._amplitude).view(np.complex64)
        observed += noise
        return observed

    def pilots(self, channels: Array, noise: Array) -> Pilots:
        return Pilots(self.observe(channels, noise)[:, :, None], self._sounding)

    def estimate(self, channels: Array, noise: Array) -> Array:
        """Return the estimates b̂ `[B, K, M]`, from the true channels and the pilot noise."""
        if self.knows_truth:
            return channels
        if self.own:
            return self.own.estimate(*self.pilots(channels, noise))[:, :, 0]
        return self.filter(self.observe(channels, noise))

    def filter(self, observed: Array) -> Array:
        """Return the estimates F·z `[B, K, M]`, from the despread pilots z."""
        if self._scales is not None:
            return (np.ascontiguousarray(observed).view(np.float32) * self._scales).view(
                np.complex64
            )
        return each_user_times(observed, self._single_filters)

    def adjoint(self, vectors: Array) -> Array:
        """Return c·Fᴴ·v, which carries a gradient v from the estimates to the true channels."""
        if self.knows_truth:
            return vectors
        if self._scales is not None:
            return np.asarray(self._amplitude * self._scales * vectors)
        single, scale = scaled_to_single(vectors, (0, 2))  # a faint UE's gradient is huge
        return np.asarray(scale * each_user_times(single, self._adjoint_filters))

    @cached_property
    def _adjoint_filters(self) -> Array:
        return self._amplitude * hermitian(self._single_filters)

    def error_covariance(self) -> Array:
        """Return Σ_k E{(b_k − b̂_k)(b_k − b̂_k)ᴴ} `[M, M]` in closed form, for the combiners."""
        filters = self._filters
        if self.knows_truth:
            return np.zeros(filters.shape[1:], complex)
        missed = np.eye(filters.shape[-1]) - self._amplitude * filters
        errors = missed @ self._covariances() @ hermitian(missed) + filters @ hermitian(filters)
        return self.statistics.receivers.dual_covariance(errors)
