"""A DeepMIMO 4 scenario's folder, in place of a trace.

The BS and each RIS are among its transmitters, and are found by position, since the converter
reorders them. A RIS–BS hop needs a receiver at one of its two ends.
"""

import json
import zipfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.propagation.placement import corners, given_positions, inside_area
from rispipe.settings.system import System
from rispipe.sites.tracing.scene_files import DEEPMIMO_PATH_KEYS
from rispipe.sites.tracing.tracer import TRACED, Pool, in_order
from rispipe.streams import Streams

_SAME_PLACE_M = 0.25
_CARRIER_TOLERANCE = 0.01


class DeepMimo:
    """Each pair of a transmitter and a set of receivers has files named KEY_PAIR.npz."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        pairs = [x.stem.removeprefix("tx_pos_") for x in sorted(folder.glob("tx_pos_t*.npz"))]
        if not pairs:
            raise InputError(f"{folder}: has no tx_pos_*.npz. Give a DeepMIMO 4 scenario's folder.")
        self._table = cache(self._read)
        self._receivers = cache(lambda pair: KDTree(self._read("rx_pos", pair)))
        self._senders = {pair: self._read("tx_pos", pair).reshape(3) for pair in pairs}

    def _read(self, key: str, pair: str) -> Array:
        path = self._folder / f"{key}_{pair}.npz"
        try:
            with np.load(path) as stored:
                return np.asarray(stored[key], float)
        except (OSError, KeyError, ValueError, zipfile.BadZipFile) as error:
            raise InputError(
                f"{path}: cannot be read ({error}). Convert the scenario again."
            ) from None

    def _pairs_at(self, site: Array) -> list[str]:
        return [x for x, at in self._senders.items() if np.linalg.norm(at - site) < _SAME_PLACE_M]

    def _link(self, point: Array, sender: Array, at_sender: str, at_point: str) -> Array | None:
        """`at_sender` and `at_point` begin the names of the angles at each end."""
        for pair in self._pairs_at(sender):
            distance, row = self._receivers(pair).query(point)
            if distance < _SAME_PLACE_M:
                found = np.isfinite(self._table("power", pair)[row])
                stored = {key: self._table(key, pair)[row][found] for key in DEEPMIMO_PATH_KEYS}
                paths = np.zeros(found.sum(), TRACED)
                paths["gain"] = 10 ** (stored["power"] / 10)
                paths["delay_ns"] = 1e9 * stored["delay"]
                paths["direct"] = stored["inter"] == 0
                for end, key in ((at_sender, "aod"), (at_point, "aoa")):
                    paths[f"{end}azimuth_deg"] = stored[f"{key}_az"]
                    paths[f"{end}elevation_deg"] = 90 - stored[f"{key}_el"]  # from the zenith
                return in_order(paths)
        return None

    def pool(self, system: System) -> Pool:
        assert system.scene
        users, nothing = system.users, np.empty(0)
        if users.positions_m is not None:
            return Pool(given_positions(users), False, nothing, nothing, np.empty((0, 0)))
        points = np.unique(np.vstack([self._read("rx_pos", x) for x in self._senders]), axis=0)
        low, high = corners(users).min(axis=0), corners(users).max(axis=0)
        wanted = ((low <= points[:, :2]) & (points[:, :2] <= high)).all(axis=1) & inside_area(
            points, users
        )
        at_arrays = KDTree(np.array(list(self._senders.values()))).query(points)[0] < _SAME_PLACE_M
        points = Streams(system.scene.seed, 0)("pool").permutation(points[wanted & ~at_arrays])
        if not len(points):
            raise InputError(
                f"{self._folder}: has no receiver in the UE area. Set system.users.area_m."
            )
        most = system.scene.points
        return Pool(points[:most], len(points) > most, nothing, nothing, np.empty((0, 0)))

    def check_arrays(self, system: System) -> None:
        path, wanted = self._folder / "params.json", system.propagation.carrier_ghz
        try:
            carrier = float(json.loads(path.read_bytes())["rt_params"]["frequency"]) / 1e9
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{path}: gives no frequency ({error!r}). Convert the scenario again."
            ) from None
        if abs(carrier / wanted - 1) > _CARRIER_TOLERANCE:
            raise InputError(
                f"{path}: is traced at {carrier:g} GHz. Set system.propagation.carrier_ghz to that."
            )
        for site in system.array_sites:
            if not self._pairs_at(np.array(site)):
                places = np.unique(np.round(list(self._senders.values()), 2), axis=0)[:20].tolist()
                raise InputError(
                    f"{self._folder}: has no transmitter at {list(site)}. Put each array at one of "
                    f"{places}."
                )

    def paths(
        self, system: System, points: Array, array: Array, rays: Sequence[int]
    ) -> list[list[Array]]:
        links = []
        for point in points:
            link = self._link(point, array, "", "far_")
            link = self._link(array, point, "far_", "") if link is None else link
            if link is None:
                raise InputError(
                    f"{self._folder}: has no paths between {point.round(2).tolist()} and "
                    f"{array.round(2).tolist()}. Trace it with a receiver at the first."
                )
            links.append(link)
        return [links]
