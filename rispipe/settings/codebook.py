"""Settings of a device that sweeps beams: `system.ris.codebook` and `system.repeaters.codebook`."""

from typing import Annotated

from pydantic import Field

from rispipe.settings.fields import INTEGER, Auto, Settings, or_auto

MAX_BEAMS = 1024
BeamCount = Annotated[int, Field(ge=1, le=MAX_BEAMS), INTEGER]


class Codebook(Settings):
    """Beams toward the UE area, of which [a sweep](less-control.md) picks one for each drop."""

    beams: Annotated[BeamCount | Auto, or_auto(BeamCount)] = "auto"
    """Of each device; `auto` searches for the best power of two."""
    period_blocks: Annotated[int, Field(ge=1, le=10**6), INTEGER] = 1
    """Coherence blocks from one sweep to the next, which share its cost."""
    averaged: Annotated[int, Field(ge=1, le=1000), INTEGER] = 4
    """Sweeps whose powers are averaged for the pick, each with its own fading."""
