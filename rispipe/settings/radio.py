"""Settings under `system.radio` and `system.pilots`."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rispipe.settings.fields import (
    ANY_CASE,
    INTEGER,
    NUMBER,
    Auto,
    Decibels,
    Settings,
    either,
    or_auto,
)
from rispipe.settings.units import milliwatts, other_form

MAX_PATTERNS = 4096
MAX_SUBBANDS = 256
MODEM_SE = 7.4  # 256-QAM at the highest code rate of 3GPP TS 38.214
Milliwatts = Annotated[float, Field(ge=1e-9, le=1e7), NUMBER]
Dbm = Annotated[Annotated[float, Field(ge=-90, le=70), NUMBER] | None, Field(exclude=True)]
Repeats = Annotated[int, Field(ge=1), INTEGER]
RepeatsOrAuto = Annotated[Repeats | Auto, either("a whole number above 0, or auto")]
Samples = Annotated[int, Field(ge=2, le=10**9), INTEGER]
Subbands = Annotated[int, Field(ge=1, le=MAX_SUBBANDS), INTEGER]


class _WithPowers(Settings):
    """A power that is given in dBm is kept in mW."""

    @model_validator(mode="after")
    def _convert_dbm(self) -> Self:
        for key in [key for key in self.model_fields_set if key.endswith("power_dbm")]:
            if (dbm := getattr(self, key)) is not None:
                other = other_form(key)
                mw = milliwatts(dbm)
                if other in self.model_fields_set and getattr(self, other) != mw:
                    raise ValueError(f"{key} and {other} are one power. Keep one")
                vars(self)[other] = mw
        return self


class Radio(_WithPowers):
    """Power, noise and the coherence block."""

    link: Annotated[Literal["uplink", "downlink"], ANY_CASE] = "uplink"
    """The direction of the data. Pilots are always sent in the uplink."""
    max_power_mw: Milliwatts = 100.0
    """Largest data power of a UE. It also sets the pilots' power, and regularises the uplink."""
    max_power_dbm: Dbm = None
    """The same in dBm."""
    bs_power_mw: Milliwatts = 1000.0
    """The BS's total power in the downlink."""
    bs_power_dbm: Dbm = None
    """The same in dBm."""
    bs_eirp_dbm: Annotated[Decibels | None, Field(exclude=True)] = None
    """The same as an equivalent isotropically radiated power, with all of it in one beam."""
    bandwidth_hz: Annotated[float, Field(ge=1, le=1e12), NUMBER] = 20e6
    """Bandwidth, which sets the noise power and which the sub-bands divide."""
    data_share: Annotated[float, Field(gt=0, le=1), NUMBER] | None = None
    """What duplexing and overhead leave this direction. It scales Mbit/s, which are else gross."""
    noise_figure_db: Annotated[float, Field(ge=0, le=100), NUMBER] = 7.0
    """Noise figure of the BS."""
    ue_noise_figure_db: Annotated[float, Field(ge=0, le=100), NUMBER] = 7.0
    """Noise figure of a UE, in the downlink."""
    noise_density_dbm_per_hz: Decibels = -174.0
    """Thermal noise density."""
    coherence_samples: Annotated[Samples | Auto, or_auto(Samples)] = 10_000
    """τc, the samples in a coherence block; `auto` follows the speed and a sub-band's width."""
    subbands: Annotated[Subbands | Auto, or_auto(Subbands)] = "auto"
    """Coherence blocks across the band, which share one RIS setting; `auto` follows the delays."""
    max_se: Annotated[float, Field(ge=0.01, le=100), NUMBER] | None = MODEM_SE
    """The most bit/s/Hz that a data sample carries, as with 5G's 256-QAM; `null` for no limit."""

    @property
    def samples(self) -> int:
        """τc, once the searches have run."""
        assert self.coherence_samples != "auto"
        return self.coherence_samples

    @property
    def subband_count(self) -> int:
        """F, likewise."""
        assert self.subbands != "auto"
        return self.subbands

    @property
    def data_bandwidth_hz(self) -> float:
        """What turns an SE into a throughput."""
        return self.bandwidth_hz * (self.data_share or 1)

    @property
    def cap_nats(self) -> float:
        return math.log(2) * (self.max_se or math.inf)

    @property
    def full_power_snr(self) -> float:
        """p_max/σ²: the SNR of a channel of unit gain."""
        return self.max_power_mw / self.noise_mw(self.noise_figure_db)

    def noise_mw(self, figure_db: float) -> float:
        thermal_dbm = self.noise_density_dbm_per_hz + 10 * math.log10(self.bandwidth_hz)
        return milliwatts(thermal_dbm + figure_db)

    @property
    def is_downlink(self) -> bool:
        return self.link == "downlink"

    @property
    def data_power_mw(self) -> float:
        """What power control takes shares of."""
        return self.bs_power_mw if self.is_downlink else self.max_power_mw

    @property
    def data_snr_factor(self) -> float:
        """That power over the receiver's noise, as a multiple of `full_power_snr`."""
        if not self.is_downlink:
            return 1.0
        quieter_db = self.noise_figure_db - self.ue_noise_figure_db
        return self.bs_power_mw / self.max_power_mw * milliwatts(quieter_db)


class Pilots(_WithPowers):
    """Uplink training. A pilot is K · repeats samples long."""

    power_mw: Milliwatts | None = None
    """η; by default the largest data power."""
    power_dbm: Dbm = None
    """The same in dBm."""
    conventional_repeats: RepeatsOrAuto = "auto"
    """Repeats with no RIS; `auto` searches for the best."""
    long_term_repeats: Annotated[
        Repeats | Literal["short-term", "auto"],
        either("a whole number above 0, short-term or auto"),
    ] = "auto"
    """Repeats of long-term operation; `auto` searches for the best, and `short-term` is LR + 1."""
    repeater_repeats: RepeatsOrAuto = "auto"
    """Repeats with repeaters; `auto` searches for the best."""
    patterns: Annotated[int, Field(ge=1, le=MAX_PATTERNS), INTEGER] | None = None
    """[Train short-term operation](../research/estimation.md) with this many patterns of all
    elements, K samples each, in place of the sub-surfaces of `ris.subsurface`."""
    free: bool = False
    """Whether pilots and sweeps take no time from the data, as many papers assume."""
