"""A scene, loaded into Sionna RT. Use it only in the process that `sionna_process.py` starts."""

import tempfile
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import InputError, suggest
from rispipe.propagation.ue_positions import given_positions, probes_of_area
from rispipe.settings.system import System, Users
from rispipe.sites.scenery.geometry import UP, Geometry, at_height, grid_of
from rispipe.sites.tracing.scene_files import read_scene, scene_digest
from rispipe.sites.tracing.sionna_materials import set_materials

# Sionna's geometry is single precision, so a scene further out than this is moved to zero.
_FAR_M = 2000
_LAYER_M = 0.05
_MOST_GROUND_LAYERS = 3
_AROUND_M = 100
_STRAY = 0.002  # of the UE area, as under an overhang at the ground's edge
_PROBES = 64


def _translation(offset: Array) -> Element:
    return Element("translate", value=", ".join(map(repr, offset.tolist())))


def _move(root: Element, offset: Array, folder: Path) -> None:
    """Mitsuba multiplies transforms in double precision, but rounds a mesh as it reads it."""
    import trimesh

    for index, shape in enumerate(root.iter("shape")):
        transform = shape.find("transform[@name='to_world']")
        if transform is None:
            transform = SubElement(shape, "transform", name="to_world")
        name = shape.find("string[@name='filename']")
        if name is not None and shape.get("type") in ("obj", "ply"):
            mesh = trimesh.load_mesh(name.get("value", ""), shape.get("type"), process=False)
            middle = mesh.bounds.mean(axis=0).round()
            near = trimesh.Trimesh(mesh.vertices - middle, mesh.faces, process=False)
            near.export(path := str(folder / f"{index}.ply"))
            name.set("value", path)
            shape.set("type", "ply")
            transform.insert(0, _translation(middle))
        transform.append(_translation(offset))


class SionnaScene(Geometry):
    """A loaded scene. Its methods use the site's coordinates, which are Sionna's plus `origin`."""

    def __init__(self, system: System, welded: bool = False) -> None:
        """Wedges are found only in a scene that is `welded`, which takes longer."""
        import drjit
        import sionna.rt as rt

        assert system.scene
        drjit.set_thread_count(1)  # a job has one core
        self.settings = system.scene
        self._ground_layers = 1
        carrier = system.propagation.carrier_ghz
        shipped = {x.stem: x for x in Path(rt.__file__).parent.glob("scenes/*/*.xml")}
        if (name := self.settings.name) and name not in shipped:
            raise InputError(f"Sionna has no scene '{name}'. {suggest(name, sorted(shipped))}")
        root = read_scene(shipped.get(name, Path(self.settings.file)))
        self.stated_scattering = set_materials(root, self.settings.materials, carrier)

        def load() -> Any:
            text = tostring(root, "unicode")
            return rt.load_scene_from_string(text, remove_duplicate_vertices=welded)

        try:
            self.traced = load()
            self.origin = np.zeros(3)
            if np.abs(middle := np.nan_to_num(self.bounds.mean(axis=0))).max() > _FAR_M:
                with tempfile.TemporaryDirectory() as folder:
                    _move(root, -middle.round(-2), Path(folder))
                    self.traced = load()
                    self.origin = middle.round(-2)
        except Exception as error:  # Mitsuba's parser raises many kinds
            raise InputError(f"Sionna cannot load it ({error}). Mend the file.") from None
        self.traced.frequency = carrier * 1e9

    @property
    def bounds(self) -> Array:
        box = self.traced.mi_scene.bbox()
        return (
            np.array([box.min, box.max], float) + self.origin if box.valid() else np.zeros((2, 3))
        )

    def cast(self, starts: Array, directions: Array) -> tuple[Array, Array]:
        import mitsuba

        starts, directions = np.broadcast_arrays(np.atleast_2d(starts) - self.origin, directions)
        if not starts.size:
            return np.empty(starts.shape[:-1]), starts
        start, direction = (
            np.ascontiguousarray(x.reshape(-1, 3).T, np.float32) for x in (starts, directions)
        )
        rays = mitsuba.Ray3f(mitsuba.Point3f(start), mitsuba.Vector3f(direction))
        hit = self.traced.mi_scene.ray_intersect(rays)
        normals = np.array(hit.n, float).T.reshape(starts.shape)
        return np.array(hit.t, float).reshape(starts.shape[:-1]), normals

    def _layers(self, places: Array, count: int) -> Array:
        """Return the lowest surfaces' z at `places` `[..., 2 or 3]`, as `[count, ...]` or NaN."""
        level = np.full(places.shape[:-1], -1.0)
        (bottom, top) = self.bounds[:, 2]
        found = []
        level += bottom
        for _ in range(count):
            level = level + self.distances(at_height(places, level), UP)
            found.append(np.where(np.isinf(level), np.nan, level))
            level = np.minimum(level, top + 1) + _LAYER_M
        return np.round(found, 3) + 0.0

    def stand_in(self, users: Users) -> None:
        """Counts the ground's layers: one in a sheet, two in a slab, and more over a plane.

        They are those under all the UEs, and under most of the land around them.
        """
        own = given_positions(users) if users.positions_m else probes_of_area(users)
        self._ground_layers = 1
        if not (self.settings.outdoor and len(own)):
            return
        low = own[:, :2].min(axis=0) - _AROUND_M
        high = own[:, :2].max(axis=0) + _AROUND_M
        fewest = []
        for places, share in ((own, _STRAY), (grid_of(*np.linspace(low, high, _PROBES).T), 0.5)):
            counts = np.isfinite(self._layers(places, _MOST_GROUND_LAYERS)).sum(axis=0)
            counts = counts[counts > 0]
            fewest.append(np.quantile(counts, share, method="lower") if counts.size else 1)
        self._ground_layers = int(min(fewest))

    def ground(self, places: Array) -> Array:
        found = self._layers(places, self._ground_layers)[-1]
        return np.asarray(found if self.settings.outdoor else np.nan_to_num(found))


_loaded: dict[bool, tuple[str, SionnaScene]] = {}


def loaded_scene(system: System, welded: bool = False) -> SionnaScene:
    """Load a scene. A city takes seconds, so the last one is kept for the next call."""
    settings = system.scene
    assert settings
    loading = settings.model_dump_json(include={"name", "materials", "outdoor"})
    key = f"{scene_digest(settings)} {system.propagation.carrier_ghz} {loading}"
    if welded not in _loaded or _loaded[welded][0] != key:
        _loaded[welded] = key, SionnaScene(system, welded)
    scene = _loaded[welded][1]
    scene.settings = settings
    return scene


def scene_of(system: System, welded: bool = False) -> SionnaScene:
    """Load the scene, and find its ground under the system's UEs."""
    scene = loaded_scene(system, welded)
    scene.stand_in(system.users)
    return scene
