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
    """Settings that convert any power given in dBm to mW."""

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
    """Transmit powers, noise and the coherence block."""

    link: Annotated[Literal["uplink", "downlink"], ANY_CASE] = "uplink"
    """The direction of the data. Pilots are always sent in the uplink."""
    max_power_mw: Milliwatts = 100.0
    """The largest transmit power of a UE. It is also the default pilot power, and sets the
    regularisation of the uplink combiners."""
    max_power_dbm: Dbm = None
    """The same power in dBm."""
    bs_power_mw: Milliwatts = 1000.0
    """The total transmit power of the BS in the downlink."""
    bs_power_dbm: Dbm = None
    """The same power in dBm."""
    bs_eirp_dbm: Annotated[Decibels | None, Field(exclude=True)] = None
    """The same power as an equivalent isotropically radiated power (EIRP), with all of it in one
    beam."""
    bandwidth_hz: Annotated[float, Field(ge=1, le=1e12), NUMBER] = 20e6
    """The bandwidth. It sets the noise power, and is divided into the sub-bands."""
    data_share: Annotated[float, Field(gt=0, le=1), NUMBER] | None = None
    """The share of the resources that duplexing and overhead leave for data in this direction.
    It scales every throughput. Without it, throughputs are gross."""
    noise_figure_db: Annotated[float, Field(ge=0, le=100), NUMBER] = 7.0
    """The noise figure of the BS."""
    ue_noise_figure_db: Annotated[float, Field(ge=0, le=100), NUMBER] = 7.0
    """The noise figure of a UE, which matters in the downlink."""
    noise_density_dbm_per_hz: Decibels = -174.0
    """The power spectral density of the thermal noise."""
    coherence_samples: Annotated[Samples | Auto, or_auto(Samples)] = 10_000
    """The number of samples in a coherence block, τc. `auto` derives it from the UEs' speed and
    the width of a sub-band."""
    subbands: Annotated[Subbands | Auto, or_auto(Subbands)] = "auto"
    """The number of coherence blocks across the band. They share one setting of the RIS. `auto`
    derives it from the delay spread."""
    max_se: Annotated[float, Field(ge=0.01, le=100), NUMBER] | None = MODEM_SE
    """The highest spectral efficiency of a data sample, in bit/s/Hz. The default is that of 5G's
    256-QAM. Write `null` for no limit."""

    @property
    def samples(self) -> int:
        """The length τc of a coherence block. An `auto` value must be resolved first."""
        assert self.coherence_samples != "auto"
        return self.coherence_samples

    @property
    def subband_count(self) -> int:
        """The number F of sub-bands. An `auto` value must be resolved first."""
        assert self.subbands != "auto"
        return self.subbands

    @property
    def data_bandwidth_hz(self) -> float:
        """The bandwidth that turns a spectral efficiency into a throughput."""
        return self.bandwidth_hz * (self.data_share or 1)

    @property
    def cap_nats(self) -> float:
        return math.log(2) * (self.max_se or math.inf)

    @property
    def full_power_snr(self) -> float:
        """The SNR p_max/σ² of a UE at full power on a channel of unit gain."""
        return self.max_power_mw / self.noise_mw(self.noise_figure_db)

    def noise_mw(self, figure_db: float) -> float:
        thermal_dbm = self.noise_density_dbm_per_hz + 10 * math.log10(self.bandwidth_hz)
        return milliwatts(thermal_dbm + figure_db)

    @property
    def is_downlink(self) -> bool:
        return self.link == "downlink"

    @property
    def data_power_mw(self) -> float:
        """The power budget of power control: each UE's in the uplink, the BS's in the downlink."""
        return self.bs_power_mw if self.is_downlink else self.max_power_mw

    @property
    def data_snr_factor(self) -> float:
        """The power budget over the receiver's noise, as a multiple of `full_power_snr`."""
        if not self.is_downlink:
            return 1.0
        quieter_db = self.noise_figure_db - self.ue_noise_figure_db
        return self.bs_power_mw / self.max_power_mw * milliwatts(quieter_db)


class Pilots(_WithPowers):
    """The uplink training. With K UEs, a pilot is K times the number of repeats long."""

    power_mw: Milliwatts | None = None
    """The pilot power η of a UE. By default it is `radio.max_power_mw`."""
    power_dbm: Dbm = None
    """The same power in dBm."""
    conventional_repeats: RepeatsOrAuto = "auto"
    """How often the K pilot samples are repeated with no RIS. `auto` searches for the best
    number."""
    long_term_repeats: Annotated[
        Repeats | Literal["short-term", "auto"],
        either("a whole number above 0, short-term or auto"),
    ] = "auto"
    """How often they are repeated in long-term operation. `auto` searches for the best number.
    `short-term` gives the pilot length of short-term operation: one repeat for each sub-surface,
    and one more."""
    repeater_repeats: RepeatsOrAuto = "auto"
    """How often they are repeated with repeaters. `auto` searches for the best number."""
    patterns: Annotated[int, Field(ge=1, le=MAX_PATTERNS), INTEGER] | None = None
    """The number of [training patterns](../research/estimation.md) for short-term operation, in
    place of `ris.subsurface`. Each pattern sets all elements, and lasts K samples."""
    free: bool = False
    """If true, pilots and beam scans take no time from the data, as many papers assume."""
