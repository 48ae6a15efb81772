"""The axis of a sweep along which the RISs grow, against repeaters that stay as they are."""

from typing import Any, NamedTuple

import numpy as np

from rispipe.derived.study import Scenario
from rispipe.settings.simulation import Simulation

# What may change with a RIS's size, and still be the same RIS.
_RESIZED = {"system": {"ris": {"rows", "columns", "subsurface", "tile"}, "pilots": True}}


class SizeAxis(NamedTuple):
    dimension: str
    elements: dict[Any, float]  # of one RIS, on average, at each of the axis's values


def _elements(simulation: Simulation) -> float:
    return sum(device.grid.size for device in simulation.devices) / simulation.surfaces


def size_axis(scenario: Scenario, at: dict[str, Any]) -> SizeAxis | None:
    """Return the one axis that `at` leaves free, if it varies the size of the RISs."""
    free = [axis for axis in scenario.axes if axis.dimension not in at]
    if len(free) != 1 or len(free[0].values) < 2:
        return None
    grid = np.arange(len(scenario.simulations)).reshape([len(x.values) for x in scenario.axes])
    chosen = (slice(None) if x in free else x.values.index(at[x.dimension]) for x in scenario.axes)
    along = [scenario.simulations[index] for index in grid[tuple(chosen)]]
    if not all(each.uses_ris and each.system.repeaters for each in along):
        return None
    excluded: Any = _RESIZED
    sizes = list(map(_elements, along))
    rest = {x.model_dump_json(exclude=excluded) for x in along}
    if len(rest) > 1 or len(set(sizes)) < len(sizes):
        return None
    return SizeAxis(free[0].dimension, dict(zip(free[0].values, sizes, strict=True)))
