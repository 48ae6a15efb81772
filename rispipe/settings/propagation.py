"""Settings under `system.propagation`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from rispipe.settings.fields import (
    ANY_CASE,
    INTEGER,
    NUMBER,
    Decibels,
    Fraction,
    Name,
    Settings,
    lower_case,
)

MAX_PATHS = 64
POWER_LAW = "power-law"
MICROCELL = "microcell"
MICROCELL_CARRIER_GHZ = 1.9
SPEED_OF_LIGHT_M_PER_S = 299_792_458
_SWITCH = dict.fromkeys(("true", "on", "yes"), "always") | dict.fromkeys(
    ("false", "off", "no"), "never"
)


def _read_switch(value: Any) -> Any:
    return _SWITCH.get(str(value).lower(), lower_case(value))


LosRule = Annotated[Literal["random", "always", "never"], BeforeValidator(_read_switch)]
Spread = Annotated[float, Field(ge=0, le=180), NUMBER]
Shadowing = Annotated[float, Field(ge=0, le=30), NUMBER]
Nanoseconds = Annotated[float, Field(ge=0, le=1e5), NUMBER]
Slope = Annotated[float, Field(ge=0, le=100), NUMBER]


class LinkAdjustments(Settings):
    """Adjustments to every link of one kind."""

    los: LosRule = "random"
    """Line of sight: `random` follows the model's probability."""
    extra_loss_db: Decibels = 0.0
    """Taken off the gain."""
    rician_loss_db: Decibels = 0.0
    """Taken off the Rician factor."""
    exponent: Annotated[float, Field(ge=0, le=10), NUMBER] = 2.0
    """Of the `power-law` model: the gain falls with this power of the distance."""
    loss_at_1m_db: Annotated[float, Field(ge=0, le=300), NUMBER] = 30.0
    """Of that model."""
    rician_db: Decibels | None = None
    """Of that model: the Rician factor; by default none, which is Rayleigh fading."""


class RisBsAdjustments(LinkAdjustments):
    """Adjustments to the RIS–BS links."""

    los: LosRule = "always"
    """Line of sight: `random` follows the model's probability."""


class Microcell(Settings):
    """Constants of the `microcell` model: 3GPP TR 25.996 at 1.9 GHz, with d in metres."""

    los_range_m: Annotated[float, Field(gt=0, le=1e6), NUMBER] = 300.0
    """The LOS probability is max(0, 1 − d / this)."""
    los_loss_db: Decibels = 30.18
    """LOS path loss at 1 m."""
    los_slope_db: Slope = 26.0
    """LOS path loss per decade of d."""
    los_shadowing_db: Shadowing = 4.0
    """Standard deviation of LOS shadowing."""
    nlos_loss_db: Decibels = 34.53
    """NLOS path loss at 1 m."""
    nlos_slope_db: Slope = 38.0
    """NLOS path loss per decade of d."""
    nlos_shadowing_db: Shadowing = 10.0
    """Standard deviation of NLOS shadowing."""
    rician_factor_db: Decibels = 13.0
    """Rician factor at d = 0."""
    rician_slope_db_per_m: Annotated[float, Field(ge=0, le=1), NUMBER] = 0.03
    """Fall of the Rician factor with d."""


class Propagation(Settings):
    """Large-scale fading, specular paths and spatial correlation."""

    model: Name = "umi"
    """3GPP's `umi`, `uma`, `inh` or `inh-open`; the paper's `microcell`; `power-law`; or yours."""
    carrier_ghz: Annotated[float, Field(gt=0), NUMBER] = 3.5
    """The carrier frequency. A study with a scene must state it, and `microcell` is at 1.9."""
    specular_paths: Annotated[int, Field(ge=1, le=MAX_PATHS), INTEGER] = 1
    """S, the specular paths of a LOS link, the LOS path included."""
    los_phase: Annotated[Literal["random", "fixed"], ANY_CASE] = "random"
    """Of a UE's line of sight: new in every block, as in the paper, or the same in all."""
    los_share: Fraction = 0.5
    """Share of the specular power in the LOS path when S > 1."""
    path_azimuth_range_deg: Spread = 60.0
    """Further paths lie within ± this of the nominal azimuth."""
    path_elevation_range_deg: Spread = 15.0
    """Further paths lie within ± this of the nominal elevation."""
    correlation: Name = "small-angle"
    """Diffuse correlation: the paper's `small-angle`, `exact`, `isotropic` or `independent`."""
    azimuth_spread_deg: Spread = 15.0
    """Standard deviation of the diffuse part's azimuth."""
    elevation_spread_deg: Spread = 15.0
    """Standard deviation of the diffuse part's elevation."""
    ris_diffuse_centre: Annotated[Literal["mirror", "los"], ANY_CASE] = "los"
    """Centre of the RIS–BS diffuse part at the RIS: the paper's is the LOS direction's mirror."""
    delay_spread_ns: Nanoseconds | None = None
    """Of each link's later paths; by default TR 38.901's median for its models, and else 251."""
    ue_bs: LinkAdjustments = Field(default_factory=LinkAdjustments)
    ue_ris: LinkAdjustments = Field(default_factory=LinkAdjustments)
    ris_bs: RisBsAdjustments = Field(default_factory=RisBsAdjustments)
    microcell: Microcell = Field(default_factory=Microcell)

    @model_validator(mode="after")
    def _default_to_the_models_carrier(self) -> Self:
        if self.model == MICROCELL:
            self._default_to("carrier_ghz", MICROCELL_CARRIER_GHZ)
        return self

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_M_PER_S / (self.carrier_ghz * 1e9)
