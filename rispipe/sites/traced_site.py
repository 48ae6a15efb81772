"""Drops whose UEs are picked from a traced pool."""

import itertools
import json
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.point_groups import cell_group_size, cell_points, pool_group_size
from rispipe.derived.trace_parts import (
    BUILDINGS,
    HOP,
    NEIGHBOUR_PATHS,
    SPECULAR_PATHS,
    WEAK_PATHS,
    TracePart,
    trace_parts,
)
from rispipe.errors import InputError
from rispipe.propagation.assembly import Link, assemble_drop
from rispipe.propagation.delays import route_spread_ns
from rispipe.propagation.devices import (
    mounted,
    with_aimed_antennas,
)
from rispipe.propagation.frames import cosine_to_normal, tilted
from rispipe.propagation.links import Drop, from_powers
from rispipe.propagation.neighbours.network import with_neighbours
from rispipe.propagation.paths import PATH, angles_of, azimuth_spread_deg, delay_spread_ns, thinned
from rispipe.propagation.ue_positions import clear_of_arrays, pick
from rispipe.settings.kinds import DEVICE_KINDS, UE_BS, DeviceKind
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import Mount
from rispipe.sites.drive_test.correction import LevelCorrection
from rispipe.sites.installation import Hop, installation_facts
from rispipe.sites.source import Mounting
from rispipe.sites.traced_neighbours import TracedNeighbours, TracedSurroundings
from rispipe.sites.tracing.tracer import COARSE, at_scattering, in_order, paths_in
from rispipe.storage.datasets import Variable, passed_on, site_facts
from rispipe.streams import Streams

# The first look at convergence: more rays move no hop, and few of each array's links, by this.
_MOVED_DB = 1.0
_FEW = 0.1
_POINTS_FOR_DELAYS = 200
_MOST_NAMED = 5


def _at_array(paths: Array, end: str, mount: Mount, has_back: bool) -> Array:
    """Rotate one end's angles into the array's frame, without paths from behind a RIS's wall."""
    angles = tilted(angles_of(paths, end) - [mount.boresight_deg, 0], mount.tilt_deg)
    turned = paths.copy()
    turned[f"{end}azimuth_deg"], turned[f"{end}elevation_deg"] = angles.T
    return np.asarray(turned[(cosine_to_normal(*angles.T) > 0) | (not has_back)])


def _link(paths: Array, gain_db: float) -> Link:
    """Build a link whose strongest paths are specular, and whose others are the diffuse part."""
    count = min(SPECULAR_PATHS, np.count_nonzero(paths["scattered"] == 0))
    los = bool(paths["direct"].any())
    paths = paths[list(PATH.names or ())].astype(PATH)
    paths["gain"] *= 10 ** (gain_db / 10)
    strong = paths[:count]
    weak = thinned(paths[count:], WEAK_PATHS)
    weak = np.sort(weak[weak["gain"] > 0], order="gain")[::-1]
    total_db, rician_db, shares = from_powers(
        weak["gain"].sum(dtype=float), strong["gain"].astype(float)
    )
    # The nominal angles say which side of a RIS a UE is on, so they are the first path's.
    first = np.concatenate([strong, weak, np.zeros(1, PATH)])[:1]
    listed = np.concatenate([first, strong])
    return Link(
        gain_db=float(total_db),
        rician_factor_db=float(rician_db),
        path_share=shares,
        los=los,
        arrival_deg=angles_of(listed),
        departure_deg=angles_of(listed, "far_"),
        path_delay_ns=strong["delay_ns"],
        weak=weak,
    )


class _Device(NamedTuple):
    incident: list[Link]  # from each point
    hop: Link


class TracedSite:
    """A pool that was drawn from an area is cut into groups, and a drop picks from one.

    The groups are independent samples of the area, which drops that share points are not. The
    traced points of other cells are shared out between the same groups.
    """

    def __init__(self, simulation: Simulation, traces: Sequence[xr.Dataset]) -> None:
        self._system = system = simulation.system
        assert system.scene
        pool = traces[0]
        count = system.users.count
        self._points = pool["point_position_m"].values
        self._is_sample = bool(pool["is_sample"])
        self._built = next((x for x in traces if x.attrs["part"] == BUILDINGS), None)
        self._left_out = int(pool.get("left_out", 0))
        bs = system.bs.mount
        sites = system.array_sites
        links = [x for x in traces if "array_m" in x.attrs]
        known = {(x.attrs["part"], *json.loads(x.attrs["array_m"])): x for x in links}
        by_part = [(x, known[x.name, *sites[x.array]]) for x in trace_parts(system)[1:]]
        kinds = system.propagation
        arrays = [
            [x for part, x in by_part if part.points and part.array == n] for n in range(len(sites))
        ]
        hops = [[x] for part, x in by_part if part.name == HOP]
        self._changes_db = [_changes_db(shards) for shards in (*arrays, *hops)]
        self._unsettled = _unsettled(by_part, self._points, sites)
        scattering = system.scene.scattering
        prefix = COARSE if simulation.coarse_trace else ""

        def paths(shards: list[xr.Dataset]) -> list[Array]:
            stored = (each for shard in shards for each in paths_in(shard, prefix))
            return [in_order(at_scattering(each, scattering)) for each in stored]

        self._direct = paths(arrays[0])
        self._hops = [paths(hop)[0] for hop in hops]
        self._mountings = [
            Mounting(*(float(x[name]) for name in Mounting._fields)) for (x,) in hops
        ]
        self._correction = correction = LevelCorrection.among(traces)
        self._shift_db = simulation.direct_link_shift * correction.doubt_db(self._points)
        measured_db = correction.levels["correction_db"].values if correction.levels else 0
        self._added_db = measured_db + self._shift_db
        self._ue_bs = [
            _link(_at_array(each, "", bs, has_back=False), float(db) - kinds.ue_bs.extra_loss_db)
            for each, db in zip(self._direct, self._added_db, strict=True)
        ]

        at_ues_db = correction.in_sight_db - kinds.ue_ris.extra_loss_db

        def device(mount: Mount, area_db: float, has_back: bool) -> _Device:
            index = sites.index(mount.site)
            hop = _at_array(self._hops[index - 1], "", bs, has_back=False)
            hop = _at_array(hop, "far_", mount, has_back)
            incident = (_at_array(x, "", mount, has_back) for x in paths(arrays[index]))
            return _Device(
                [_link(x, area_db + at_ues_db) for x in incident],
                _link(hop, area_db - kinds.ris_bs.extra_loss_db),
            )

        self._devices: dict[DeviceKind, list[_Device]] = {}
        for kind in system.device_kinds:
            own = mounted(system, kind)
            self._devices[kind] = [
                device(x, own.element_area_db, kind.reflects) for x in own.mounts
            ]
        every = list(self._ue_bs)
        for each in itertools.chain(*self._devices.values()):
            every += [each.hop, *each.incident]
        self._paths = max(1, *(len(link.path_share) for link in every))
        self._weak_paths = max(1, *(len(link.weak) for link in every))
        self._neighbours = None
        if system.has_other_cells:
            sources = [*map(tuple, self._points.tolist()), *sites[1:]]
            to_our_site = dict(zip(sources, self._direct + self._hops, strict=True))
            self._neighbours = TracedNeighbours(simulation, traces, to_our_site, correction)
            self._paths = max(self._paths, kinds.specular_paths)
        limits = [len(self._points) // pool_group_size(system)] if self._is_sample else []
        if self._neighbours and self._neighbours.points:
            limits.append(cell_points(system) // cell_group_size(system))
        self._independent = max(min(limits), 1) if limits else 0
        groups = self._independent if self._is_sample else 1
        usable = np.flatnonzero(clear_of_arrays(self._points, system))
        self._groups = [usable[usable % groups == group] for group in range(groups)]
        if min(map(len, self._groups)) < count:
            raise InputError(
                "system.scene.points: too few traced points are clear of the arrays to give drops "
                f"of {count} UEs. Trace more points, lower users.min_distance_m, or move the UEs."
            )

    def __call__(self, streams: Streams) -> Drop:
        group = self._groups[streams.drop % len(self._groups)]
        users = group[pick(self._system.users.count, len(group), streams)]
        drop = self._drop(users)
        if self._neighbours:
            around = TracedSurroundings(
                self._neighbours,
                self._points[users],
                self._added_db[users],
                self._shift_db[users],
                streams.drop % max(self._independent, 1),
                streams,
            )
            drop = with_neighbours(drop, around, NEIGHBOUR_PATHS)
        return with_aimed_antennas(drop)

    def route_spread_ns(self) -> float:
        return route_spread_ns([self._drop(np.concatenate(self._groups)[:_POINTS_FOR_DELAYS])])

    def _drop(self, users: Array) -> Drop:
        links = {UE_BS: [self._ue_bs[ue] for ue in users]}
        for kind, devices in self._devices.items():
            links[kind.incident] = [device.incident[ue] for ue in users for device in devices]
            links[kind.onward] = [device.hop for device in devices]
        return assemble_drop(links, self._points[users], self._paths, self._weak_paths)

    def _hop(self, site: tuple[float, ...]) -> Hop:
        index = self._system.array_sites[1:].index(site)  # type: ignore[arg-type]
        paths = self._hops[index]
        with np.errstate(divide="ignore"):
            gain_db = float(10 * np.log10(paths["gain"].sum(dtype=float)))
        return Hop(gain_db, bool(paths["direct"].any()), self._mountings[index])

    def _unfed(self, kind: DeviceKind) -> tuple[float, str]:
        sites = self._system.sites_of(kind)
        hops = dict(zip(self._system.array_sites[1:], self._hops, strict=True))
        unfed = [site for site in sites if not len(hops[site])]
        meaning = f"share of the {kind.node.label}s with no path to the BS"
        return len(unfed) / max(len(sites), 1), meaning

    def facts(self) -> dict[str, Variable]:
        """Return what the analysis and the report must know about the trace."""
        moved = max((np.mean(x > _MOVED_DB) for x in self._changes_db if len(x)), default=0.0)
        reached = [paths for paths in self._direct if len(paths)]
        shares = {
            "pool_groups": (
                self._independent,
                "independent groups of points; 0 if fixed",
            ),
            "trace_checked": (sum(map(len, self._changes_db)), "links also traced with fewer rays"),
            "trace_moved": (moved, "largest share of an array's that moved by over 1 dB"),
            "trace_converged": (np.int8(moved <= _FEW), "by power alone: 0 if too many moved"),
            "trace_left_out": (self._left_out, "receivers of the area that no path reaches"),
            "trace_no_direct": (
                1 - len(reached) / len(self._direct),
                "share of the points with no path to the BS",
            ),
            **{kind.unfed_fact: self._unfed(kind) for kind in DEVICE_KINDS},
            "trace_los": (
                np.mean([link.los for link in self._ue_bs]),
                "share of the points in sight of the BS",
            ),
        }
        facts = {name: Variable("", x, "1", meaning) for name, (x, meaning) in shares.items()}
        facts["trace_route_spread_ns"] = Variable(
            "", self.route_spread_ns(), "ns", "delay spread over a UE's routes to the BS"
        )
        facts |= self._correction.facts | self._unsettled
        facts |= installation_facts(self._system, self._hop, self._built)
        if self._built:
            facts |= passed_on(self._built, *site_facts(self._built))
        if self._neighbours:
            facts |= self._neighbours.facts()
        return facts | {
            f"trace_{spread.__name__}": Variable(
                "",
                np.median([spread(paths) for paths in reached]) if reached else np.nan,
                unit,
                "median over the direct links, at the BS",
            )
            for spread, unit in ((azimuth_spread_deg, "degree"), (delay_spread_ns, "ns"))
        }


def _changes_db(shards: list[xr.Dataset]) -> Array:
    """Return how much more rays changed the power of each checked link."""
    many, few = (
        np.concatenate([x[name].values for x in shards]) for name in ("total_gain", "checked_gain")
    )
    checked = ~np.isnan(few)
    return np.asarray(np.abs(10 * np.log10((many[checked] + 1e-40) / (few[checked] + 1e-40))))


def _unsettled(
    by_part: Sequence[tuple[TracePart, xr.Dataset]],
    points: Array,
    sites: Sequence[tuple[float, ...]],
) -> dict[str, Variable]:
    """Find the links that had not converged at the largest number of rays, with `rays: auto`."""
    settling = [(part, own) for part, own in by_part if "settled" in own]
    ends = [
        (points[part.points[n]], sites[part.array])
        if part.points
        else (sites[part.array], sites[0])
        for part, own in settling
        for n in np.flatnonzero(own["settled"].values == 0)
    ]
    named = np.full((_MOST_NAMED, 2, 3), np.nan)
    for row, link in zip(named, ends, strict=False):
        row[:] = link
    if not settling:
        return {}
    return {
        "trace_unsettled": Variable("", len(ends), "1", "links that had not settled at the cap"),
        "trace_unsettled_m": Variable("unsettled link_end axis", named, "m", "the first of those"),
    }
