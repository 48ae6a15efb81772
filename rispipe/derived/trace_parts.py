"""The pieces in which a scene is traced, each a job, and the settings that decide each."""

from typing import Any, NamedTuple

from rispipe.settings.placement import FACADES
from rispipe.settings.system import System

POOL = "pool"
HOP = "hop"
# How the names begin of the parts with the pool's points, and with a drive test's places.
POINTS = "points"
DRIVEN = "driven"
POINTS_IN_A_SHARD = 20
UE_AREA = {"positions_m", "area_m", "x_range_m", "y_range_m", "height_m"}
_DRIVEN_SEED = 0
# Every link is also traced with so many times fewer rays, to check convergence.
FEWER_RAYS_FACTOR = 4
# A link's most paths: of each kind in a trace; and in a drop, specular and in the diffuse part.
STORED_PATHS = 1024
SPECULAR_PATHS = 8
WEAK_PATHS = 256


def scattering_rays(rays: int) -> int:
    """In a blocked street, the rates then lean about equally on both kinds of path."""
    return rays // 2


class TracePart(NamedTuple):
    """The pool, the walls' candidates, a RIS–BS hop, or points' links to one array."""

    name: str
    array: int = 0  # among `System.array_sites`

    @property
    def points(self) -> range:
        if not self.name.startswith((POINTS, DRIVEN)):
            return range(0)
        first, last = map(int, self.name.split("-")[1:])
        return range(first, last + 1)

    @property
    def has_direct_links(self) -> bool:
        return bool(self.points) and self.array == 0

    @property
    def needs_pool(self) -> bool:
        return bool(self.points) or self.name == FACADES

    @property
    def is_driven(self) -> bool:
        return self.name.startswith(DRIVEN)

    def seed(self, system: System) -> int:
        """Measured places have one of their own, so that every pool shares their trace."""
        assert system.scene
        return _DRIVEN_SEED if self.is_driven else system.scene.seed

    def rays(self, system: System) -> tuple[int, ...]:
        """Of each of its links, and of any check."""
        assert system.scene
        rays = system.scene.ris_rays if self.points and self.array else system.scene.rays
        return (rays,) if self.is_driven else (rays, rays // FEWER_RAYS_FACTOR)

    def settings(self, system: System) -> dict[str, Any]:
        """Array sizes, patterns, roughness, power, schemes and other arrays are not among them."""
        assert system.scene
        own: dict[str, Any] = {"name": system.scene.name, "seed": self.seed(system)}
        if self.name == POOL:
            return (
                own
                | system.scene.model_dump(include={"points", "outdoor"})
                | system.users.model_dump(include=UE_AREA)
            )
        if self.name == FACADES:
            assert system.ris.placement
            return (
                own
                | system.ris.placement.model_dump(include={"height_range_m", "spacing_m"})
                | {"bs": [system.bs.mount, system.bs.element], "tilt_deg": system.ris.tilt_deg}
                | {"tried": system.ris.placement.tried, "clear_m": system.users.min_distance_m}
            )
        ends = [system.array_sites[self.array]]
        if self.name == HOP:
            ends.append(system.bs.site)
        return (
            own
            | system.scene.model_dump(include={"depth", "diffraction", "refraction", "materials"})
            | {
                "carrier_ghz": system.propagation.carrier_ghz,
                "rays": self.rays(system)[0],
                "arrays": ends,
            }
        )


def shard_names(kind: str, points: int) -> list[str]:
    return [
        f"{kind}-{start:05}-{min(start + POINTS_IN_A_SHARD, points) - 1:05}"
        for start in range(0, points, POINTS_IN_A_SHARD)
    ]


def trace_parts(system: System) -> list[TracePart]:
    """The pool comes first. None, for a site with no scene."""
    if not system.scene:
        return []
    count = len(system.users.positions_m or ()) or system.scene.points
    arrays = range(len(system.array_sites))
    shards = shard_names(POINTS, count)
    hops = [TracePart(HOP, array) for array in arrays[1:]]
    return [
        TracePart(POOL),
        *hops,
        *(TracePart(x, array) for array in arrays for x in shards),
    ]
