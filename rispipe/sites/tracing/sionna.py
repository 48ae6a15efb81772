"""Sionna RT as a source of links."""

from collections.abc import Callable, Sequence
from typing import Any

from rispipe.arrays import Array
from rispipe.settings.system import System, Users
from rispipe.sites.source import Answer, Mounting, Source
from rispipe.sites.tracing.settling import Rounds
from rispipe.sites.tracing.sionna_links import LinkTracer
from rispipe.sites.tracing.sionna_process import in_sionna
from rispipe.sites.tracing.sionna_scene import loaded_scene, scene_of


def _asked(question: Callable[..., Answer], system: System, *arguments: Any) -> Answer:
    return question(scene_of(system, welded=True), system, *arguments)


def _paths(system: System, points: Array, arrays: Array, rays: Sequence[int]) -> list[list[Array]]:
    """Trace each point on its own, so that its paths do not depend on the other points."""
    scene = loaded_scene(system, welded=True)
    trace = LinkTracer(scene.traced, scene.settings, scene.stated_scattering, arrays - scene.origin)
    return [
        [link for point in points - scene.origin for link in trace(point, count)] for count in rays
    ]


def _settled(system: System, points: Array, array: Array) -> list[Rounds]:
    scene = loaded_scene(system, welded=True)
    ends = array[None] - scene.origin
    tracer = LinkTracer(scene.traced, scene.settings, scene.stated_scattering, ends)
    return [tracer.settled(point) for point in points - scene.origin]


class Sionna(Source):
    def ask(self, question: Callable[..., Answer], system: System, *arguments: Any) -> Answer:
        answer: Answer = in_sionna(_asked, question, system, *arguments)
        return answer

    def mounting(self, system: System, device: Array) -> Mounting:
        """Find the ground's level under the device itself, so that the UE area does not matter."""
        below = Users(count=1, positions_m=(tuple(device.tolist()),))
        return super().mounting(system.with_setting("users", below), device)

    def paths(
        self, system: System, points: Array, arrays: Array, rays: Sequence[int]
    ) -> list[list[Array]]:
        return in_sionna(_paths, system, points, arrays, rays)

    def settled(self, system: System, points: Array, array: Array) -> list[Rounds]:
        return in_sionna(_settled, system, points, array)
