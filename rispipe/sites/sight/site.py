"""Drops on a map of buildings. The map says which links are in sight, and the rest is drawn."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.trace_parts import BUILDINGS
from rispipe.propagation.delays import expected_spread_ns
from rispipe.propagation.geometry import draw_drop
from rispipe.propagation.ground import Known
from rispipe.propagation.links import Drop
from rispipe.settings.kinds import CELL_UE, RIS_BS, UE_BS, UE_RIS, LinkKind
from rispipe.settings.simulation import Simulation
from rispipe.sites.buildings.geometry import MapGeometry
from rispipe.sites.drive_test.correction import CorrectedGround, LevelCorrection
from rispipe.sites.installation import Hop, installation_facts
from rispipe.sites.scenery.cell_places import site_places
from rispipe.sites.scenery.clearance import knife_edge_loss_db
from rispipe.sites.sight.levels import DirectLevels
from rispipe.sites.source import mounting_of
from rispipe.storage.datasets import Variable, passed_on, site_facts
from rispipe.streams import Streams


class MappedGround(CorrectedGround):
    def __init__(
        self, simulation: Simulation, scene: MapGeometry, correction: LevelCorrection
    ) -> None:
        super().__init__(correction)
        self._simulation = simulation
        self._scene = scene
        self._levels = DirectLevels(simulation)
        self._hops: dict[tuple[float, ...], Hop] = {}
        if simulation.system.has_other_cells:
            self.sites_m = site_places(scene, simulation.system)[0]

    def is_outdoors(self, points: Array) -> Array:
        return ~self._scene.covered(points)

    def hop(self, device: tuple[float, ...]) -> Hop:
        """Describe a device's link to the BS.

        A link that grazes an edge counts as a line of sight with the knife-edge loss. Once the
        edge blocks the direct ray, that holds only while it gives more than the NLOS model.
        """
        if device not in self._hops:
            system = self._simulation.system
            mounting = mounting_of(self._scene, system, np.array(device))
            ends = np.array([device, device]), np.array(system.bs.site)
            los_db, nlos_db = self._levels.gain_db(*ends, np.array([True, False]), RIS_BS.name)
            edge_db = knife_edge_loss_db(mounting.clearance)
            in_sight = mounting.clearance > 0 or (
                mounting.clearance > -1 and los_db - edge_db > nlos_db
            )
            gain_db = float(los_db - edge_db if in_sight else nlos_db)
            self._hops[device] = Hop(gain_db, bool(in_sight), mounting)
        return self._hops[device]

    def _direct(self, ue: Array, in_sight: bool) -> Known:
        simulation = self._simulation
        correction_db = 0.0
        if source := simulation.drive_source:
            level_db = self._levels.direct_db(ue[None], np.array([in_sight]), source.is_rsrp)
            correction_db = float(self.correction.correction_db(ue[None], level_db)[0])
        deviation_db = float(self.correction.most_shadowing_db(ue[None])[0])
        return Known(in_sight, correction_db, correction_db, deviation_db)

    def known(self, kind: LinkKind, source: Array, array: Array) -> Known:
        if kind == RIS_BS:
            hop = self.hop(tuple(source.tolist()))
            return Known(hop.in_sight, -knife_edge_loss_db(hop.mounting.clearance))
        in_sight = bool(self._scene.sees(source, array)[0])
        known = super().known(kind, source, array)
        if kind == UE_BS:
            known = self._direct(source, in_sight)
        elif (
            not in_sight or kind == UE_RIS or self._scene.is_mapped(np.array([source, array])).all()
        ):
            # A neighbour's link that leaves the map is in sight only by the model's chance.
            known = known._replace(los=in_sight)
        if kind in (UE_BS, CELL_UE) and (shift := self._simulation.direct_link_shift):
            shift_db = shift * float(self.correction.doubt_db(source[None])[0])
            return known._replace(
                los_gain_db=known.los_gain_db + shift_db, nlos_gain_db=known.nlos_gain_db + shift_db
            )
        return known


class SightSite:
    """A site with links from lines of sight.

    Each drop places its UEs anywhere outdoors in the area.
    """

    def __init__(self, simulation: Simulation, traces: Sequence[xr.Dataset]) -> None:
        assert simulation.system.scene
        self._simulation = simulation
        self._pool = traces[0]
        self._built = next(x for x in traces if x.attrs["part"] == BUILDINGS)
        self._scene = MapGeometry.of(simulation.system.scene, self._built)
        self._ground = MappedGround(simulation, self._scene, LevelCorrection.among(traces))

    def __call__(self, streams: Streams) -> Drop:
        simulation = self._simulation
        return draw_drop(simulation.system, streams, simulation.path_loss_plugins, self._ground)

    def route_spread_ns(self) -> float:
        return expected_spread_ns(self._simulation.system)

    @cached_property
    def _facts(self) -> dict[str, Variable]:
        system = self._simulation.system
        in_sight = self._scene.sees(self._pool["point_position_m"].values, np.array(system.bs.site))
        facts = {"trace_los": Variable("", in_sight.mean(), "1", "share in sight of the BS")}
        facts |= passed_on(self._built, *site_facts(self._built)) | self._ground.correction.facts
        if system.has_other_cells:
            lifted = site_places(self._scene, system)[1].sum()
            facts["trace_sites_lifted"] = Variable("", lifted, "1", "other sites put on a roof")
        return facts | installation_facts(system, self._ground.hop, self._built)

    def facts(self) -> dict[str, Variable]:
        return self._facts
