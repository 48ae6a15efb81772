"""Settings under `dataset`."""

from typing import Annotated, Literal

from pydantic import Field

from rispipe.settings.fields import ANY_CASE, INTEGER, Fraction, ScenarioName, Settings
from rispipe.settings.operations import SchemeName

# A file holds the drops that fit in this. A larger drop is cut after the chunk that passes it.
FILE_BYTES = 64 * 2**20

Count = Annotated[int, Field(ge=1), INTEGER]


class Dataset(Settings):
    """[A data set](../research/learning.md) with each block's channels, phases and rates."""

    scenario: ScenarioName = ""
    """The scenario to save, by default the first."""
    scheme: SchemeName | None = None
    """The scheme to save. By default it is the scenario's first scheme with a RIS, or else its
    first scheme."""
    drops: Count | None = None
    """The number of drops to save, from the start. By default all are saved."""
    blocks: Count | None = None
    """The number of blocks to save from each drop. By default all are saved."""
    cascaded_estimates: bool = False
    """Whether to add a short-term scheme's estimates of the channel through each element."""
    test_share: Fraction = 0.2
    """The share of the drops that is marked for testing. The others are for training. The two
    sets share no traced point."""
    format: Annotated[Literal["nc", "npz", "mat"], ANY_CASE] = "nc"
    """The file format: NetCDF, NumPy or MATLAB."""

    @property
    def test_drops(self) -> int:
        """The number of drops wanted for testing. `drops` must be filled in first."""
        assert self.drops
        return round(self.test_share * self.drops)
