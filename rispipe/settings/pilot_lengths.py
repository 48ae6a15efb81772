"""How long each operation's pilots are, and which settings must be searched for first."""

import math
from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any

from rispipe.settings.operations import OPERATIONS, Operation
from rispipe.settings.schemes import Scheme
from rispipe.settings.system import Device, System


def deciding_operation(system: System, operation: str) -> Operation:
    """The first with the same pilot setting, or the one that this setting names as its value."""
    key = OPERATIONS[operation].pilot_key
    owner = next(row for row in OPERATIONS.values() if row.pilot_key == key)
    return OPERATIONS.get(attrgetter(key)(system), owner)


def pilot_setting(system: System, operation: str) -> Any:
    """Repeats, a sub-surface's (rows, columns), or `auto`."""
    return attrgetter(deciding_operation(system, operation).pilot_key)(system)


def searches_needed(system: System, schemes: Iterable[str]) -> list[str]:
    """The operations whose setting is `auto` and matters to these schemes."""
    used = {deciding_operation(system, Scheme.parse(name).operation).name for name in schemes}
    return [name for name in OPERATIONS if name in used and pilot_setting(system, name) == "auto"]


def with_pilot_settings(system: System, chosen: Mapping[str, Any]) -> System:
    """`system` with the pilot setting of each operation in `chosen` replaced."""
    for operation, value in chosen.items():
        section, key = OPERATIONS[operation].pilot_key.split(".")
        changed = getattr(system, section).model_copy(update={key: value})
        system = system.model_copy(update={section: changed})
    return system


def pilot_length(setting: int | tuple[int, int], users: int, devices: Sequence[Device]) -> int:
    """τp. Training takes one repeat for each sub-surface, and one for the direct channel."""
    if isinstance(setting, int):
        return users * setting
    return users * (1 + sum(device.grid.size // math.prod(setting) for device in devices))


def subsurface_candidates(system: System, devices: Sequence[Device]) -> list[tuple[int, int]]:
    """For each area, the squarest sub-surfaces whose pilots leave room for data, largest first."""
    high, wide = system.ris.largest_patch
    by_area: dict[int, list[tuple[int, int]]] = {}
    for rows in range(1, high + 1):
        for columns in range(1, wide + 1):
            if high % rows == 0 and wide % columns == 0:
                by_area.setdefault(rows * columns, []).append((rows, columns))
    return [
        shape
        for area in sorted(by_area, reverse=True)
        for shape in by_area[area]
        if sum(shape) == min(map(sum, by_area[area]))
        and pilot_length(shape, system.users.count, devices) < system.radio.coherence_samples
    ]
