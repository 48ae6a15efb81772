"""Fixed operation: the RISs have one setting for the whole area, which a search has designed."""

import numpy as np

from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.run import Run
from rispipe.engine.schemes.scheme import FixedScheme


def build(parts: DropParts, run: Run) -> FixedScheme:
    """Build a scheme that applies the designed phases in every block."""
    realised = map(parts.hardware.realise, run.fixed_phases)
    return parts.static_scheme(run, [each.astype(np.complex64) for each in realised])
