"""Blocks on flat ground, as the files of a scene that Sionna RT can load."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rispipe.arrays import Array
from rispipe.settings.system import System
from rispipe.sites.buildings.geometry import MapGeometry
from rispipe.sites.source import Answer
from rispipe.sites.tracing.settling import Rounds
from rispipe.sites.tracing.sionna import Sionna

if TYPE_CHECKING:
    import xarray as xr

_SHAPE = """
  <bsdf type="itu-radio-material" id="{name}"><string name="type" value="concrete"/></bsdf>
  <shape type="ply" id="mesh-{name}">
    <string name="filename" value="{name}.ply"/><boolean name="face_normals" value="true"/>
    <transform name="to_world"><translate value="{x}, {y}, 0"/></transform>
    <ref id="{name}" name="bsdf"/>
  </shape>"""


@contextmanager
def with_scene_file(
    system: System, vertices: Array, faces: Array, ground: Array
) -> Iterator[System]:
    """Replace the map by a temporary `scene.file`. `ground` holds two corners of the ground."""
    import trimesh

    middle = np.append(ground.mean(axis=0).round(-2), 0)  # the files are in single precision
    (west, south), (east, north) = ground
    corners = np.array([[west, south, 0], [east, south, 0], [east, north, 0], [west, north, 0]])
    meshes = {"ground": (corners, np.array([[0, 1, 2], [0, 2, 3]])), "walls": (vertices, faces)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shapes = ""
        for material, (own, triangles) in meshes.items():
            trimesh.Trimesh(own - middle, triangles, process=False).export(
                folder / f"{material}.ply"
            )
            shapes += _SHAPE.format(name=material, x=middle[0], y=middle[1])
        path = folder / "scene.xml"
        path.write_text(f'<scene version="2.1.0">{shapes}\n</scene>\n')
        yield system.with_setting("scene.buildings", "").with_setting("scene.file", str(path))


class MapSource(Sionna):
    """A map's buildings. Only their paths need the ray tracer."""

    def __init__(self, built: "xr.Dataset") -> None:
        self._built = built

    def ask(self, question: Callable[..., Answer], system: System, *arguments: Any) -> Answer:
        assert system.scene
        return question(MapGeometry.of(system.scene, self._built), system, *arguments)

    def _as_file(self, system: System) -> AbstractContextManager[System]:
        mesh = (self._built[name].values for name in ("vertex_m", "face_vertices", "ground_m"))
        return with_scene_file(system, *mesh)

    def paths(
        self, system: System, points: Array, arrays: Array, rays: Sequence[int]
    ) -> list[list[Array]]:
        with self._as_file(system) as own:
            return super().paths(own, points, arrays, rays)

    def settled(self, system: System, points: Array, array: Array) -> list[Rounds]:
        with self._as_file(system) as own:
            return super().settled(own, points, array)
