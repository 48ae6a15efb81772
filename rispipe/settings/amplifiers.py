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
    """What makes a RIS active. Every element amplifies, and adds noise ahead of its gain."""

    gain_db: DecibelsOrAuto = 12.0
    """Power gain; `auto` searches for the best. A drop takes less if the output limit binds."""
    max_gain_db: Decibels = 30.0
    """The most that `auto` may choose."""
    max_output_dbm: DecibelsOrAuto = 24.0
    """The most that one device sends, over all its elements; `auto` is as for a repeater."""
    noise_figure_db: Decibels = 7.0
    """Noise figure of the amplifier."""

    @property
    def gain(self) -> float:
        """Once the searches have run."""
        assert self.gain_db != "auto"
        return float(10 ** (self.gain_db / 10))

    def output_limit_dbm(self, bandwidth_hz: float) -> float:
        if self.max_output_dbm != "auto":
            return self.max_output_dbm
        return _LOCAL_AREA_DBM + 10 * math.log10(math.ceil(bandwidth_hz / LOCAL_AREA_BAND_HZ))


class Repeaters(Amplifier):
    """Those of `repeater` schemes. Each has an antenna for the UEs, and one aimed at the BS."""

    gain_db: DecibelsOrAuto = "auto"
    """Power gain; `auto` searches for the best. A drop takes less if the output limit binds."""
    max_gain_db: Decibels = 90.0
    """The most that `auto` may choose. Keep it below the isolation between the two antennas."""
    max_output_dbm: DecibelsOrAuto = "auto"
    """The most that one sends; `auto` is 24 dBm for each 20 MHz begun, as in 3GPP TS 38.106."""
    rows: ArraySide = 1
    """Of the array on each side. With more than one antenna, it is network-controlled."""
    columns: ArraySide = 1
    """Likewise. The antennas are half a wavelength apart."""
    codebook: Codebook = Field(default_factory=Codebook)
    """Of the array for the UEs."""
    element: Antenna | None = None
    """The pattern of both antennas. By default it is `tr38901`, an 8 dBi panel; or `isotropic` on
    a site with no scene whose BS is isotropic."""
    gain_dbi: AntennaGain = 0.0
    """Added to the pattern of both antennas."""
    positions_m: DevicePositions | None = None
    """One [x, y] or [x, y, z] for each repeater; by default the RISs' places."""
    positions_deg: DeviceLatitudes | None = None
    """The same as [latitude, longitude], or those and z."""
    height_m: Metres = 10.0
    """Above the ground, where a position of their own gives no z."""
    boresight_deg: Boresights | None = None
    """Bearing of the UEs' antenna, for all or for each; by default toward the UEs' middle."""
    compass_deg: Boresights | None = None
    """The same by the compass, clockwise from true north, in place of `boresight_deg`."""
    tilt_deg: Tilts = 0.0
    """How far that antenna points below the horizon, likewise."""
    placement: Placement | None = None
    """Searches for places of their own."""

    @property
    def has_arrays(self) -> bool:
        return self.rows * self.columns > 1
