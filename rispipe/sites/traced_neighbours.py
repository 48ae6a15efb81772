"""The neighbours' links in a scene. Those of a site outside it are drawn."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.cells import OUR_SITE, Cell, other_cells, site_positions
from rispipe.derived.point_groups import cell_group_size
from rispipe.derived.trace_parts import CELLS, NEIGHBOUR_PATHS
from rispipe.propagation.assembly import Link
from rispipe.propagation.large_scale import large_scale_models
from rispipe.propagation.neighbours.one_link import amplified, of_paths
from rispipe.propagation.neighbours.surroundings import TRIES_PER_UE, OtherUe, Placed, Surroundings
from rispipe.propagation.paths import PATH, thinned
from rispipe.settings.simulation import Simulation
from rispipe.sites.drive_test.correction import CorrectedGround, LevelCorrection
from rispipe.sites.tracing.tracer import at_scattering, in_order, paths_in
from rispipe.storage.datasets import Variable
from rispipe.streams import Streams

Ends = tuple[tuple[float, ...], tuple[float, ...]]  # a link's point, and its array


class TracedNeighbours:
    """What all drops share."""

    def __init__(
        self,
        simulation: Simulation,
        traces: Sequence[xr.Dataset],
        to_our_site: Mapping[tuple[float, ...], Array],
        correction: LevelCorrection,
    ) -> None:
        """Collect the traces.

        `to_our_site` has the paths of the studied cell's points and devices.
        """
        system = simulation.system
        assert system.scene
        assert system.neighbours
        self.system = system
        self.correction = correction
        self.model = large_scale_models(simulation.path_loss_plugins)[system.propagation.model]
        pool = traces[0]["point_position_m"].values
        self.ground_m = float(np.median(pool[:, 2])) - system.users.height_m
        cells = other_cells(system)
        self.sites = np.full((len(site_positions(system)), 3), np.nan)
        self.sites[OUR_SITE] = system.bs.site
        self.points: dict[Cell, Array] = {}  # of the cells that were traced
        self._lifted = 0
        self._paths: dict[Ends, Array] = {(x, system.bs.site): y for x, y in to_our_site.items()}
        self._links: dict[Ends, Link] = {}
        for part in traces:
            if part.attrs["part"] == CELLS:
                self.sites = part["site_position_m"].values
                self._lifted = int(part["site_lifted"].sum())
                by_cell = np.split(part["point_position_m"].values, len(cells))
                for cell, points in zip(cells, by_cell, strict=True):
                    if self.is_traced(cell.site):
                        self.points[cell] = points[np.isfinite(points[:, 2])]
            elif "link_point_m" in part:
                ends = (map(tuple, part[f"link_{x}_m"].values.tolist()) for x in ("point", "array"))
                for pair, paths in zip(zip(*ends, strict=True), paths_in(part), strict=True):
                    own = in_order(at_scattering(paths, system.scene.scattering))
                    self._paths.setdefault(pair, own)

    def is_traced(self, site: int) -> bool:
        return bool(np.isfinite(self.sites[site, 2]))

    def link(self, point: Sequence[float] | Array, array: Sequence[float] | Array) -> Link:
        ends = tuple(point), tuple(array)
        if ends not in self._links:
            paths = self._paths[ends][list(PATH.names or ())].astype(PATH)
            in_sight = bool(self._paths[ends]["direct"].any())
            self._links[ends] = of_paths(thinned(paths, NEIGHBOUR_PATHS))._replace(los=in_sight)
        return self._links[ends]

    def unmeasured(self, ue: Array, site: int) -> Link:
        """Return a UE's link to a site, with the error that the drive test found on such links."""
        link = self.link(ue, self.sites[site])
        return amplified(link, self.correction.typical_db(link.los))

    def facts(self) -> dict[str, Variable]:
        counts = {
            "drawn": (np.isnan(self.sites[:, 2]).sum(), "other sites whose links are drawn"),
            "lifted": (self._lifted, "other sites that were put on a roof"),
        }
        return {
            f"trace_sites_{name}": Variable("", count, "1", meaning)
            for name, (count, meaning) in counts.items()
        }


class TracedSurroundings(Surroundings):
    """The traced links of the neighbours in one drop.

    The studied cell's UEs gain `ours_db` on links to their own site, and `theirs_db` to the others.
    """

    def __init__(
        self,
        known: TracedNeighbours,
        ues: Array,
        ours_db: Array,
        theirs_db: Array,
        group: int,
        streams: Streams,
    ) -> None:
        system = known.system
        level = np.column_stack([ues[:, :2], np.full(len(ues), system.users.height_m)])
        super().__init__(
            system, level, known.model, streams, CorrectedGround(known.correction), known.ground_m
        )
        self._known = known
        self._points = ues
        self._ours_db = ours_db
        self._theirs_db = theirs_db
        self._group = group

    def from_ues(self, site: int) -> list[Link]:
        known = self._known
        added_db = self._ours_db if site == OUR_SITE else self._theirs_db
        if not known.is_traced(site):
            return list(map(amplified, super().from_ues(site), added_db))
        if site == OUR_SITE:
            links = [known.link(point, known.sites[site]) for point in self._points]
        else:
            links = [known.unmeasured(point, site) for point in self._points]
        return list(map(amplified, links, added_db - self.system.propagation.ue_bs.extra_loss_db))

    def from_device(self, site: int, device: Placed) -> Link:
        known = self._known
        if not known.is_traced(site):
            return super().from_device(site, device)
        loss_db = self.system.propagation.ris_bs.extra_loss_db if site == OUR_SITE else 0
        return amplified(known.link(device.mount.site, known.sites[site]), -loss_db)

    def other_ues(self, cell: Cell) -> Iterator[OtherUe]:
        """Go through the group's own points, and on to the next for any that is not this cell's."""
        known = self._known
        if cell not in known.points:
            yield from super().other_ues(cell)
            return
        points = known.points[cell]
        users = self.system.users.count
        size = cell_group_size(self.system)
        tries = np.arange(TRIES_PER_UE * users if len(points) else 0)
        for point in points.take(self._group * size + tries * size // users, axis=0, mode="wrap"):
            to_own = known.unmeasured(point, cell.site)
            to_ours = known.unmeasured(point, OUR_SITE)
            yield OtherUe(point, to_own, to_ours, partial(self._to_device, point))

    def _to_device(self, point: Array, device: Placed) -> Link:
        return amplified(
            self._known.link(point, device.mount.site), self._known.correction.in_sight_db
        )
