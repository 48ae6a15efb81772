"""What the stages ask of a scene, whichever kind it is. Coordinates are the scene's own."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from rispipe.arrays import Array
from rispipe.settings.system import System
from rispipe.sites.scenery.clearance import clearance_of
from rispipe.sites.scenery.geometry import Geometry
from rispipe.sites.scenery.pool import Pool, pool_of, pool_points

if TYPE_CHECKING:
    from rispipe.sites.tracing.settling import Rounds

Answer = TypeVar("Answer")


class Mounting(NamedTuple):
    """What surrounds one device. Each number is NaN if the scene's surfaces are unknown."""

    clearance: float = np.nan  # of its hop to the BS, in radii of the first Fresnel zone
    ground_m: float = np.nan  # the z of the ground under it


def mounting_of(scene: Geometry, system: System, device: Array) -> Mounting:
    bs = np.array(system.bs.site)
    clearance = clearance_of(scene, device, bs, system.propagation.wavelength_m)
    return Mounting(clearance, float(scene.ground(device[None])[0]))


class Source(ABC):
    """A source of links."""

    @abstractmethod
    def ask(self, question: Callable[..., Answer], system: System, *arguments: Any) -> Answer:
        """Call `question(geometry, system, *arguments)` where the scene's surfaces are held."""

    def pool(self, system: System) -> Pool:
        return self.ask(pool_of, system)

    def points(self, system: System) -> Array:
        """Return the pool's points. Those of a smaller pool are the first of a larger one."""
        return self.ask(pool_points, system)

    def mounting(self, system: System, device: Array) -> Mounting:
        return self.ask(mounting_of, system, device)

    @abstractmethod
    def paths(
        self, system: System, points: Array, arrays: Array, rays: Sequence[int]
    ) -> list[list[Array]]:
        """Return the `TRACED` paths from each point to each array, which runs fastest.

        They are listed for each count of `rays`; or once, if nothing is traced.
        """

    def settled(self, system: System, points: Array, array: Array) -> list["Rounds"]:
        """Trace each point's link with as many rays as it needs."""
        raise NotImplementedError
