"""Short-term operation with a RIS that switches some time after its training.

Only the phases are then out of date. The UEs send a second pilot once the RIS has switched, and the
BS computes its combiners from that.
"""

from collections.abc import Callable

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.chunk_sizes import SECOND_PILOT_BLOCKS
from rispipe.engine.channels.fading import Chunk, unreported_chunks
from rispipe.engine.estimation.overall_estimates import OverallEstimation
from rispipe.engine.estimation.own_estimates import Pilots
from rispipe.engine.schemes.scheme import AdaptingScheme, Transmission, sampled_error_covariance
from rispipe.streams import Streams


class Delayed:
    """Applies the phases that a short-term scheme chose to the channels after the delay.

    `estimation` builds the estimator of the second pilot, from the lag tables of what each RIS
    reflects.
    """

    adapts = True

    def __init__(
        self,
        scheme: AdaptingScheme,
        estimation: Callable[[list[Array]], OverallEstimation],
        streams: Streams,
    ) -> None:
        self._scheme = scheme
        self.statistics = scheme.statistics
        self.cascaded_estimators = scheme.cascaded_estimators
        self._streams = streams
        self.estimation = estimation(self._reflected_tables())

    def _reflected_tables(self) -> list[Array]:
        """Estimate each RIS's term in the covariance of the overall channel (Lemma 4).

        The closed form (40) needs fixed phases. These phases depend on the channels, so the power
        of each term is measured on unreported blocks.
        """
        apart = self._streams.apart("second pilot")
        powers = [
            [
                np.abs(ris.modes(reflection).astype(complex)) ** 2
                for ris, reflection in zip(x.later.surfaces, self._scheme.choose(x), strict=True)
            ]
            for x in unreported_chunks(self.statistics, apart, SECOND_PILOT_BLOCKS)
        ]
        tables = []
        for ris, each in zip(self.statistics.surfaces, zip(*powers, strict=True), strict=True):
            on_paths, diffuse = np.split(np.concatenate(each).mean(axis=0), [len(ris.bs_paths)], 1)
            weights = np.column_stack([diffuse.sum(axis=1), on_paths])
            tables.append(np.tensordot(weights, ris.bs_tables, 1))
        return tables

    @property
    def gap_db(self) -> float:
        return self._scheme.gap_db

    def transmit(self, chunk: Chunk) -> Transmission:
        reflections = self._scheme.choose(chunk)
        later = chunk.later
        channels = later.overall(reflections)
        estimates = self.estimation.estimate(channels, later.pilot_noise)
        return Transmission(channels, estimates, reflections)

    def pilots(self, chunk: Chunk, sent: Transmission) -> Pilots:
        """Return the pilots of the training, and not the second pilot."""
        return self._scheme.pilots(chunk, sent)

    def error_covariance(self) -> Array:
        return sampled_error_covariance(self, self._streams)
