"""How a trace's points are cut into groups. A drop takes all its UEs from one group.

Drops that share points are not independent, but the groups are, so intervals resample those.
"""

import math

from rispipe.settings.system import System

_POINTS_PER_UE = 1.5
# Beyond so many, another cell's UEs share points, which saves tracing and hardly changes their sum.
_MOST_POINTS_IN_A_CELL = 4
_USUAL_GROUPS = 10
_FEWEST_POINTS_IN_A_CELL = 30


def pool_group_size(system: System) -> int:
    """Return how many points of our UE area are in one group."""
    return math.ceil(_POINTS_PER_UE * system.users.count)


def cell_group_size(system: System) -> int:
    """Return how many points of each other cell are in one group."""
    return min(system.users.count, _MOST_POINTS_IN_A_CELL)


def cell_points(system: System) -> int:
    """Return how many points are traced in each other cell."""
    assert system.neighbours
    given = system.neighbours.points
    return given or max(_USUAL_GROUPS * cell_group_size(system), _FEWEST_POINTS_IN_A_CELL)


def points_for(groups: int, system: System) -> dict[str, int]:
    """Return the settings that are too low for so many groups, with the values that they need."""
    needed = {}
    if system.scene and system.has_paths and system.users.positions_m is None:
        needed["scene.points"] = groups * pool_group_size(system), system.scene.points
    if system.has_paths and system.has_other_cells:
        needed["neighbours.points"] = groups * cell_group_size(system), cell_points(system)
    return {key: count for key, (count, given) in needed.items() if given < count}
