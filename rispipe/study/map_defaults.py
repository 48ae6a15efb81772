"""The defaults of a study on a map of buildings, where the paper's layout would mean nothing."""

from typing import Any

import numpy as np

from rispipe.checks.assumed import AREA_KEYS, stated_keys
from rispipe.reading.findings import Finding, finding
from rispipe.reading.tree import Section
from rispipe.settings.amplifiers import Repeaters
from rispipe.settings.placement import Placement
from rispipe.settings.presentation import Style
from rispipe.settings.propagation import Propagation
from rispipe.settings.simulation import Simulation, Tuning
from rispipe.settings.system import Users
from rispipe.settings.views import with_values
from rispipe.sites.coordinates import Projection
from rispipe.sites.survey import misplaced

MAP_SCHEMES = ("conventional/lmmse", "long-term/lmmse/joint", "repeater/lmmse")
# A search among shadowed UEs needs about so many, however few are in a drop.
_SEARCH_UES = 32
_MAP_STYLE = {"width_in": 6.0, "height_in": 4.0, "font_size_pt": 10.0, "dpi": 150}


def with_map_defaults(simulation: Simulation, tree: Section) -> Simulation:
    """Compare nothing, a RIS and a repeater, each on a wall that a search finds."""
    system = simulation.system
    if not (system.scene and system.scene.buildings):
        return simulation
    stated = stated_keys(tree)
    values: dict[str, Any] = {}
    if "schemes" not in tree:
        values["schemes"] = MAP_SCHEMES
    # Coverage is a matter of each place, so one UE at a time has the whole band.
    is_counted = "users.count" in stated or system.users.positions_m or system.users.weights
    count = system.users.count if is_counted else 1
    values["system.users.count"] = count
    if "drops" not in tree.section("tuning"):
        values["tuning.drops"] = max(Tuning().drops, _SEARCH_UES // count)
    # These replace the values of `paper-model`, which has no carrier and UEs on the ground.
    if "propagation.model" not in stated:
        values["system.propagation.model"] = Propagation().model
    if "users.height_m" not in stated:
        values["system.users.height_m"] = Users().height_m
    if stated.isdisjoint(["ris.positions_m", "ris.placement"]):
        values["system.ris.placement"] = Placement()
        if stated.isdisjoint(["repeaters.positions_m", "repeaters.placement"]):
            repeaters = system.repeaters or Repeaters()
            values["system.repeaters"] = with_values(repeaters, {"placement": Placement()})
    return with_values(simulation, values)


def map_style(style: Style) -> Style:
    """Make the figures large enough for a town, unless the study gives their size."""
    is_sized = not style.model_fields_set.isdisjoint(["width_in", "height_in"])
    return (
        style
        if is_sized
        else style.model_copy(update=_MAP_STYLE | style.model_dump(exclude_unset=True))
    )


class FoundAreas:
    """Finds the UE area once for each map and BS, so that all of a study's points share it."""

    def __init__(self, threshold_dbm: float) -> None:
        self._threshold_dbm = threshold_dbm
        self._found: dict[object, tuple[dict[str, Any], list[Finding]]] = {}

    def __call__(self, simulation: Simulation, tree: Section) -> tuple[Simulation, list[Finding]]:
        scene, bs = simulation.system.scene, simulation.system.bs
        if not (scene and scene.buildings) or not stated_keys(tree).isdisjoint(AREA_KEYS.split()):
            return simulation, []
        key = simulation.scene_digest, simulation.globe, bs.site[:2]
        if key not in self._found:
            self._found[key] = self._find(simulation)
        values, findings = self._found[key]
        return with_values(simulation, values), findings

    def _find(self, simulation: Simulation) -> tuple[dict[str, Any], list[Finding]]:
        from rispipe.sites.buildings.town import Town  # these are slow to load
        from rispipe.sites.sight.cell import reach_of
        from rispipe.sites.sight.holes import worst_hole

        system, globe = simulation.system, simulation.globe
        assert system.scene
        assert globe
        town = Town.of(
            system.scene, Projection(globe.crs, globe.origin_deg), simulation.scene_digest
        )
        scene = town.within(system.scene, np.array([reach_of(system)]))
        bs = np.array([system.bs.site])
        if wrong := list(misplaced(scene, "bs", bs, scene.ground(bs))):
            return {}, wrong
        if not (area := worst_hole(scene, simulation, self._threshold_dbm)):
            message = (
                "our cell is the strongest at hardly any open place of this map, so it has no "
                "coverage hole to study. Check the BS's position and bearing, or give "
                "users.area_deg."
            )
            return {}, [finding("scene.buildings", message)]
        return {"system.users.area_m": area.corners_m, "found_area": area.text}, []
