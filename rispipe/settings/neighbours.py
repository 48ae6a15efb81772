"""Settings under `system.neighbours`."""

from typing import Annotated, Literal

from pydantic import Field

from rispipe.settings.fields import (
    INTEGER,
    NUMBER,
    Antenna,
    AntennaGain,
    Boresights,
    Fraction,
    Geographic,
    Metres,
    Position,
    Settings,
    Tilt,
)
from rispipe.settings.scene import Rays
from rispipe.settings.selection import Headings, Where

MAX_SITES = 36  # three rings
PLACE_KEYS = (
    "neighbours.spacing_m neighbours.positions_m neighbours.positions_deg neighbours.positions_file"
)
_SITES = Field(max_length=MAX_SITES)


class Neighbours(Settings):
    """Other cells, which interfere. Give `noise_rise_db`, or `spacing_m`, or their positions."""

    noise_rise_db: Annotated[float, Field(ge=0, le=100), NUMBER] = 0.0
    """White interference: how far it and the noise together are above the noise, at both ends."""
    spacing_m: Annotated[float, Field(ge=1, le=1e6), NUMBER] | None = None
    """Puts six sites in a ring this far from the BS, the first of them straight ahead."""
    positions_m: Annotated[tuple[Position, ...], _SITES] | None = None
    """One [x, y] or [x, y, z] for each other site, up to 36."""
    positions_deg: Annotated[tuple[Geographic, ...], _SITES] | None = None
    """The same as [latitude, longitude], or those and z."""
    positions_file: str | None = None
    """A CSV file of either, or GeoJSON or KML points."""
    headings: Headings = Field(default_factory=dict)
    """[That file's own heading](input-files.md#naming-columns-and-choosing-rows) for any of
    `latitude`, `longitude`, `x_m`, `y_m` and `z_m`, where rispipe does not recognise it."""
    where: Where = Field(default_factory=dict)
    """[Conditions on that file's columns](input-files.md#naming-columns-and-choosing-rows), such
    as `{net: 1, radio: LTE}`. Only the sites that meet all of them are used."""
    sectors: Annotated[Literal[1, 3], INTEGER] | None = None
    """Cells on each site, ours included: by default 3, or 1 with isotropic elements."""
    load: Fraction = 0.5
    """The chance that a cell is busy in a drop."""
    height_m: Metres | None = None
    """Above the ground, where a position gives no z; by default the BS's."""
    boresight_deg: Boresights | None = None
    """Bearing of a site's first sector, for all or for each; by default the BS's."""
    compass_deg: Boresights | None = None
    """The same by the compass, clockwise from true north, in place of `boresight_deg`."""
    tilt_deg: Tilt | None = None
    """Of every other cell; by default the BS's."""
    element: Antenna | None = None
    """Their pattern; by default the BS's."""
    gain_dbi: AntennaGain | None = None
    """Added to that pattern; by default the BS's."""
    power_dbm: Annotated[float, Field(ge=-90, le=70), NUMBER] | None = None
    """The total power of a busy cell; by default `radio.bs_power_mw`."""
    uplink_p0_dbm: Annotated[float, Field(ge=-202, le=24), NUMBER] = -90.0
    """Their UEs send P0 + α · loss in each 180 kHz, up to `radio.max_power_mw`. This is P0."""
    uplink_alpha: Fraction = 0.8
    """α, the share of the loss to their own cell that their UEs make up for."""
    points: Annotated[int, Field(ge=1, le=2000), INTEGER] | None = None
    """In a scene: the traced points in each cell, at which that cell's UEs stand. By default there
    are 30, or 40 with more than three UEs."""
    rays: Rays | None = None
    """In a scene: rays from each point to the sites; by default an eighth of `scene.rays`."""

    @property
    def has_cells(self) -> bool:
        return self.spacing_m is not None or self.positions_m is not None
