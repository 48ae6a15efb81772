"""How long each operation's pilots are, and which settings must be searched for first."""

import math
from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any

from rispipe.settings.codebook import Codebook
from rispipe.settings.kinds import REPEATER, DeviceKind
from rispipe.settings.operations import (
    CODEBOOK,
    OPERATIONS,
    PATTERNS,
    SECOND_PILOT,
    SUBSURFACE,
    Operation,
    Scheme,
)
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import Device, System

_USUAL_BEAMS = 32
_BLOCKS_PER_SCAN = 20


def deciding_operation(system: System, operation: str) -> Operation:
    """Return the operation whose search decides the pilot length of `operation`.

    That is the first one with the same pilot setting, or the one that the setting names as its
    value.
    """
    key = OPERATIONS[operation].pilot_key
    owner = next(row for row in OPERATIONS.values() if row.pilot_key == key)
    return OPERATIONS.get(attrgetter(key)(system), owner)


def pilot_key(system: System, operation: str) -> str:
    """Name the setting, under `system`, that gives an operation's pilot length."""
    key = deciding_operation(system, operation).pilot_key
    return PATTERNS if key == SUBSURFACE and system.pilots.patterns else key


def pilot_setting(system: System, operation: str) -> Any:
    """Return the repeats, the number of patterns, a sub-surface's (rows, columns), or `auto`."""
    return attrgetter(pilot_key(system, operation))(system)


def pilot_owners(system: System, operation: str) -> list[str]:
    """List the operations whose settings give the training pilot, and any second pilot."""
    is_delayed = OPERATIONS[operation].adapts and system.ris.control_delay_ms > 0
    senders = [operation, SECOND_PILOT] if is_delayed else [operation]
    return [deciding_operation(system, name).name for name in senders]


def searches_needed(system: System, schemes: Iterable[str]) -> list[str]:
    """List the operations whose `auto` pilots these schemes need, in the order to search them."""
    used = {x for name in schemes for x in pilot_owners(system, Scheme.parse(name).operation)}
    auto = (name for name in OPERATIONS if name in used and pilot_setting(system, name) == "auto")
    return sorted(auto, key=lambda name: len(pilot_owners(system, name)))


def usual_repeats(system: System) -> int:
    """Suits most sites, where a search cannot wait for that of the pilots."""
    return max(1, round(math.sqrt(system.radio.samples / system.users.count) / 2))


def usual_codebook(system: System, device: DeviceKind) -> Codebook:
    """Fill in a codebook's `auto` values, so that its beam scan takes little of a block."""
    beams = min(_USUAL_BEAMS, usual_repeats(system))
    room = system.radio.samples // (_BLOCKS_PER_SCAN * system.users.count * beams)
    return system.section_of(device).codebook.settled(beams, max(room, 1))


def with_pilot_settings(system: System, chosen: Mapping[str, Any]) -> System:
    """Replace the pilot setting of each operation in `chosen`."""
    for operation, value in chosen.items():
        system = system.with_setting(OPERATIONS[operation].pilot_key, value)
    return system


def pilot_lengths(system: System, operation: str, devices: Sequence[Device]) -> list[int]:
    """Return the length τp of each pilot. A setting that is still `auto` counts as its shortest."""

    def repeats(owner: str) -> int:
        setting = pilot_setting(system, owner)
        if pilot_key(system, owner) != SUBSURFACE:
            return 1 if setting == "auto" else int(setting)
        area = math.prod(system.ris.largest_patch if setting == "auto" else setting)
        return 1 + sum(device.grid.size // area for device in devices)  # and the direct channel

    owners = pilot_owners(system, operation)[: 2 if devices else 1]
    return [system.users.count * int(repeats(owner)) for owner in owners]


def codebook_of(system: System, operation: str) -> Codebook | None:
    """Return the codebook that an operation scans, if it has one."""
    if operation == CODEBOOK:
        return system.ris.codebook
    repeaters = system.repeaters if OPERATIONS[operation].device == REPEATER else None
    return repeaters.codebook if repeaters and repeaters.has_arrays else None


def scan_length(simulation: Simulation, operation: str) -> int:
    """Return the samples that a beam scan takes from each block.

    In a scan, every UE sends once for each beam of each device, and once more with the devices off.
    """
    codebook = codebook_of(simulation.system, operation)
    device = OPERATIONS[operation].device
    if not (codebook and device and simulation.count_of(device)):
        return 0
    beams, repeats = codebook.pilots
    pilots = repeats * (1 + simulation.count_of(device) * beams)
    return math.ceil(simulation.system.users.count * pilots / codebook.period_blocks)


def subsurface_candidates(system: System, devices: Sequence[Device]) -> list[tuple[int, int]]:
    """List the sub-surface shapes to try, largest first.

    For each area, these are the most nearly square shapes whose pilots leave room for data.
    """
    high, wide = system.ris.largest_patch
    owner = next(name for name, row in OPERATIONS.items() if row.pilot_key == SUBSURFACE)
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
        and sum(pilot_lengths(with_pilot_settings(system, {owner: shape}), owner, devices))
        < system.radio.samples
    ]
