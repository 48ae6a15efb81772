"""Long-term operation: the RISs are set anew for each drop, from its UEs' statistics."""

import numpy as np

from rispipe.engine.operations import fixed
from rispipe.engine.phases.joint_rules import JOINT_RULES
from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.run import Run
from rispipe.engine.schemes.scheme import FixedScheme
from rispipe.engine.work import LINK_SECONDS, PRODUCT_SECONDS, Sizes, Work, Works
from rispipe.settings.operations import Scheme


def build(parts: DropParts, run: Run) -> FixedScheme:
    return held(parts.behind_beams_of(run.scheme.phases), run)


def held(parts: DropParts, run: Run) -> FixedScheme:
    if run.scheme.phases in parts.known.joint_rules:
        setting = parts.hardware.realise(parts.design(run)).astype(np.complex64)
        reflections = [own[0] for own in parts.statistics.layout.split(setting)]
        gap_db = np.nan
    else:
        reflections, gap_db = parts.steered(run.scheme.phases)
    return FixedScheme(parts.estimation(run, reflections), reflections, gap_db)


def work(sizes: Sizes, scheme: Scheme) -> Works:
    tiles = sizes.steered * (4 * sizes.M**3 * PRODUCT_SECONDS + 10 * LINK_SECONDS)
    works = fixed.work(sizes, scheme)
    works["own"] = own = works["own"] + Work(once=tiles)
    rule = JOINT_RULES.get(scheme.phases)
    return works | sizes.design(own, rule.effort) if rule else works
