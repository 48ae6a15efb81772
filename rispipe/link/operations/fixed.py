"""Estimating whole channels: conventional and long-term operation, and any direct link."""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array, hermitian, in_single
from rispipe.link.channels.fading import Chunk
from rispipe.link.channels.statistics import DropStatistics
from rispipe.link.estimation.estimators import Estimator
from rispipe.link.numerics.products import each_user_times


class Transmission(NamedTuple):
    """What one scheme makes of a chunk."""

    channels: Array  # b [B, K, M]
    estimates: Array  # b̂ [B, K, M]
    reflections: list[Array]  # for each RIS, [N] or [B, N]


class FixedOperation:
    """Operation with RISs that never change: `reflections` is `[N]` for each, or empty for none."""

    def __init__(
        self,
        statistics: DropStatistics,
        estimator: Estimator,
        pilot_snr: float,
        reflections: list[Array],
    ) -> None:
        self._reflections = reflections
        self._covariance = statistics.direct_covariance
        for index, reflection in enumerate(reflections):
            reflected = statistics.surfaces[index].reflected_covariance(reflection.astype(complex))
            self._covariance = self._covariance + reflected
        self._exact = estimator.knows_truth
        self._amplitude = float(np.sqrt(pilot_snr))
        self._filters = estimator.overall(self._covariance, pilot_snr)
        self._single_filters = in_single(self._filters.swapaxes(1, 2))

    def transmit(self, chunk: Chunk) -> Transmission:
        reflections = self._reflections  # one list for all schemes with the same phase rule
        channels = estimates = chunk.once(id(reflections), lambda: chunk.overall(reflections))
        if not self._exact:
            observed = self._amplitude * channels + chunk.pilot_noise
            estimates = each_user_times(observed, self._single_filters)
        return Transmission(channels, estimates, reflections)

    def error_covariance(self) -> Array:
        """Σ_k E{(b_k − b̂_k)(b_k − b̂_k)ᴴ}, `[M, M]`, in closed form for any linear filter."""
        filters = self._filters
        if self._exact:
            return np.zeros(filters.shape[1:], complex)
        missed = np.eye(filters.shape[-1]) - self._amplitude * filters
        errors = missed @ self._covariance @ hermitian(missed) + filters @ hermitian(filters)
        return np.asarray(errors.sum(axis=0))
