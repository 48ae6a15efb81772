"""What one drop is: the large-scale state of every link."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from rispipe.arrays import Array
from rispipe.settings.kinds import (
    DEVICE_KINDS,
    DIRECT_KINDS,
    RIS,
    RIS_BS,
    UE_BS,
    UE_RIS,
    DeviceKind,
    LinkKind,
    Node,
)

Entry = TypeVar("Entry")


@dataclass(frozen=True)
class Directions:
    """Angles at one end of some links, in degrees, in that array's own frame."""

    azimuth_deg: Array  # [...]: centre of the diffuse part
    elevation_deg: Array  # [...]
    path_azimuth_deg: Array  # [..., S]
    path_elevation_deg: Array  # [..., S]


@dataclass(frozen=True)
class Links:
    """Links of one kind. A path with no share is padding; a blocked link has gain −inf."""

    gain_db: Array  # [...]
    rician_factor_db: Array  # [...]: −inf with no paths, and inf with no diffuse part
    path_share: Array  # [..., S]: of the specular power, LOS first
    los: Array  # [...]: whether the first path is the line of sight
    arrival: Directions  # at the RIS for UE–RIS links, else at the BS
    departure: Directions  # at the RIS for RIS–BS links; else at the UE, in the scene's frame
    path_delay_ns: Array  # [..., S]: NaN where the site does not give it, as is `departure`
    diffuse_delay_ns: Array  # [...]: where the diffuse part starts, unless `weak` has delays
    delay_spread_ns: Array  # [...]
    weak: Array  # `PATH` [..., W]: what a traced diffuse part is made of, before any pattern

    @cached_property
    def gain(self) -> Array:
        return np.asarray(10 ** (self.gain_db / 10))

    @cached_property
    def diffuse_power(self) -> Array:
        """β/(1 + κ), `[...]`."""
        return np.asarray(self.gain / (1 + 10 ** (self.rician_factor_db / 10)))

    @cached_property
    def path_power(self) -> Array:
        """Each path's part of βκ/(1 + κ), `[..., S]`."""
        specular = self.gain / (1 + 10 ** (-self.rician_factor_db / 10))
        return np.asarray(specular[..., None] * self.path_share)

    def with_powers(self, diffuse: Array, paths: Array) -> "Links":
        gain_db, rician_factor_db, path_share = from_powers(diffuse, paths)
        return replace(
            self, gain_db=gain_db, rician_factor_db=rician_factor_db, path_share=path_share
        )


def from_powers(diffuse: Array, paths: Array) -> tuple[Array, Array, Array]:
    """Convert diffuse powers `[...]` and path powers `[..., S]` to gain, κ and path shares."""
    specular = paths.sum(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        rician_db = np.where(specular > 0, 10 * np.log10(specular / diffuse), -np.inf)
        shares = np.where(paths > 0, paths / specular[..., None], 0)
        return 10 * np.log10(diffuse + specular), rician_db, shares


def through(by_kind: Mapping[LinkKind, Entry], device: DeviceKind) -> dict[LinkKind, Entry]:
    """Return the direct links, and those of one kind of device in the place of the RISs'."""
    renamed = zip((*DIRECT_KINDS, *RIS.links), (*DIRECT_KINDS, *device.links), strict=True)
    return {name: by_kind[own] for name, own in renamed if own in by_kind}


@dataclass(frozen=True)
class Drop:
    """One placement of the UEs, with its shadowing and paths.

    It always has the direct links and the RISs', even if there is no RIS.
    """

    links: Mapping[LinkKind, Links]
    ue_position_m: Array  # [K, 3]: NaN where a drop file gave none
    # Of each neighbour, as a share of its full power. Without them, it has none of their links.
    sending: Mapping[Node, Array] = field(default_factory=dict)

    @property
    def ue_bs(self) -> Links:
        """The direct links, `[K]`."""
        return self.links[UE_BS]

    @property
    def ue_ris(self) -> Links:
        """The UE–RIS links, `[K, L]`."""
        return self.links[UE_RIS]

    @property
    def ris_bs(self) -> Links:
        """The RIS–BS links, `[L]`."""
        return self.links[RIS_BS]

    @property
    def users(self) -> int:
        return len(self.ue_bs.gain_db)

    @property
    def surfaces(self) -> int:
        return len(self.ris_bs.gain_db)

    @property
    def device_kinds(self) -> list[DeviceKind]:
        return [device for device in DEVICE_KINDS if device.onward in self.links]

    def with_links(self, changed: Mapping[LinkKind, Links]) -> "Drop":
        return replace(self, links={**self.links, **changed})

    def through(self, device: DeviceKind) -> "Drop":
        return replace(self, links=through(self.links, device))


class Correlation(NamedTuple):
    """Of the diffuse parts of one kind of link, as unit-diagonal lag tables `[..., 2c−1, 2r−1]`.

    A smaller RIS's table lies in the middle of the largest's, with NaN around it. Of the
    neighbours, an array has one table for all their paths together, and their whole gain.
    """

    at_array: Array
    at_source: Array | None  # if that is an array too: the paper's R^{G,RIS}
    diffuse_gain: Array  # [...]: the patterns of both ends, averaged over the diffuse part


Correlations = Mapping[LinkKind, Correlation]
