"""Codebook operation: in each drop, each RIS takes the best of its beams toward the UE area."""

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.statistics import RisStatistics
from rispipe.engine.phases.hardware import Elements
from rispipe.engine.phases.long_term_tiles import strongest_path
from rispipe.engine.phases.tile_rules import unit_modulus
from rispipe.engine.schemes.beam_scan import best_beams
from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.run import Run
from rispipe.engine.schemes.scheme import FixedScheme
from rispipe.propagation.lags import steering_vectors


def _codebook(ris: RisStatistics, directions: Array, hardware: Elements) -> Array:
    """Return the coefficients `[beams, N]` that reflect the BS's signal in each direction.

    The signal is taken to arrive along the donor link's strongest path, which is known from the
    installation.
    """
    from_bs = unit_modulus(strongest_path(ris)[1])
    return hardware.realise((from_bs * steering_vectors(ris.grid, directions)).conj())


def build(parts: DropParts, run: Run) -> FixedScheme:
    """Scan each RIS's beams, and build a scheme that keeps the best ones."""
    surfaces = parts.statistics.surfaces
    each = zip(parts.statistics.for_phase_design.surfaces, run.beam_directions, strict=True)
    codebooks = [_codebook(ris, directions, parts.hardware) for ris, directions in each]
    picks = best_beams(parts, run, [ris.incident for ris in surfaces], codebooks)
    return parts.static_scheme(run, [pick.astype(np.complex64) for pick in picks])
