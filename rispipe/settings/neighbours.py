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
    """Other cells, which interfere. Give `noise_rise_db`, `spacing_m` or their positions."""

    noise_rise_db: Annotated[float, Field(ge=0, le=100), NUMBER] = 0.0
    """Models the interference as white noise. This is how far it raises the noise level, at the
    BS and at the UEs."""
    spacing_m: Annotated[float, Field(ge=1, le=1e6), NUMBER] | None = None
    """Places six sites in a ring at this distance from the BS, the first of them straight ahead."""
    positions_m: Annotated[tuple[Position, ...], _SITES] | None = None
    """One position [x, y] or [x, y, z] for each other site, for up to 36 sites."""
    positions_deg: Annotated[tuple[Geographic, ...], _SITES] | None = None
    """The positions as [latitude, longitude] or [latitude, longitude, z]."""
    positions_file: str | None = None
    """A file with the positions: a CSV table, or points in GeoJSON or KML."""
    headings: Headings = Field(default_factory=dict)
    """[That file's own heading](input-files.md#naming-columns-and-choosing-rows) for any of
    `latitude`, `longitude`, `x_m`, `y_m` and `z_m`, where rispipe does not recognise it."""
    where: Where = Field(default_factory=dict)
    """[Conditions on that file's columns](input-files.md#naming-columns-and-choosing-rows), such
    as `{net: 1, radio: LTE}`. Only the sites that meet all of them are used."""
    sectors: Annotated[Literal[1, 3], INTEGER] | None = None
    """The number of cells on each site, including the studied one. By default it is 3, or 1 with
    isotropic elements."""
    load: Fraction = 0.5
    """The probability that a cell is busy in a drop."""
    height_m: Metres | None = None
    """The height above the ground, which is used if a position has no z. By default it is that
    of the BS."""
    boresight_deg: Boresights | None = None
    """The direction of a site's first sector, for all sites or for each. By default it is that
    of the BS."""
    compass_deg: Boresights | None = None
    """The same direction as a compass bearing, clockwise from true north, in place of
    `boresight_deg`."""
    tilt_deg: Tilt | None = None
    """The downtilt of the other cells, by default that of the BS."""
    element: Antenna | None = None
    """The antenna pattern of the other cells, by default that of the BS."""
    gain_dbi: AntennaGain | None = None
    """A gain that is added to that pattern, by default that of the BS."""
    power_dbm: Annotated[float, Field(ge=-90, le=70), NUMBER] | None = None
    """The total transmit power of a busy cell, by default `radio.bs_power_mw`."""
    uplink_p0_dbm: Annotated[float, Field(ge=-202, le=24), NUMBER] = -90.0
    """The target P0 of the other cells' power control. Their UEs send P0 + α · path loss in each
    180 kHz, up to `radio.max_power_mw`."""
    uplink_alpha: Fraction = 0.8
    """The share α of the path loss to their own cell that those UEs compensate."""
    points: Annotated[int, Field(ge=1, le=2000), INTEGER] | None = None
    """The number of traced points in each other cell, at which its UEs stand. By default it is
    30, or 40 with more than three UEs."""
    rays: Rays | None = None
    """The number of rays from each traced point to the other sites, by default an eighth of
    `scene.rays`."""

    @property
    def has_cells(self) -> bool:
        return self.spacing_m is not None or self.positions_m is not None
