"""Drops whose UEs are picked from a traced pool."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.propagation.frames import cosine_to_normal, tilted
from rispipe.propagation.geometry import Link, assemble_drop
from rispipe.propagation.links import Drop, from_powers
from rispipe.propagation.placement import clear_of_arrays, pick
from rispipe.settings.propagation import MAX_PATHS, LinkKind
from rispipe.settings.system import Mount, System
from rispipe.settings.trace_parts import HOP, trace_parts
from rispipe.storage.datasets import Variable
from rispipe.streams import Streams
from rispipe.tracing.tracer import Paths

KEPT_SHARE = 0.99
# A trace has converged if more rays move no hop, and few of each array's links, by more than this.
_CONVERGED_DB, _FEW = 1.0, 0.1
# Points in a group, for each UE of a drop.
_GROUP_SIZE = 1.5


class _End(NamedTuple):
    """One end of a link, in its array's own frame."""

    angles_deg: Array  # [paths, 2]
    open_to: Array  # [paths]: False for a path that comes from behind a RIS, off its own wall

    @classmethod
    def of(cls, world_deg: Array, mount: Mount, has_back: bool) -> "_End":
        angles = tilted(world_deg - [mount.boresight_deg, 0], mount.tilt_deg)
        return cls(angles, (cosine_to_normal(*angles.T) > 0) | (not has_back))


def _link(paths: Paths, index: int, gain_db: float, *ends: _End) -> tuple[Link, float]:
    """The strongest paths, each as it is, and the share of the power that the rest had."""
    gain = paths.gain[index] * np.all([end.open_to for end in ends], axis=0)
    whole = gain.sum() + max(paths.total_gain[index] - paths.gain[index].sum(), 0)
    los = bool(paths.los[index] and gain[0] > 0)
    order = np.flatnonzero(gain)  # the LOS path, and then by strength
    kept = order[: min(np.searchsorted(np.cumsum(gain[order]), KEPT_SHARE * whole) + 1, MAX_PATHS)]
    # The nominal angles say which side of a RIS a UE is on, so they are the first path's.
    angles = [end.angles_deg[np.append(kept[:1] if len(kept) else 0, kept)] for end in ends]
    total_db, rician_db, shares = from_powers(np.zeros(()), gain[kept])
    lost = 1 - gain[kept].sum() / whole if len(kept) else 0.0
    return Link(float(total_db) + gain_db, float(rician_db), shares, los, *angles), lost


class TracedSite:
    """A pool that was drawn from an area is cut into groups, and a drop picks from one.

    The groups are independent samples of the area, which drops that share points are not.
    """

    def __init__(self, system: System, traces: Sequence[xr.Dataset]) -> None:
        self._system, (pool, *_) = system, traces
        self._points, count = pool["point_position_m"].values, system.users.count
        by_part = list(zip(trace_parts(system), traces, strict=True))
        bs, surfaces, kinds = system.bs.mount, system.ris.mounts, system.propagation
        arrays = [
            [x for part, x in by_part if part.points and part.array == n]
            for n in range(1 + len(surfaces))
        ]
        hops = [[x] for part, x in by_part if part.name == HOP]
        self._changes_db = [_changes_db(shards) for shards in (*arrays, *hops)]
        self._lost: list[float] = []

        def links(
            shards: list[xr.Dataset], kind: LinkKind, mount: Mount, *far: Mount
        ) -> list[Link]:
            paths, made = paths_in(shards), []
            area_db = 0.0 if kind is kinds.ue_bs else system.ris.element_area_db
            for index in range(len(paths.los)):
                ends = [_End.of(paths.at_array_deg[index], mount, mount is not bs)]
                ends += [_End.of(paths.at_point_deg[index], ris, True) for ris in far]
                link, lost = _link(paths, index, area_db - kind.extra_loss_db, *ends)
                made.append(link)
                self._lost.append(lost)
            return made

        self._ue_bs = links(arrays[0], kinds.ue_bs, bs)
        self._ue_ris = [
            links(x, kinds.ue_ris, ris) for x, ris in zip(arrays[1:], surfaces, strict=True)
        ]
        self._ris_bs = [
            links(x, kinds.ris_bs, bs, ris)[0] for x, ris in zip(hops, surfaces, strict=True)
        ]
        every = [*self._ue_bs, *self._ris_bs, *(link for each in self._ue_ris for link in each)]
        self._paths = max(1, *(len(link.path_share) for link in every))
        self._is_sample = bool(pool["is_sample"])
        groups = max(1, self._is_sample * len(self._points) // math.ceil(_GROUP_SIZE * count))
        usable = np.flatnonzero(clear_of_arrays(self._points, system))
        self._groups = [usable[usable % groups == group] for group in range(groups)]
        if min(map(len, self._groups)) < count:
            raise InputError(
                "system.scene.points: too few of the pool are clear of the arrays to give drops "
                f"of {count} UEs. "
                "Trace more points, lower users.min_distance_m, or move the UE area."
            )

    def __call__(self, streams: Streams) -> Drop:
        group = self._groups[streams.drop % len(self._groups)]
        users = group[pick(self._system.users.count, len(group), streams)]
        return assemble_drop(
            [self._ue_bs[ue] for ue in users],
            [ris[ue] for ue in users for ris in self._ue_ris],
            self._ris_bs,
            self._points[users],
            self._paths,
        )

    def facts(self) -> dict[str, Variable]:
        """What the analysis and the report must know of the trace."""
        shares = [np.mean(each > _CONVERGED_DB) for each in self._changes_db if len(each)]
        blocked = np.mean([link.gain_db == -np.inf for link in self._ue_bs])
        values = {
            "pool_groups": (
                len(self._groups) * self._is_sample,
                "independent groups of points; 0 if fixed",
            ),
            "trace_checked": (sum(map(len, self._changes_db)), "links traced again with more rays"),
            "trace_moved": (
                max(shares, default=0.0),
                "largest share of an array's that moved by over 1 dB",
            ),
            "trace_converged": (np.int8(max(shares, default=0) <= _FEW), "0 if too many moved"),
            "trace_power_lost": (
                max(self._lost),
                "largest share of a link's power in paths left out",
            ),
            "trace_no_direct": (blocked, "share of the points with no path to the BS"),
        }
        return {
            name: Variable("", value, "1", meaning) for name, (value, meaning) in values.items()
        }


def _changes_db(shards: list[xr.Dataset]) -> Array:
    """What more rays did to each checked link."""
    few, many = (
        np.concatenate([x[name].values for x in shards]) for name in ("total_gain", "checked_gain")
    )
    checked = ~np.isnan(many)
    return np.asarray(np.abs(10 * np.log10((many[checked] + 1e-40) / (few[checked] + 1e-40))))


def paths_in(shards: list[xr.Dataset]) -> Paths:
    def joined(*names: str) -> Array:
        return np.stack([np.concatenate([x[name].values for x in shards]) for name in names], -1)

    return Paths(
        joined("path_gain")[..., 0],
        joined("array_azimuth_deg", "array_elevation_deg"),
        joined("point_azimuth_deg", "point_elevation_deg"),
        joined("los")[..., 0].astype(bool),
        joined("total_gain")[..., 0],
    )
