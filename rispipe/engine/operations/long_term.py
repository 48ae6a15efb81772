"""Long-term operation: the RISs are set anew for each drop, from its UEs' statistics."""

import numpy as np

from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.run import Run
from rispipe.engine.schemes.scheme import FixedScheme


def build(parts: DropParts, run: Run) -> FixedScheme:
    """Choose the BS's analog beams, if it has any, and build the long-term scheme behind them."""
    return held(parts.behind_beams_of(run.scheme.phases), run)


def held(parts: DropParts, run: Run) -> FixedScheme:
    """Design the phases from the drop's statistics, and build a scheme that keeps them."""
    if run.scheme.phases in parts.known.joint_rules:
        setting = parts.hardware.realise(parts.design(run)).astype(np.complex64)
        reflections = [own[0] for own in parts.statistics.layout.split(setting)]
        gap_db = np.nan
    else:
        reflections, gap_db = parts.steered(run.scheme.phases)
    return FixedScheme(parts.estimation(run, reflections), reflections, gap_db)
