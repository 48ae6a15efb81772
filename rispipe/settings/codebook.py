"""Settings of a device that sweeps beams: `system.ris.codebook` and `system.repeaters.codebook`."""

from typing import Annotated

from pydantic import Field

from rispipe.settings.fields import INTEGER, Auto, Settings, or_auto

MAX_BEAMS = 1024
BeamCount = Annotated[int, Field(ge=1, le=MAX_BEAMS), INTEGER]
Repeats = Annotated[int, Field(ge=1, le=10**6), INTEGER]


class Codebook(Settings):
    """Beams toward the UE area, of which [a sweep](devices.md#a-codebook) picks one a drop."""

    beams: Annotated[BeamCount | Auto, or_auto(BeamCount)] = "auto"
    """Of each device; `auto` searches for the best power of two."""
    repeats: Annotated[Repeats | Auto, or_auto(Repeats)] = "auto"
    """Of the UEs' pilots, for each beam; `auto` searches for the best power of four."""
    period_blocks: Annotated[int, Field(ge=1, le=10**6), INTEGER] = 1
    """Coherence blocks from one sweep to the next, which share its cost."""
    averaged: Annotated[int, Field(ge=1, le=1000), INTEGER] = 4
    """Sweeps whose powers are averaged for the pick, each with its own fading."""

    @property
    def is_searched(self) -> bool:
        return "auto" in (self.beams, self.repeats)

    def settled(self, beams: int = 1, repeats: int = 1) -> "Codebook":
        """With these in place of `auto`."""
        given = {"beams": beams, "repeats": repeats}
        return self.model_copy(update={x: given[x] for x in given if getattr(self, x) == "auto"})

    @property
    def pilots(self) -> tuple[int, int]:
        """The beams and the repeats. One that is still `auto` counts as 1."""
        own = self.settled()
        return int(own.beams), int(own.repeats)
