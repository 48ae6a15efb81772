"""Settings under `dataset`."""

from typing import Annotated, Literal

from pydantic import Field

from rispipe.settings.fields import ANY_CASE, INTEGER, Fraction, ScenarioName, Settings
from rispipe.settings.operations import SchemeName

# A file holds the drops that fit in this. A larger drop is cut after the chunk that passes it.
FILE_BYTES = 64 * 2**20

Count = Annotated[int, Field(ge=1), INTEGER]


class Dataset(Settings):
    """[One scheme's blocks](../research/learning.md), from the channels to the rates."""

    scenario: ScenarioName = ""
    """By default the first."""
    scheme: SchemeName | None = None
    """By default the scenario's first with a RIS, or else its first."""
    drops: Count | None = None
    """The first so many of the study's; by default all."""
    blocks: Count | None = None
    """Likewise, in each drop."""
    cascaded_estimates: bool = False
    """Whether to add a short-term scheme's estimates of the channel through each element."""
    test_share: Fraction = 0.2
    """Of the drops. The others are for training, and share no traced point with these."""
    format: Annotated[Literal["nc", "npz", "mat"], ANY_CASE] = "nc"
    """NetCDF, NumPy or MATLAB."""

    @property
    def test_drops(self) -> int:
        """How many drops are wanted for the test, once `drops` is filled in."""
        assert self.drops
        return round(self.test_share * self.drops)
