"""One point's paths from Sionna RT, in a form that serves every roughness.

Mirrored and diffracted paths are traced on smooth walls, and scattered ones on very rough walls,
which finds many with few rays. Each is then weighed by its bounces.
"""

from typing import Any

import numpy as np

from rispipe.arrays import Array
from rispipe.derived.trace_parts import FEWER_RAYS_FACTOR, STORED_PATHS, scattering_rays
from rispipe.errors import InputError
from rispipe.propagation.paths import thinned
from rispipe.settings.scene import Scene
from rispipe.sites.tracing.settling import Rounds, scattered_rounds, smooth_rounds
from rispipe.sites.tracing.tracer import STORED_SCATTERING, TRACED, in_order

# Half of the bounces scatter, which leaves enough mirror bounces ahead of them.
_SAMPLED_SCATTERING = 0.7
_DIFFRACTING = 0.6  # of the rays that hit near an edge; Sionna's own share is 0.2
_MINOR_SHARE = 0.05
_LEAST_ROOM = 10**6  # Sionna drops the paths that it has no room for


class LinkTracer:
    """Traces links. `stated` has the scattering coefficient of each material that gives one."""

    def __init__(
        self, scene: Any, settings: Scene, stated: dict[Any, float], arrays: Array
    ) -> None:
        import sionna.rt as rt

        self._scene = scene
        self._settings = settings
        self._stated = stated
        self._kinds = rt.constants.InteractionType
        self._solver = rt.PathSolver(deterministic=True)
        scene.tx_array = scene.rx_array = rt.PlanarArray(
            num_rows=1, num_cols=1, pattern="iso", polarization="V"
        )
        for name in [*scene.receivers, *scene.transmitters]:  # of an earlier call
            scene.remove(name)
        for index, array in enumerate(arrays):
            scene.add(rt.Receiver(f"rispipe-array-{index}", position=array.tolist()))
        self._arrays = len(arrays)
        scene.add(sender := rt.Transmitter("rispipe-point", position=[0, 0, 0]))
        self._sender = sender

    def __call__(self, point: Array, rays: int) -> list[Array]:
        """Trace from a point to each array.

        Rays leave from the point, since a blocked link then needs only a tenth as many.
        """
        self._sender.position = point.tolist()
        each = zip(self._trace(rays, False), self._trace(scattering_rays(rays), True), strict=True)
        return [_joined(smooth, rough) for smooth, rough in each]

    def settled(self, point: Array) -> Rounds:
        """Trace from a point to the one array, with as many rays as the link needs."""
        self._sender.position = point.tolist()
        _favour_diffraction(self._solver)
        most = self._settings.max_rays
        sights = []

        def scattered(rays: int) -> Array:
            (paths,) = self._trace(rays, True)
            sights.append(paths["direct"].any())
            return np.asarray(paths[paths["scattered"] == 1])

        rough = scattered_rounds(scattered, most // FEWER_RAYS_FACTOR)
        smooth = smooth_rounds(
            lambda rays: self._trace(rays, False)[0], most, rough.paths, any(sights)
        )
        is_minor = rough.paths["gain"].sum() < _MINOR_SHARE * smooth.paths["gain"].sum()
        return Rounds(
            _joined(smooth.paths, rough.paths),
            _joined(smooth.before, rough.before),
            smooth.rays,
            smooth.has_settled and (rough.has_settled or is_minor),
        )

    def _trace(self, rays: int, scatters: bool) -> list[Array]:
        settings = self._settings
        for material in self._scene.radio_materials.values():
            own = self._stated.get(material.id(), 0.0)
            material.scattering_coefficient = _SAMPLED_SCATTERING if scatters else own
        diffracts = settings.diffraction and not scatters  # Sionna never does both on one path
        room = max(_LEAST_ROOM, rays * settings.depth * self._arrays) if scatters else _LEAST_ROOM
        found = self._solver(
            self._scene,
            settings.depth,
            max_num_paths_per_src=room,
            samples_per_src=rays,
            diffuse_reflection=scatters,
            diffraction=diffracts,
            edge_diffraction=diffracts,
            refraction=settings.refraction,
            seed=settings.seed,
        )
        paths = self._paths(found) if _flat(found.tau).size else np.zeros(0, TRACED)
        return [in_order(own) for own in np.split(paths, self._arrays)]

    def _paths(self, found: Any) -> Array:
        gain = (_flat(found.a[0]) ** 2 + _flat(found.a[1]) ** 2) * _flat(found.valid)
        touches, objects = (
            _flat(x).reshape(-1, len(gain)) for x in (found.interactions, found.objects)
        )
        paths = np.zeros(len(gain), TRACED)
        for each in self._scene.objects.values():
            material = each.radio_material
            here = objects == each.object_id
            mirrored, scattered = (
                (here & (touches == kind)).sum(axis=0)
                for kind in (self._kinds.SPECULAR, self._kinds.DIFFUSE)
            )
            traced = float(material.scattering_coefficient[0]) ** 2
            wanted = self._stated.get(material.id(), STORED_SCATTERING) ** 2
            for share, of, bounces in (
                (wanted, traced, scattered),
                (1 - wanted, 1 - traced, mirrored),
            ):
                gain *= (share / of) ** bounces if of else 1
            if material.id() not in self._stated:
                paths["mirror_bounces"] += mirrored
                paths["rough_bounces"] += scattered
        paths["gain"] = gain
        paths["delay_ns"] = 1e9 * _flat(found.tau)
        for end, azimuth, zenith in (
            ("", found.phi_r, found.theta_r),
            ("far_", found.phi_t, found.theta_t),
        ):
            paths[f"{end}azimuth_deg"] = np.degrees(_flat(azimuth))
            paths[f"{end}elevation_deg"] = 90 - np.degrees(_flat(zenith))
        paths["direct"] = ~touches.any(axis=0)
        paths["scattered"] = (touches == self._kinds.DIFFUSE).any(axis=0)
        return paths


def _favour_diffraction(solver: Any) -> None:
    """Send more rays to edges. No gain changes, and a blocked link needs a third of the rays."""
    generator = getattr(solver, "_candidate_generator", None)
    if not hasattr(generator, "DIFFRACTION_SAMPLING_PROBABILITY"):
        raise InputError(
            "system.scene.rays: `auto` does not work with this Sionna RT. Give a number, or "
            "install the version in requirements.txt."
        )
    vars(generator)["DIFFRACTION_SAMPLING_PROBABILITY"] = _DIFFRACTING


def _joined(smooth: Array, rough: Array) -> Array:
    kept = [
        thinned(x, STORED_PATHS, x["mirror_bounces"] * np.int64(16) + x["rough_bounces"])
        for x in (smooth, rough[rough["scattered"] == 1])
    ]
    return in_order(np.concatenate(kept))


def _flat(values: Any) -> Array:
    return np.array(values, float).ravel()
