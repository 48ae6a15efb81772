"""Settings under `system.ris.codebook` and `system.repeaters.codebook`."""

from typing import Annotated

from pydantic import Field

from rispipe.settings.fields import INTEGER, Auto, Settings, or_auto

MAX_BEAMS = 1024
BeamCount = Annotated[int, Field(ge=1, le=MAX_BEAMS), INTEGER]
Repeats = Annotated[int, Field(ge=1, le=10**6), INTEGER]


class Codebook(Settings):
    """Beams toward the UE area. [A beam scan](devices.md#a-codebook) picks one in each drop."""

    beams: Annotated[BeamCount | Auto, or_auto(BeamCount)] = "auto"
    """The number of beams of each device. `auto` searches for the best power of two."""
    repeats: Annotated[Repeats | Auto, or_auto(Repeats)] = "auto"
    """How often the UEs repeat their pilots for each beam. `auto` searches for the best power of
    four."""
    period_blocks: Annotated[int, Field(ge=1, le=10**6), INTEGER] = 1
    """The number of coherence blocks from one beam scan to the next. They share the time that
    the scan takes."""
    averaged: Annotated[int, Field(ge=1, le=1000), INTEGER] = 4
    """The number of scans, each with its own fading, whose powers are averaged to pick the beam."""

    @property
    def is_searched(self) -> bool:
        return "auto" in (self.beams, self.repeats)

    def settled(self, beams: int = 1, repeats: int = 1) -> "Codebook":
        """Return a copy with these values in place of any `auto`."""
        given = {"beams": beams, "repeats": repeats}
        return self.model_copy(update={x: given[x] for x in given if getattr(self, x) == "auto"})

    @property
    def pilots(self) -> tuple[int, int]:
        """The numbers of beams and of repeats. A value that is still `auto` counts as 1."""
        own = self.settled()
        return int(own.beams), int(own.repeats)
