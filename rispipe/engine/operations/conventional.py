"""Conventional operation: no RIS."""

from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.run import Run
from rispipe.engine.schemes.scheme import FixedScheme
from rispipe.engine.work import Sizes, Works
from rispipe.settings.operations import Scheme


def build(parts: DropParts, run: Run) -> FixedScheme:
    return parts.holding(run, [])


def work(sizes: Sizes, scheme: Scheme) -> Works:
    return {"direct": sizes.direct_fading, "own": sizes.estimation}
