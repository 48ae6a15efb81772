"""Conventional operation: no RIS."""

from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.run import Run
from rispipe.engine.schemes.scheme import FixedScheme


def build(parts: DropParts, run: Run) -> FixedScheme:
    """Build a scheme that uses only the direct links."""
    return parts.static_scheme(run, [])
