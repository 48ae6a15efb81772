"""How long each operation's pilots are, and which settings must be searched for first."""

from collections.abc import Iterable, Mapping
from typing import Any

from rispipe.settings.schemes import CONVENTIONAL, LONG_TERM, SHORT_TERM, Scheme
from rispipe.settings.system import Surfaces, System

# The setting that decides each operation's pilot length.
PILOT_SETTING = {
    CONVENTIONAL: ("pilots", "conventional_repeats"),
    SHORT_TERM: ("ris", "subsurface"),
    LONG_TERM: ("pilots", "long_term_repeats"),
}


def deciding_operation(system: System, operation: str) -> str:
    """The operation whose setting gives `operation` its pilot length."""
    borrows = operation == LONG_TERM and system.pilots.long_term_repeats == SHORT_TERM
    return SHORT_TERM if borrows else operation


def pilot_setting(system: System, operation: str) -> Any:
    section, key = PILOT_SETTING[deciding_operation(system, operation)]
    return getattr(getattr(system, section), key)


def searches_needed(system: System, schemes: Iterable[str]) -> list[str]:
    """The operations whose setting is `auto` and matters to these schemes."""
    used = {deciding_operation(system, Scheme.parse(name).operation) for name in schemes}
    return [
        name for name in PILOT_SETTING if name in used and pilot_setting(system, name) == "auto"
    ]


def with_pilot_settings(system: System, chosen: Mapping[str, Any]) -> System:
    """`system` with the pilot setting of each operation in `chosen` replaced."""
    for operation, value in chosen.items():
        section, key = PILOT_SETTING[operation]
        changed = getattr(system, section).model_copy(update={key: value})
        system = system.model_copy(update={section: changed})
    return system


def short_term_repeats(ris: Surfaces, subsurface: tuple[int, int], surfaces: int) -> int:
    """LR + 1."""
    return surfaces * (ris.grid.size // (subsurface[0] * subsurface[1])) + 1


def pilot_length(system: System, operation: str, users: int, surfaces: int) -> int:
    """τp, once no setting is `auto`."""
    setting = pilot_setting(system, operation)
    if deciding_operation(system, operation) == SHORT_TERM:
        return users * short_term_repeats(system.ris, setting, surfaces)
    return users * int(setting)


def subsurface_candidates(system: System, users: int, surfaces: int) -> list[tuple[int, int]]:
    """For each area, the squarest sub-surfaces whose pilots leave room for data, largest first."""
    ris = system.ris
    by_area: dict[int, list[tuple[int, int]]] = {}
    for rows in range(1, ris.rows + 1):
        for columns in range(1, ris.columns + 1):
            if ris.rows % rows == 0 and ris.columns % columns == 0:
                by_area.setdefault(rows * columns, []).append((rows, columns))
    return [
        shape
        for area in sorted(by_area, reverse=True)
        for shape in by_area[area]
        if sum(shape) == min(map(sum, by_area[area]))
        and users * short_term_repeats(ris, shape, surfaces) < system.radio.coherence_samples
    ]
