"""The format of a drop file: one drop's links, measured, ray-traced or exported."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rispipe.settings.fields import INTEGER, NUMBER, Degrees, Fraction, Settings
from rispipe.settings.propagation import MAX_PATHS
from rispipe.settings.system import MAX_SURFACES, MAX_USERS, System
from rispipe.version import DROP_FORMAT

_SHARE_TOLERANCE = 1e-3


class UePath(Settings):
    share: Fraction
    azimuth_deg: Degrees
    elevation_deg: Degrees


class RisBsPath(Settings):
    share: Fraction
    bs_azimuth_deg: Degrees
    bs_elevation_deg: Degrees
    ris_azimuth_deg: Degrees
    ris_elevation_deg: Degrees


class Link(Settings):
    """A gain of null is a blocked link, which needs no other key."""

    gain_db: Annotated[float, Field(ge=-400, le=50), NUMBER] | None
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
    elevation_deg: Degrees = 0.0
    paths: Annotated[tuple[UePath, ...], Field(max_length=MAX_PATHS)] = ()


class RisBsLink(Link):
    bs_azimuth_deg: Degrees = 0.0
    bs_elevation_deg: Degrees = 0.0
    ris_azimuth_deg: Degrees = 0.0
    ris_elevation_deg: Degrees = 0.0
    paths: Annotated[tuple[RisBsPath, ...], Field(max_length=MAX_PATHS)] = ()


class DropLinks(Settings):
    ue_bs: Annotated[tuple[UeLink, ...], Field(min_length=1, max_length=MAX_USERS)]
    ue_ris: tuple[tuple[UeLink, ...], ...] = ()
    ris_bs: Annotated[tuple[RisBsLink, ...], Field(max_length=MAX_SURFACES)] = ()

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
        links = [*self.ue_bs, *self.ris_bs, *(link for row in self.ue_ris for link in row)]
        return max(1, *(len(link.paths) for link in links))


class DropFile(Settings):
    format: Literal["rispipe-drop"] = "rispipe-drop"
    version: Annotated[int, Field(ge=1), INTEGER] = DROP_FORMAT
    system: System = Field(default_factory=System)
    links: DropLinks
