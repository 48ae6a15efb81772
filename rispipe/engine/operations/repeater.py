"""Repeaters: they amplify all that they hear, and have no phase to set."""

import numpy as np

from rispipe.engine.operations import conventional
from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.scheme import FixedScheme, Run
from rispipe.engine.work import Sizes, Works
from rispipe.settings.operations import Scheme


def build(parts: DropParts, run: Run) -> FixedScheme:
    unturned = [np.ones(1, np.complex64)] * parts.statistics.drop.surfaces
    return FixedScheme(parts.behind_beams(unturned).estimation(run, unturned), unturned)


def work(sizes: Sizes, scheme: Scheme) -> Works:
    own = sizes._replace(L=sizes.repeaters, N=1, R=1, Q=sizes.S + 1, rank=1, is_active=False)
    works = conventional.work(own, scheme)
    shared = works["direct"] + own.ris_fading + own.whitening
    return {"repeaters": shared, "own": works["own"] + own.reflection}
