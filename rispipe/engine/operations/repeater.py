"""Repeater operation: each repeater amplifies all that it receives."""

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.repeater_arrays import with_array_beams
from rispipe.engine.schemes.beam_scan import best_beams
from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.run import Run
from rispipe.engine.schemes.scheme import FixedScheme
from rispipe.propagation.lags import steering_vectors


def build(parts: DropParts, run: Run) -> FixedScheme:
    """Build the scheme. A repeater with antenna arrays first chooses a beam toward the UEs."""
    if run.beam_directions:
        parts = _with_best_beams(parts, run)
    return parts.static_scheme(run, [np.ones(1, np.complex64)] * parts.statistics.drop.surfaces)


def _with_best_beams(parts: DropParts, run: Run) -> DropParts:
    """Scan the service arrays' beams, and return the drop's parts with the best beams applied."""
    arrays = parts.statistics
    grid = arrays.system.ris.envelope

    def steered(weights: list[Array]) -> DropParts:
        return DropParts(with_array_beams(arrays, weights), parts.known, parts.streams)

    def scan() -> DropParts:
        codebooks = [steering_vectors(grid, x).conj() / grid.size**0.5 for x in run.beam_directions]
        one_antenna = np.eye(1, grid.size)[0]  # leaves the array's gain to the codebook
        incident = [arrays.incident(index) for index in range(len(codebooks))]
        unsteered = steered([one_antenna] * len(codebooks))
        return steered(best_beams(unsteered, run, incident, codebooks))

    return parts.once(("swept", len(run.beam_directions[0]), run.scan_pilot), scan)
