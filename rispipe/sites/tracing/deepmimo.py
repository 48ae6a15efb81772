"""A DeepMIMO 4 scenario's folder, in place of a trace.

The BS and each RIS are among its transmitters, and are found by position, since the converter
reorders them. A RIS–BS hop needs a receiver at one of its two ends.
"""

import itertools
import json
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatReadError
from scipy.spatial import KDTree

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.propagation.ue_positions import corners, given_positions, inside_area
from rispipe.settings.propagation import SPEED_OF_LIGHT_M_PER_S
from rispipe.settings.system import System
from rispipe.sites.scenery.pool import Pool
from rispipe.sites.source import Answer, Mounting, Source
from rispipe.sites.tracing.deepmimo_angles import Convention, convention_of
from rispipe.sites.tracing.scene_files import DEEPMIMO_PATH_KEYS
from rispipe.sites.tracing.tracer import TRACED, in_order
from rispipe.streams import Streams

_SAME_PLACE_M = 0.25
_CARRIER_TOLERANCE = 0.01
_PATTERN_DB = 1.0
_OF_PATHS = set(DEEPMIMO_PATH_KEYS) - {"power"}
_USUAL_CUTS = (10, 15, 20, 25)
_FEW_CUT = 0.05
_ENDINGS = (".npz", ".npy", ".mat")
_UNREADABLE = (
    OSError,
    EOFError,
    LookupError,
    ValueError,
    RuntimeError,
    TypeError,
    zipfile.BadZipFile,
    zlib.error,
    MatReadError,
)


class DeepMimo(Source):
    """A DeepMIMO scenario. Each transmitter and set of receivers has files named KEY_PAIR."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files = {x.stem: x for end in _ENDINGS[::-1] for x in folder.glob(f"*_t*{end}")}
        pairs = sorted(x.removeprefix("tx_pos_") for x in self._files if x.startswith("tx_pos_"))
        if not pairs and (inner := sorted(folder.glob("*/tx_pos_t*"))):
            raise InputError(
                f"{folder}: has a folder for each snapshot or scenario. Name one, such as "
                f"{inner[0].parent}."
            )
        if not pairs:
            raise InputError(
                f"{folder}: has no tx_pos_* file. Give a DeepMIMO 4 scenario's folder."
            )
        self._table = cache(self._read)
        self._receivers = cache(lambda pair: KDTree(self._read("rx_pos", pair)))
        self._senders = {pair: self._read("tx_pos", pair).reshape(3) for pair in pairs}

    def _read(self, key: str, pair: str) -> Array:
        """Read one matrix, and check its shape against the other files of the same pair."""
        table = self._stored(key, pair)
        if key == "tx_pos":
            wrong = table.size != 3
            expected = "one position"
        elif key == "rx_pos":
            wrong = table.ndim != 2 or table.shape[1] != 3
            expected = "a row of x, y and z for each receiver"
        else:
            receivers = len(self._table("rx_pos", pair))
            wrong = table.ndim != 2 or len(table) != receivers
            wrong = wrong or (key != "power" and table.shape != self._table("power", pair).shape)
            expected = f"a row for each of {receivers} receivers, and a column for each path"
        if wrong:
            self._refuse(key, pair, f"has the shape {table.shape}, in place of {expected}")
        needed = np.isfinite(self._table("power", pair)) if key in _OF_PATHS else key != "power"
        if (needed & ~np.isfinite(table)).any():
            self._refuse(key, pair, "has no number where there should be one")
        return table

    def _refuse(self, key: str, pair: str, reason: str) -> NoReturn:
        path = self._files.get(f"{key}_{pair}", self._folder / f"{key}_{pair}.npz")
        raise InputError(f"{path}: {reason}. Convert the scenario again.") from None

    def _stored(self, key: str, pair: str) -> Array:
        name = f"{key}_{pair}"
        if key == "delay" and name not in self._files:  # which `check` flags
            seconds = self._distances(pair) / SPEED_OF_LIGHT_M_PER_S
            return np.broadcast_to(seconds, self._table("power", pair).shape)
        path = self._files.get(name, self._folder / f"{name}.npz")
        try:
            with path.open("rb") as file:
                stored = loadmat(str(path)) if path.suffix == ".mat" else np.load(file)
                return np.asarray(stored if path.suffix == ".npy" else stored[key], float)
        except _UNREADABLE as error:
            self._refuse(key, pair, f"cannot be read ({error})")

    @cached_property
    def _conventions(self) -> dict[str, Convention]:
        """The conventions of the departure and arrival angles, from the first lines of sight."""
        for pair, sender in self._senders.items():
            in_sight = (self._read("inter", pair) == 0) & np.isfinite(self._table("power", pair))
            rows, columns = np.nonzero(in_sight & (self._distances(pair) > 1))
            if not len(rows):
                continue
            outward = self._table("rx_pos", pair)[rows] - sender
            found = {}
            for key, true in (("aod", outward), ("aoa", -outward)):
                azimuths = self._table(f"{key}_az", pair)[rows, columns]
                elevations = self._table(f"{key}_el", pair)[rows, columns]
                if not (convention := convention_of(azimuths, elevations, true)):
                    reason = "its lines of sight do not point from one end to the other"
                    self._refuse(f"{key}_el", pair, f"with {key}_az, {reason}")
                found[key] = convention
            return found
        for pair, key in itertools.product(self._senders, ("aod_el", "aoa_el")):
            if (self._read(key, pair) < 0).any():
                reason = "is not from the zenith, and no line of sight shows how to read it"
                self._refuse(key, pair, reason)
        return {"aod": Convention(), "aoa": Convention()}

    def _distances(self, pair: str) -> Array:
        offsets = self._table("rx_pos", pair) - self._senders[pair]
        return np.asarray(np.linalg.norm(offsets, axis=1, keepdims=True))

    def _pairs_at(self, site: Array) -> list[str]:
        return [x for x, at in self._senders.items() if np.linalg.norm(at - site) < _SAME_PLACE_M]

    def _link(self, point: Array, sender: Array, at_sender: str, at_point: str) -> Array | None:
        """Read one link's paths.

        `at_sender` and `at_point` are the prefixes of each end's angles.
        """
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
                    angles = self._conventions[key].ours(stored[f"{key}_az"], stored[f"{key}_el"])
                    paths[f"{end}azimuth_deg"], paths[f"{end}elevation_deg"] = angles
                return in_order(paths)
        return None

    def pool(self, system: System) -> Pool:
        assert system.scene
        users = system.users
        if users.positions_m is not None:
            return Pool(given_positions(users), False)
        every = np.vstack([self._table("rx_pos", x) for x in self._senders])
        heard = np.hstack([np.isfinite(self._read("power", x)).any(axis=1) for x in self._senders])
        points, which = np.unique(every, axis=0, return_inverse=True)
        reached = np.bincount(which.ravel(), heard) > 0
        low = corners(users).min(axis=0)
        high = corners(users).max(axis=0)
        wanted = ((low <= points[:, :2]) & (points[:, :2] <= high)).all(axis=1) & inside_area(
            points, users
        )
        wanted &= KDTree(np.array(list(self._senders.values()))).query(points)[0] >= _SAME_PLACE_M
        points = Streams(system.scene.seed, 0)("pool").permutation(points[wanted & reached])
        if not len(points):
            raise InputError(
                f"{self._folder}: has no receiver in the UE area that a path reaches. Set "
                "system.users.area_m."
            )
        most = system.scene.points
        return Pool(points[:most], len(points) > most, left_out=int((wanted & ~reached).sum()))

    def points(self, system: System) -> Array:
        return self.pool(system).points

    def ask(self, question: Callable[..., Answer], system: System, *arguments: Any) -> Answer:
        raise InputError("system.scene.deepmimo: a scenario has paths, and no walls to look at.")

    def mounting(self, system: System, device: Array) -> Mounting:
        return Mounting()

    def check(self, system: System) -> list[str]:
        """Return notes on the scenario. Raise `InputError` if it does not hold the study's site."""
        path = self._folder / "params.json"
        wanted = system.propagation.carrier_ghz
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
        pairs = [x for site in system.array_sites for x in self._pairs_at(np.array(site))]
        for pair, key in itertools.product(pairs, DEEPMIMO_PATH_KEYS):
            self._read(key, pair)
        return list(self._doubts(pairs, system))

    def _doubts(self, pairs: Sequence[str], system: System) -> Iterator[str]:
        wavelength_m = system.propagation.wavelength_m
        excess_db = []
        for pair in pairs:
            power_db = self._read("power", pair)
            distances = self._distances(pair)
            direct = (self._read("inter", pair) == 0) & np.isfinite(power_db) & (distances > 1)
            loss_db = 20 * np.log10(4 * np.pi * np.maximum(distances, 1) / wavelength_m)
            excess_db += (power_db + loss_db)[direct].tolist()
        low, high = np.percentile(excess_db or [0], [10, 90])
        if max(-low, high) > _PATTERN_DB:
            yield (
                f"its line-of-sight paths are {low:+.1f} to {high:+.1f} dB from free space, so it "
                "was traced with antenna patterns or another power, and the study's patterns count "
                "on top. Trace it between isotropic antennas."
            )
        for key, end in (("aod", "departure"), ("aoa", "arrival")):
            if (convention := self._conventions[key]) != Convention():
                yield f"by its lines of sight, its angles of {end} {convention}. They are read so."
        yield from self._cut(pairs)
        if system.radio.subbands != 1 and any(f"delay_{x}" not in self._files for x in pairs):
            yield (
                "has no delays, so all paths of a link arrive at once, which favours short-term "
                "operation in a wide band. Add its delay_* files."
            )

    def _cut(self, pairs: Sequence[str]) -> Iterator[str]:
        counts = np.concatenate([np.isfinite(self._table("power", x)).sum(axis=1) for x in pairs])
        most = counts.max()
        if most in _USUAL_CUTS and (share := np.mean(counts[counts > 0] == most)) > _FEW_CUT:
            yield (
                f"{share:.0%} of its links fill all {most} paths that its converter kept, so their "
                "weak paths were cut. Those let the BS tell UEs apart: the rates can be several "
                "times too low, and every verdict is in doubt. Convert it again with more paths."
            )

    def paths(
        self, system: System, points: Array, arrays: Array, rays: Sequence[int]
    ) -> list[list[Array]]:
        links = []
        for point, array in itertools.product(points, arrays):
            link = self._link(point, array, "", "far_")
            link = self._link(array, point, "far_", "") if link is None else link
            if link is None:
                raise InputError(
                    f"{self._folder}: has no paths between {point.round(2).tolist()} and "
                    f"{array.round(2).tolist()}. Trace it with a receiver at the first."
                )
            links.append(link)
        return [links]
