"""The formats of a drop file: one drop's links, measured, ray-traced or exported.

Format 1 has a link's gain, Rician factor and paths' shares. Format 2 has each path's gain.
Format 3 adds delays, directions at the UE, diffuse parts that are lists of paths, and repeaters.
Format 4 adds the neighbouring cells.
"""

import math
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from rispipe.settings.fields import (
    INTEGER,
    MAX_SURFACES,
    NUMBER,
    Degrees,
    Fraction,
    Metres,
    Settings,
)
from rispipe.settings.kinds import (
    CELL_UE,
    DEVICE_KINDS,
    NEIGHBOURS,
    OTHER_UE_BS,
    RIS,
    UE_BS,
    DeviceKind,
    LinkKind,
    Node,
)
from rispipe.settings.propagation import MAX_PATHS
from rispipe.settings.system import MAX_USERS, System

_SHARE_TOLERANCE = 1e-3
_MAX_WEAK_PATHS = 20_000
_ROUNDING_DEG = 1e-3  # a traced path that goes straight down may be so far beyond the pole


def end_prefixes(kind: LinkKind) -> tuple[str, str]:
    """Return the prefixes of the angles' keys at a link's array, and at its source."""
    return ("bs_", "ris_") if kind.joins_arrays else ("", "ue_")


def path_keys(kind: LinkKind) -> dict[str, str]:
    """Return the key that a file uses for each field of a path, except its gain."""
    near, far = end_prefixes(kind)
    return {
        "delay_ns": "delay_ns",
        "azimuth_deg": f"{near}azimuth_deg",
        "elevation_deg": f"{near}elevation_deg",
        "far_azimuth_deg": f"{far}azimuth_deg",
        "far_elevation_deg": f"{far}elevation_deg",
    }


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
    if abs(angle) > 90 + _ROUNDING_DEG:
        raise ValueError(
            f"{angle:g} is beyond ±90°, and looks like an angle from the zenith. "
            f"Write the elevation above the horizon, {90 - angle:g}"
        )
    return angle


Gain = Annotated[float, Field(ge=-1000), NUMBER, AfterValidator(_check_gain)]
# A bearing less a boresight, each as a study may give it.
Azimuth = Annotated[float, Field(ge=-1440, le=1440), NUMBER]
Elevation = Annotated[Degrees, AfterValidator(_check_elevation)]
Delay = Annotated[float, Field(ge=0, le=1e9), NUMBER]
Ray = TypeVar("Ray")
Weak = TypeVar("Weak")
ToArray = TypeVar("ToArray")
Hop = TypeVar("Hop")


class _Part(Settings):
    # No reference is made from these, and finding a generic class's source is slow at every start.
    model_config = ConfigDict(use_attribute_docstrings=False)


class UePath(_Part):
    share: Fraction
    azimuth_deg: Azimuth
    elevation_deg: Elevation


class RisBsPath(_Part):
    share: Fraction
    bs_azimuth_deg: Azimuth
    bs_elevation_deg: Elevation
    ris_azimuth_deg: Azimuth
    ris_elevation_deg: Elevation


class Link(_Part):
    """A link of format 1. A gain of null marks a blocked link, which needs no other key."""

    gain_db: Gain | None
    rician_factor_db: Annotated[float, Field(ge=-1000, le=1000), NUMBER] | None = None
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
    azimuth_deg: Azimuth = 0.0
    elevation_deg: Elevation = 0.0
    paths: Annotated[tuple[UePath, ...], Field(max_length=MAX_PATHS)] = ()


class RisBsLink(Link):
    bs_azimuth_deg: Azimuth = 0.0
    bs_elevation_deg: Elevation = 0.0
    ris_azimuth_deg: Azimuth = 0.0
    ris_elevation_deg: Elevation = 0.0
    paths: Annotated[tuple[RisBsPath, ...], Field(max_length=MAX_PATHS)] = ()


class UeRay(_Part):
    """A specular path, or the centre of the diffuse part."""

    gain_db: Gain
    azimuth_deg: Azimuth
    elevation_deg: Elevation


class RisBsRay(_Part):
    gain_db: Gain
    bs_azimuth_deg: Azimuth
    bs_elevation_deg: Elevation
    ris_azimuth_deg: Azimuth
    ris_elevation_deg: Elevation


class RayLink(_Part, Generic[Ray]):
    """A link of format 2. With no paths and no diffuse part, it is blocked."""

    los: bool = False
    paths: Annotated[tuple[Ray, ...], Field(max_length=MAX_PATHS)] = ()
    diffuse: Ray | None = None

    @model_validator(mode="after")
    def _check_los_has_a_path(self) -> Self:
        if self.los and not self.paths:
            raise ValueError("los is true, and there is no path. Give the LOS path first")
        return self


class UeRay3(UeRay):
    delay_ns: Delay | None = None
    ue_azimuth_deg: Azimuth | None = None
    ue_elevation_deg: Elevation | None = None


class RisBsRay3(RisBsRay):
    delay_ns: Delay | None = None


class WeakPaths(_Part):
    """The weak paths of a link, as one list for each key, which is compact for hundreds of them."""

    gain_db: Annotated[tuple[Gain, ...], Field(min_length=1, max_length=_MAX_WEAK_PATHS)]
    delay_ns: tuple[Delay, ...] | None = None

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        for key, values in self:
            if values is not None and len(values) != len(self.gain_db):
                raise ValueError(
                    f"{key} has {len(values)} entries, and gain_db {len(self.gain_db)}. "
                    "Give one for each path"
                )
        return self


class UeWeakPaths(WeakPaths):
    azimuth_deg: tuple[Azimuth, ...]
    elevation_deg: tuple[Elevation, ...]
    ue_azimuth_deg: tuple[Azimuth, ...] | None = None
    ue_elevation_deg: tuple[Elevation, ...] | None = None


class RisBsWeakPaths(WeakPaths):
    bs_azimuth_deg: tuple[Azimuth, ...]
    bs_elevation_deg: tuple[Elevation, ...]
    ris_azimuth_deg: tuple[Azimuth, ...]
    ris_elevation_deg: tuple[Elevation, ...]


class TracedLink(RayLink[Ray], Generic[Ray, Weak]):
    """A link of format 3."""

    weak_paths: Weak | None = None
    delay_spread_ns: Delay | None = None  # of `diffuse`, whose `delay_ns` is its first arrival

    @model_validator(mode="after")
    def _check_one_diffuse_part(self) -> Self:
        if self.diffuse and self.weak_paths:
            raise ValueError("diffuse and weak_paths are both the diffuse part. Keep one")
        return self


def _flat(rows: tuple[tuple[Any, ...], ...]) -> list[Any]:
    return [link for row in rows for link in row]


class DropLinks(_Part, Generic[ToArray, Hop]):
    ue_bs: Annotated[tuple[ToArray, ...], Field(min_length=1, max_length=MAX_USERS)]
    ue_ris: tuple[tuple[ToArray, ...], ...] = ()
    ris_bs: Annotated[tuple[Hop, ...], Field(max_length=MAX_SURFACES)] = ()

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        users = len(self.ue_bs)
        for device in self._devices:
            incident = getattr(self, device.incident.name) or [()] * users
            count = len(getattr(self, device.onward.name))
            if [len(row) for row in incident] != [count] * users:
                raise ValueError(
                    f"{device.incident.name} does not fit {users} UEs and {count} "
                    f"{device.node.label}s. Give it {users} lists of {count} links"
                )
        return self

    @property
    def _devices(self) -> list[DeviceKind]:
        """Return the kinds of device for which this format has keys."""
        return [device for device in DEVICE_KINDS if hasattr(self, device.onward.name)]

    @property
    def by_kind(self) -> dict[LinkKind, list[Any]]:
        """Return the direct links, the RISs' links, and those of any other devices."""
        links: dict[LinkKind, list[Any]] = {UE_BS: list(self.ue_bs)}
        for device in self._devices:
            hops = getattr(self, device.onward.name)
            if hops or device == RIS:
                links[device.incident] = _flat(getattr(self, device.incident.name))
                links[device.onward] = list(hops)
        return links

    @property
    def sending(self) -> dict[Node, tuple[float, ...]]:
        """Return the share of its full power that each neighbour sends."""
        return {}


class RivalLinks(DropLinks[ToArray, Hop], Generic[ToArray, Hop]):
    """Format 3 can add the repeaters' links, with the keys of the RISs'."""

    ue_repeater: tuple[tuple[ToArray, ...], ...] = ()
    repeater_bs: Annotated[tuple[Hop, ...], Field(max_length=MAX_SURFACES)] = ()


class NetworkLinks(RivalLinks[ToArray, Hop], Generic[ToArray, Hop]):
    """Format 4 can add the neighbours' links, with the keys of a UE's. Senders come first."""

    other_ue_bs: tuple[ToArray, ...] = ()
    other_ue_ris: tuple[tuple[ToArray, ...], ...] = ()
    other_ue_repeater: tuple[tuple[ToArray, ...], ...] = ()
    cell_ue: tuple[tuple[ToArray, ...], ...] = ()
    cell_ris: tuple[tuple[ToArray, ...], ...] = ()
    cell_repeater: tuple[tuple[ToArray, ...], ...] = ()
    other_ue_power_share: tuple[Fraction, ...] = ()
    cell_power_share: tuple[Fraction, ...] = ()

    @property
    def sending(self) -> dict[Node, tuple[float, ...]]:
        shares = {node: getattr(self, node.sending_name) for node in NEIGHBOURS}
        return shares if self.other_ue_bs else {}

    @property
    def _receivers(self) -> dict[LinkKind, int]:
        """Count the links of each sender, for the kinds that are lists of lists."""
        counts = {CELL_UE: len(self.ue_bs)}
        for device in self._devices:
            if (hops := getattr(self, device.onward.name)) or device == RIS:
                counts[device.from_other_ues] = counts[device.from_cells] = len(hops)
        return counts

    @model_validator(mode="after")
    def _check_senders(self) -> Self:
        if len(self.other_ue_bs) != len(self.other_ue_power_share):
            raise ValueError(
                "other_ue_power_share does not fit other_ue_bs. Give one for each link"
            )
        if bool(self.other_ue_bs) != bool(self.cell_ue):
            raise ValueError("has only one of other_ue_bs and cell_ue. Give both, or neither")
        for kind, count in self._receivers.items():
            senders = len(getattr(self, kind.source.sending_name))
            rows = getattr(self, kind.name) or [()] * senders
            if [len(row) for row in rows] != [count] * senders:
                raise ValueError(
                    f"{kind.name} does not fit {kind.source.sending_name} and {count} "
                    f"{kind.array.label}s. Give it {senders} lists of {count} links"
                )
        return self

    @property
    def by_kind(self) -> dict[LinkKind, list[Any]]:
        if not self.sending:
            return super().by_kind
        theirs = {kind: _flat(getattr(self, kind.name)) for kind in self._receivers}
        return super().by_kind | theirs | {OTHER_UE_BS: list(self.other_ue_bs)}


class _Header(_Part):
    format: Literal["rispipe-drop"] = "rispipe-drop"
    version: Annotated[int, Field(ge=1), INTEGER] = 1
    system: System = Field(default_factory=System)


class DropFile1(_Header):
    links: DropLinks[UeLink, RisBsLink]


AllLinks = TypeVar("AllLinks", bound=DropLinks[Any, Any])


class _RayFile(_Header, Generic[AllLinks]):
    links: AllLinks
    ue_positions_m: tuple[tuple[Metres, Metres, Metres], ...] | None = None

    @model_validator(mode="after")
    def _check_positions(self) -> Self:
        users = len(self.links.ue_bs)
        if self.ue_positions_m is not None and len(self.ue_positions_m) != users:
            raise ValueError(
                f"ue_positions_m does not fit {users} UEs. Give one [x, y, z] for each"
            )
        return self


DropFile2 = _RayFile[DropLinks[RayLink[UeRay], RayLink[RisBsRay]]]
_ToArray3 = TracedLink[UeRay3, UeWeakPaths]
_Hop3 = TracedLink[RisBsRay3, RisBsWeakPaths]
DropFile3 = _RayFile[RivalLinks[_ToArray3, _Hop3]]
DropFile4 = _RayFile[NetworkLinks[_ToArray3, _Hop3]]
DropFile = DropFile1 | DropFile2 | DropFile3 | DropFile4
