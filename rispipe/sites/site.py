"""What the stages ask of a site, and which kind a simulation has."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import xarray as xr

from rispipe.derived.auto_settings import FILES_FOR_DELAYS
from rispipe.derived.what_if import DIRECT_LINK_DOUBT_DB
from rispipe.propagation.delays import expected_spread_ns, route_spread_ns, with_delays
from rispipe.propagation.devices import (
    with_aimed_antennas,
    with_devices_of,
)
from rispipe.propagation.geometry import draw_drop
from rispipe.propagation.links import Drop
from rispipe.settings.kinds import CELL_UE, UE_BS
from rispipe.settings.simulation import Simulation
from rispipe.sites.drop_files import load_drop
from rispipe.sites.sight.site import SightSite
from rispipe.sites.traced_site import TracedSite
from rispipe.storage.datasets import Variable
from rispipe.streams import Streams


class Site(Protocol):
    def __call__(self, streams: Streams) -> Drop:
        """Return the drop that `streams` belongs to."""

    def route_spread_ns(self) -> float:
        """Return the delay spread between a UE's routes to the BS."""

    def facts(self) -> dict[str, Variable]:
        """Single numbers about the site, which every later stage passes on."""


@dataclass(frozen=True)
class _DrawnSite:
    simulation: Simulation

    def __call__(self, streams: Streams) -> Drop:
        drop = self._drop(streams)
        if not self.simulation.direct_link_shift:
            return drop
        shift_db = self.simulation.direct_link_shift * DIRECT_LINK_DOUBT_DB
        direct = {kind: drop.links[kind] for kind in (UE_BS, CELL_UE) if kind in drop.links}
        return drop.with_links(
            {kind: replace(own, gain_db=own.gain_db + shift_db) for kind, own in direct.items()}
        )

    def _drop(self, streams: Streams) -> Drop:
        return draw_drop(self.simulation.system, streams, self.simulation.path_loss_plugins)

    def route_spread_ns(self) -> float:
        return expected_spread_ns(self.simulation.system)

    def facts(self) -> dict[str, Variable]:
        return {}


class _FiledSite(_DrawnSite):
    def _drop(self, streams: Streams) -> Drop:
        simulation = self.simulation
        source = simulation.drop_sources[streams.drop - simulation.first_source]
        drop = load_drop(source, *simulation.drop_padding)
        drop = with_delays(drop, simulation.system.propagation, streams)
        return with_aimed_antennas(with_devices_of(simulation.system, drop))

    def route_spread_ns(self) -> float:
        files = len(self.simulation.drop_sources[:FILES_FOR_DELAYS])
        return route_spread_ns(self(Streams(self.simulation.seed, x)) for x in range(files))


def site_of(simulation: Simulation, traces: Sequence[xr.Dataset] = ()) -> Site:
    """Build a simulation's site from its `trace` stage, with the pool first, and any drive test."""
    if scene := simulation.system.scene:
        return (TracedSite if scene.has_paths else SightSite)(simulation, traces)
    return _FiledSite(simulation) if simulation.drop_sources else _DrawnSite(simulation)
