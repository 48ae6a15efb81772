"""Everything that touches Sionna RT. It runs only in the process that `sionna.py` starts."""

import pickle
import sys
from pathlib import Path
from typing import Any

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import InputError, suggest
from rispipe.propagation.frames import axes_of
from rispipe.propagation.placement import corners, given_positions, points_in_area
from rispipe.settings.system import System
from rispipe.streams import Streams
from rispipe.tracing.tracer import Paths, Pool

_UP, _DOWN = np.array([0, 0, 1]), np.array([0, 0, -1])
_LEAST_CLEARANCE_M = 1.0
_TRIES_PER_POINT = 200
_MAP_CELLS, _MAP_MARGIN_M = 400, 120.0


class SionnaScene:
    def __init__(self, system: System) -> None:
        import drjit
        import sionna.rt as rt

        assert system.scene
        self._rt, self._system, self._settings = rt, system, system.scene
        drjit.set_thread_count(1)  # a job has one core
        shipped = {x.stem: x for x in Path(rt.__file__).parent.glob("scenes/*/*.xml")}
        name, carrier = self._settings.name, system.propagation.carrier_ghz
        if name and name not in shipped:
            raise InputError(
                f"system.scene.name: Sionna has no scene '{name}'. {suggest(name, sorted(shipped))}"
            )
        try:
            self._scene = rt.load_scene(str(shipped.get(name, self._settings.file)))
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

    def paths(self, points: Array, array: Array, rays: Array) -> Paths:
        """Rays leave from the points, which finds a blocked link's paths with a tenth as many.

        Each link is traced alone, so that none depends on its company, and memory stays bounded.
        """
        rt, scene, settings = self._rt, self._scene, self._settings
        scene.tx_array = scene.rx_array = rt.PlanarArray(
            num_rows=1, num_cols=1, pattern="iso", polarization="V"
        )
        scene.add(rt.Receiver("rispipe-array", position=array.tolist()))
        scene.add(sender := rt.Transmitter("rispipe-point", position=[0, 0, 0]))
        solver, links = rt.PathSolver(deterministic=True), []
        for point, count in zip(points.tolist(), rays.tolist(), strict=True):
            sender.position = point
            options = {"diffraction": settings.diffraction, "refraction": settings.refraction}
            links.append(
                _link(
                    solver(
                        scene, settings.depth, samples_per_src=count, seed=settings.seed, **options
                    )
                )
            )
        return Paths.of(links)


_IF_A_ROOM = ", or set system.scene.outdoor to false for a room."
_INSIDE = f"has a roof or the ground over it. Move it outdoors{_IF_A_ROOM}"


def _link(found: Any) -> tuple[Array, Array, Array, Array]:
    def flat(values: Any) -> Array:
        return np.array(values, float).ravel()

    def angles(azimuth: Any, zenith: Any) -> Array:
        return np.stack([np.degrees(flat(azimuth)), 90 - np.degrees(flat(zenith))], axis=-1)

    gain = (flat(found.a[0]) ** 2 + flat(found.a[1]) ** 2) * flat(found.valid)
    touches = np.array(found.interactions).reshape(-1, len(gain)) if len(gain) else np.zeros((1, 0))
    return (
        gain,
        angles(found.phi_r, found.theta_r),
        angles(found.phi_t, found.theta_t),
        np.asarray(~touches.any(axis=0)),
    )


def main() -> None:
    """Reads (system, method, arguments) from the file named, and writes the outcome over it."""
    exchange = Path(sys.argv[1])
    system, method, arguments = pickle.loads(exchange.read_bytes())
    try:
        outcome = getattr(SionnaScene(system), method)(*arguments)
    except InputError as error:
        outcome = error
    exchange.write_bytes(pickle.dumps(outcome))
