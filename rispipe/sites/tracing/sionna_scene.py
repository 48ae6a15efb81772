"""A scene in Sionna RT. It runs only in the process that `sionna.py` starts."""

import pickle
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import InputError, suggest
from rispipe.propagation.frames import axes_of
from rispipe.propagation.placement import corners, given_positions, points_in_area
from rispipe.settings.system import Mount, System
from rispipe.sites.tracing.scene_files import stated_scattering
from rispipe.sites.tracing.sionna_links import LinkTracer
from rispipe.sites.tracing.tracer import Pool
from rispipe.streams import Streams

_UP, _DOWN = np.array([0, 0, 1]), np.array([0, 0, -1])
_LEAST_CLEARANCE_M = 1.0
_TRIES_PER_POINT = 200
_MAP_CELLS, _MAP_MARGIN_M = 400, 120.0


class SionnaScene:
    def __init__(self, system: System) -> None:
        import drjit
        import sionna.rt as rt

        assert system.scene
        self._system, self._settings = system, system.scene
        drjit.set_thread_count(1)  # a job has one core
        shipped = {x.stem: x for x in Path(rt.__file__).parent.glob("scenes/*/*.xml")}
        name, carrier = self._settings.name, system.propagation.carrier_ghz
        if name and name not in shipped:
            raise InputError(
                f"system.scene.name: Sionna has no scene '{name}'. {suggest(name, sorted(shipped))}"
            )
        self._file = shipped.get(name, Path(self._settings.file))
        try:  # wedges are found only between faces that share their vertices
            self._scene = rt.load_scene(str(self._file), remove_duplicate_vertices=True)
        except Exception as error:  # Mitsuba's parser raises many kinds
            raise InputError(
                f"{self._settings.file}: Sionna cannot load it ({error}). Mend the file."
            ) from None
        try:
            self._scene.frequency = carrier * 1e9
        except ValueError as error:
            raise InputError(
                f"system.propagation.carrier_ghz: {error}. Choose another carrier."
            ) from None

    def _distances(self, origins: Array, directions: Array) -> Array:
        """To the first surface along each ray; infinite if there is none."""
        import mitsuba

        origins, directions = (
            x.T.astype(np.float32) for x in np.broadcast_arrays(np.atleast_2d(origins), directions)
        )
        rays = mitsuba.Ray3f(mitsuba.Point3f(origins), mitsuba.Vector3f(directions))
        return np.array(self._scene.mi_scene.ray_intersect(rays).t, float)

    def _indoors(self, points: Array) -> Array:
        return np.asarray(np.isfinite(self._distances(points, _UP)) & self._settings.outdoor)

    def pool(self) -> Pool:
        users, wanted = self._system.users, self._settings.points
        if users.positions_m is None:
            rng = Streams(self._settings.seed, 0)("pool")
            points = points_in_area(users, _TRIES_PER_POINT * wanted, rng)
            points, outline = points[~self._indoors(points)][:wanted], corners(users)
            if len(points) < wanted:
                raise InputError(
                    f"system.users: hardly any of the UE area is outdoors. Move it{_IF_A_ROOM}"
                )
        else:
            points = outline = given_positions(users)
            for index in np.flatnonzero(self._indoors(points)):
                raise InputError(f"system.users: the UE at {points[index].tolist()} {_INSIDE}")
        x, y = (
            np.linspace(ends.min() - _MAP_MARGIN_M, ends.max() + _MAP_MARGIN_M, _MAP_CELLS)
            for ends in outline.T[:2]
        )
        top = self._scene.mi_scene.bbox().max.z + 1
        above = np.stack(np.broadcast_arrays(x, y[:, None], top), axis=-1)
        heights = top - self._distances(above.reshape(-1, 3), _DOWN).reshape(len(y), len(x))
        return Pool(
            points, users.positions_m is None, x, y, np.where(np.isinf(heights), np.nan, heights)
        )

    def check_arrays(self) -> None:
        system, problems = self._system, []
        named = [("bs", "the BS", system.bs.mount)]
        named += [("ris", f"RIS {index}", mount) for index, mount in enumerate(system.ris.mounts)]
        apart = system.array_sites[len(named) :]
        named += [("repeaters", "the repeater", Mount(site, 0, 0)) for site in apart]
        for section, name, mount in named:
            site, where = np.array(mount.site), f"system.{section}: {name} at {list(mount.site)}"
            if self._indoors(site)[0]:
                problems.append(f"{where} {_INSIDE}")
            elif (
                section == "ris"
                and (ahead := self._distances(site, axes_of(mount)[0])[0]) < _LEAST_CLEARANCE_M
            ):
                problems.append(
                    f"{where} faces a wall {ahead:.2f} m away. Turn it with boresight_deg."
                )
        if problems:
            raise InputError(*problems)

    def paths(self, points: Array, array: Array, rays: Sequence[int]) -> list[list[Array]]:
        """Each link is traced alone, so that none depends on its company."""
        trace = LinkTracer(self._scene, self._settings, self._stated_scattering(), array)
        return [[trace(point, count) for point in points] for count in rays]

    def _stated_scattering(self) -> dict[str, float]:
        """From the file, since Sionna discards the coefficient of a material named `itu_…`."""
        written, stated = stated_scattering(self._file), {}
        for material in self._scene.radio_materials.values():
            if (text := written.get(material.id())) is not None:
                try:  # a parameter's value is known only to the loaded scene
                    value = float(material.scattering_coefficient[0] if "$" in text else text)
                except ValueError:
                    value = np.nan
                if not 0 <= value <= 1:
                    raise InputError(
                        f"{self._file}: {material.id()}: its scattering_coefficient is '{text}'. "
                        "Give a number from 0 to 1."
                    )
                stated[material.id()] = value
        return stated


_IF_A_ROOM = ", or set system.scene.outdoor to false for a room."
_INSIDE = f"has a roof or the ground over it. Move it outdoors{_IF_A_ROOM}"


def main() -> None:
    """Reads (system, method, arguments) from the file named, and writes the outcome over it."""
    exchange = Path(sys.argv[1])
    system, method, arguments = pickle.loads(exchange.read_bytes())
    try:
        outcome = getattr(SionnaScene(system), method)(*arguments)
    except InputError as error:
        outcome = error
    exchange.write_bytes(pickle.dumps(outcome))
