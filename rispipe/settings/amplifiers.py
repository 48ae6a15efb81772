"""Settings of the devices that amplify: `system.ris.amplifier` and `system.repeaters`."""

from typing import Annotated

from rispipe.settings.fields import (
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

GainOrAuto = Annotated[Decibels | Auto, or_auto(Decibels)]


class Amplifier(Settings):
    """What makes a RIS active. Every element amplifies, and adds noise ahead of its gain."""

    gain_db: GainOrAuto = 12.0
    """Power gain; `auto` searches for the best. A drop takes less if the output limit binds."""
    max_gain_db: Decibels = 30.0
    """The most that `auto` may choose."""
    max_output_dbm: Decibels = 24.0
    """The most that one device sends, over all its elements."""
    noise_figure_db: Decibels = 7.0
    """Noise figure of the amplifier."""

    @property
    def gain(self) -> float:
        """Once the searches have run."""
        assert self.gain_db != "auto"
        return float(10 ** (self.gain_db / 10))


class Repeaters(Amplifier):
    """Those of `repeater` schemes. Each has an antenna for the UEs, and one aimed at the BS."""

    gain_db: GainOrAuto = "auto"
    """Power gain; `auto` searches for the best. A drop takes less if the output limit binds."""
    max_gain_db: Decibels = 90.0
    """The most that `auto` may choose. Keep it below the isolation between the two antennas."""
    element: Antenna | None = None
    """The pattern of both antennas; by default the BS's."""
    gain_dbi: AntennaGain | None = None
    """Added to the pattern of both antennas; by default the BS's."""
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
