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
NS_PER_M = 1e9 / SPEED_OF_LIGHT_M_PER_S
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
    """Whether the link has a line of sight. `random` follows the model's probability."""
    extra_loss_db: Decibels = 0.0
    """A loss that is added to the link."""
    rician_loss_db: Decibels = 0.0
    """An amount by which the Rician factor is lowered."""
    exponent: Annotated[float, Field(ge=0, le=10), NUMBER] = 2.0
    """The path-loss exponent of the `power-law` model."""
    loss_at_1m_db: Annotated[float, Field(ge=0, le=300), NUMBER] = 30.0
    """The path loss at 1 m in the `power-law` model."""
    rician_db: Decibels | None = None
    """The Rician factor in the `power-law` model. By default the link has Rayleigh fading."""


class RisBsAdjustments(LinkAdjustments):
    """Adjustments to the RIS–BS links."""

    los: LosRule = "always"
    """Whether the link has a line of sight. `random` follows the model's probability."""


class Microcell(Settings):
    """The constants of the paper's `microcell` model, from 3GPP TR 25.996 at 1.9 GHz."""

    los_range_m: Annotated[float, Field(gt=0, le=1e6), NUMBER] = 300.0
    """The probability of a line of sight (LOS) falls linearly from 1 at zero distance to 0 at
    this distance."""
    los_loss_db: Decibels = 30.18
    """The path loss at 1 m with a line of sight."""
    los_slope_db: Slope = 26.0
    """The path loss for each tenfold distance with a line of sight."""
    los_shadowing_db: Shadowing = 4.0
    """The standard deviation of the shadowing with a line of sight."""
    nlos_loss_db: Decibels = 34.53
    """The path loss at 1 m without a line of sight."""
    nlos_slope_db: Slope = 38.0
    """The path loss for each tenfold distance without a line of sight."""
    nlos_shadowing_db: Shadowing = 10.0
    """The standard deviation of the shadowing without a line of sight."""
    rician_factor_db: Decibels = 13.0
    """The Rician factor at zero distance."""
    rician_slope_db_per_m: Annotated[float, Field(ge=0, le=1), NUMBER] = 0.03
    """How fast the Rician factor falls with the distance."""


class Propagation(Settings):
    """Large-scale fading, specular paths and spatial correlation."""

    model: Name = "umi"
    """The path-loss model: 3GPP's `umi`, `uma`, `inh` or `inh-open`, the paper's `microcell`,
    the textbook `power-law`, or one from a plugin."""
    carrier_ghz: Annotated[float, Field(gt=0), NUMBER] = 3.5
    """The carrier frequency. A study with a scene must state it. With `microcell` the default is
    1.9."""
    specular_paths: Annotated[int, Field(ge=1, le=MAX_PATHS), INTEGER] = 1
    """The number S of specular paths on a link with a line of sight, including the line of sight
    itself."""
    los_phase: Annotated[Literal["random", "fixed"], ANY_CASE] = "random"
    """The phase of a UE's line-of-sight path: `random` in every block, as in the paper, or
    `fixed`."""
    los_share: Fraction = 0.5
    """The share of the specular power that the line-of-sight path carries, if there is more than
    one specular path."""
    path_azimuth_range_deg: Spread = 60.0
    """The other specular paths lie within this angle on either side of the line of sight, in
    azimuth."""
    path_elevation_range_deg: Spread = 15.0
    """The other specular paths lie within this angle on either side of the line of sight, in
    elevation."""
    correlation: Name = "small-angle"
    """The spatial correlation of the diffuse part: the paper's `small-angle` approximation,
    `exact`, `isotropic` or `independent`."""
    azimuth_spread_deg: Spread = 15.0
    """The standard deviation of the diffuse part's azimuth."""
    elevation_spread_deg: Spread = 15.0
    """The standard deviation of the diffuse part's elevation."""
    ris_diffuse_centre: Annotated[Literal["mirror", "los"], ANY_CASE] = "los"
    """The direction at the RIS around which the diffuse part of the RIS–BS link is centred:
    `los` for the line of sight, or `mirror` for its mirror image, as in the paper."""
    delay_spread_ns: Nanoseconds | None = None
    """The delay spread of the paths that follow the first one. By default it is the median of TR
    38.901 for that standard's models, and otherwise 251."""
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
