"""The formats of a drop file: one drop's links, measured, ray-traced or exported.

Format 1 has a link's gain, Rician factor and paths' shares. Format 2 has each path's gain.
"""

import math
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from rispipe.settings.fields import INTEGER, NUMBER, Degrees, Fraction, Metres, Settings
from rispipe.settings.propagation import MAX_PATHS
from rispipe.settings.system import MAX_SURFACES, MAX_USERS, System

_SHARE_TOLERANCE = 1e-3


def _check_gain(gain_db: float) -> float:
    if 0 <= gain_db < 1:
        linear = f", as in {10 * math.log10(gain_db):.1f}" if gain_db else ", or null if blocked"
        raise ValueError(f"{gain_db:g} looks like a linear gain. Write 10·lg of it, in dB{linear}")
    if gain_db >= 1:
        raise ValueError(
            f"a passive link cannot gain {gain_db:g} dB. If this is a loss, write {-gain_db:g}"
        )
    return gain_db


def _check_elevation(angle: float) -> float:
    if abs(angle) > 90:
        raise ValueError(
            f"{angle:g} is beyond ±90°, and looks like an angle from the zenith. "
            f"Write the elevation above the horizon, {90 - angle:g}"
        )
    return angle


Gain = Annotated[float, Field(ge=-400), NUMBER, AfterValidator(_check_gain)]
Elevation = Annotated[Degrees, AfterValidator(_check_elevation)]
Ray = TypeVar("Ray")
ToArray = TypeVar("ToArray")
Hop = TypeVar("Hop")


class UePath(Settings):
    share: Fraction
    azimuth_deg: Degrees
    elevation_deg: Elevation


class RisBsPath(Settings):
    share: Fraction
    bs_azimuth_deg: Degrees
    bs_elevation_deg: Elevation
    ris_azimuth_deg: Degrees
    ris_elevation_deg: Elevation


class Link(Settings):
    """A gain of null is a blocked link, which needs no other key."""

    gain_db: Gain | None
    rician_factor_db: Annotated[float, Field(ge=-300, le=300), NUMBER] | None = None
    paths: tuple[UePath | RisBsPath, ...] = ()

    @model_validator(mode="after")
    def _check_parts_agree(self) -> Self:
        if self.gain_db is None:
            return self
        angles = [key for key in type(self).model_fields if key.endswith("_deg")]
        if missing := [key for key in angles if key not in self.model_fields_set]:
            raise ValueError(f"{' and '.join(missing)} missing. Give the diffuse part's angles")
        if (self.rician_factor_db is None) == bool(self.paths):
            raise ValueError(
                "rician_factor_db and paths disagree. Give both for LOS, and neither for NLOS"
            )
        total = sum(path.share for path in self.paths)
        if self.paths and abs(total - 1) > _SHARE_TOLERANCE:
            raise ValueError(f"the paths' shares add up to {total:g}. Scale them to add up to 1")
        return self


class UeLink(Link):
    azimuth_deg: Degrees = 0.0
    elevation_deg: Elevation = 0.0
    paths: Annotated[tuple[UePath, ...], Field(max_length=MAX_PATHS)] = ()


class RisBsLink(Link):
    bs_azimuth_deg: Degrees = 0.0
    bs_elevation_deg: Elevation = 0.0
    ris_azimuth_deg: Degrees = 0.0
    ris_elevation_deg: Elevation = 0.0
    paths: Annotated[tuple[RisBsPath, ...], Field(max_length=MAX_PATHS)] = ()


class UeRay(Settings):
    """A specular path, or the centre of the diffuse part."""

    gain_db: Gain
    azimuth_deg: Degrees
    elevation_deg: Elevation


class RisBsRay(Settings):
    gain_db: Gain
    bs_azimuth_deg: Degrees
    bs_elevation_deg: Elevation
    ris_azimuth_deg: Degrees
    ris_elevation_deg: Elevation


class RayLink(Settings, Generic[Ray]):
    """A link of format 2. With no paths and no diffuse part, it is blocked."""

    los: bool = False
    paths: Annotated[tuple[Ray, ...], Field(max_length=MAX_PATHS)] = ()
    diffuse: Ray | None = None

    @model_validator(mode="after")
    def _check_los_has_a_path(self) -> Self:
        if self.los and not self.paths:
            raise ValueError("los is true, and there is no path. Give the LOS path first")
        return self


class DropLinks(Settings, Generic[ToArray, Hop]):
    ue_bs: Annotated[tuple[ToArray, ...], Field(min_length=1, max_length=MAX_USERS)]
    ue_ris: tuple[tuple[ToArray, ...], ...] = ()
    ris_bs: Annotated[tuple[Hop, ...], Field(max_length=MAX_SURFACES)] = ()

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        users, surfaces = len(self.ue_bs), len(self.ris_bs)
        if [len(row) for row in self.ue_ris or [()] * users] != [surfaces] * users:
            raise ValueError(
                f"ue_ris does not fit {users} UEs and {surfaces} RISs. "
                f"Give it {users} lists of {surfaces} links"
            )
        return self

    @property
    def most_paths(self) -> int:
        links: list[Any] = [*self.ue_bs, *self.ris_bs, *(x for row in self.ue_ris for x in row)]
        return max(1, *(len(link.paths) for link in links))


class _Header(Settings):
    format: Literal["rispipe-drop"] = "rispipe-drop"
    version: Annotated[int, Field(ge=1), INTEGER] = 1
    system: System = Field(default_factory=System)


class DropFile1(_Header):
    links: DropLinks[UeLink, RisBsLink]


class DropFile2(_Header):
    links: DropLinks[RayLink[UeRay], RayLink[RisBsRay]]
    ue_positions_m: tuple[tuple[Metres, Metres, Metres], ...] | None = None

    @model_validator(mode="after")
    def _check_positions(self) -> Self:
        users = len(self.links.ue_bs)
        if self.ue_positions_m is not None and len(self.ue_positions_m) != users:
            raise ValueError(
                f"ue_positions_m does not fit {users} UEs. Give one [x, y, z] for each"
            )
        return self
