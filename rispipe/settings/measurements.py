"""Settings under `system.measurements`."""

from typing import Annotated

from pydantic import Field

from rispipe.settings.fields import INTEGER, NUMBER, Auto, Decibels, Names, Settings, or_auto
from rispipe.settings.selection import Headings, Where

FEWEST_PLACES = 10
_LEAST_BLOCK_M = 20
Width = Annotated[float, Field(ge=0.1, le=1000), NUMBER]


class Measurements(Settings):
    """A [drive test](../planning/drive-tests.md), which corrects the predicted levels."""

    file: str
    """A CSV file with positions as in `users.positions_file`, and a path gain, a path loss or an
    RSRP for each."""
    cell: Names | None = None
    """The studied cell, or a list of cells, as named in the file's column `pci` or `cell`."""
    headings: Headings = Field(default_factory=dict)
    """[The file's own heading](input-files.md#naming-columns-and-choosing-rows) for any of
    `latitude`, `longitude`, `x_m`, `y_m`, `z_m`, `rsrp_dbm`, `path_gain_db`, `path_loss_db` and
    `cell`, where rispipe does not recognise it."""
    where: Where = Field(default_factory=dict)
    """[Conditions on the file's columns](input-files.md#naming-columns-and-choosing-rows), such as
    `{earfcn: 1850}`. Only the rows that meet all of them are used."""
    reference_power_dbm: Decibels | None = None
    """The power of one resource element of the RSRP's signal, at the BS's antenna connector. By
    default the BS's power is shared equally between the subcarriers of its band."""
    height_m: Annotated[float, Field(ge=0.1, le=1000), NUMBER] = 1.5
    """The height of the receiver above the ground, which is used if the file gives no `z_m`."""
    square_m: Annotated[Width | Auto, or_auto(Width)] = "auto"
    """The samples in a square of this width are averaged into one place. `auto` takes the
    smallest of 2, 5 and 10 that `places` allows."""
    places: Annotated[int, Field(ge=FEWEST_PLACES, le=1000), INTEGER] = 200
    """The largest number of places that are fitted. Those nearest to the UEs are kept."""


class DriveSource(Settings):
    """A drive test's file, as it was when the study was read."""

    sha256: str
    reference_dbm: float | None  # of its RSRP; None if it holds path gains
    square_m: float
    squares: int  # that have a sample of our cell
    crs: str = ""  # and the origin, of a file in latitudes
    origin_deg: tuple[float, ...] | None = None

    @property
    def is_rsrp(self) -> bool:
        return self.reference_dbm is not None

    @property
    def block_m(self) -> float:
        """The width of the squares that are left out of a fit to test it.

        Nearby places are alike.
        """
        return max(self.square_m, _LEAST_BLOCK_M)
