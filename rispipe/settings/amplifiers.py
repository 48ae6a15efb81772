"""Settings of the devices that amplify: `system.ris.amplifier` and `system.repeaters`."""

import math
from typing import Annotated

from pydantic import Field

from rispipe.settings.codebook import Codebook
from rispipe.settings.fields import (
    INTEGER,
    Antenna,
    AntennaGain,
    Auto,
    Boresights,
    Decibels,
    DeviceLatitudes,
    DevicePositions,
    Metres,
    Settings,
    Tilts,
    or_auto,
)
from rispipe.settings.placement import Placement

DecibelsOrAuto = Annotated[Decibels | Auto, or_auto(Decibels)]
ArraySide = Annotated[int, Field(ge=1, le=64), INTEGER]
# The local-area repeater of 3GPP TS 38.106, below 7.125 GHz.
_LOCAL_AREA_DBM = 24
LOCAL_AREA_BAND_HZ = 20e6
REPEATER_SPACING = 0.5  # between its antennas, in wavelengths


class Amplifier(Settings):
    """The amplifier of an active RIS. Each element adds noise, and then amplifies."""

    gain_db: DecibelsOrAuto = 12.0
    """The power gain. `auto` searches for the best. It is lowered in any drop in which the
    output would exceed its limit."""
    max_gain_db: Decibels = 30.0
    """The highest gain that `auto` may choose."""
    max_output_dbm: DecibelsOrAuto = 24.0
    """The highest output power of one RIS, over all its elements. `auto` is the limit of a
    repeater."""
    noise_figure_db: Decibels = 7.0
    """The noise figure of the amplifier."""

    @property
    def gain(self) -> float:
        """The linear power gain. An `auto` value must be resolved first."""
        assert self.gain_db != "auto"
        return float(10 ** (self.gain_db / 10))

    def output_limit_dbm(self, bandwidth_hz: float) -> float:
        if self.max_output_dbm != "auto":
            return self.max_output_dbm
        return _LOCAL_AREA_DBM + 10 * math.log10(math.ceil(bandwidth_hz / LOCAL_AREA_BAND_HZ))


class Repeaters(Amplifier):
    """The repeaters.

    Each has a service antenna for the UEs, and a donor antenna aimed at the BS.
    """

    gain_db: DecibelsOrAuto = "auto"
    """The power gain. `auto` searches for the best. It is lowered in any drop in which the
    output would exceed its limit."""
    max_gain_db: Decibels = 90.0
    """The highest gain that `auto` may choose. Keep it below the isolation between the two
    antennas."""
    max_output_dbm: DecibelsOrAuto = "auto"
    """The highest output power of one repeater. `auto` is 24 dBm for each 20 MHz or part of it,
    as in 3GPP TS 38.106."""
    rows: ArraySide = 1
    """The number of rows in the array on each side. With more than one antenna, the repeater is
    network-controlled and steers its beams."""
    columns: ArraySide = 1
    """The number of columns in that array. The antennas are half a wavelength apart."""
    codebook: Codebook = Field(default_factory=Codebook)
    """The beams of the service array."""
    element: Antenna | None = None
    """The pattern of both antennas. By default it is `tr38901`, an 8 dBi panel. It is
    `isotropic` if the study has no scene and an isotropic BS."""
    gain_dbi: AntennaGain = 0.0
    """A gain that is added to the pattern of both antennas."""
    positions_m: DevicePositions | None = None
    """One position [x, y] or [x, y, z] for each repeater. By default they stand where the RISs
    do."""
    positions_deg: DeviceLatitudes | None = None
    """The positions as [latitude, longitude] or [latitude, longitude, z]."""
    height_m: Metres = 10.0
    """The height above the ground, which is used if a repeater's own position has no z."""
    boresight_deg: Boresights | None = None
    """The direction of the service antenna, counter-clockwise from the x axis. Give one value
    for all repeaters or one for each. By default it points at the centre of the UE area."""
    compass_deg: Boresights | None = None
    """The same direction as a compass bearing, clockwise from true north, in place of
    `boresight_deg`."""
    tilt_deg: Tilts = 0.0
    """How far the service antenna points below the horizon. Give one value for all repeaters or
    one for each."""
    placement: Placement | None = None
    """A search for the best places for the repeaters."""

    @property
    def has_arrays(self) -> bool:
        return self.rows * self.columns > 1
