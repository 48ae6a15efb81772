"""Naming a point of a sweep, as `at` does."""

from collections.abc import Mapping, Sequence
from typing import Any

from rispipe.derived.study import Scenario
from rispipe.errors import InputError, suggest
from rispipe.settings.simulation import Axis, Simulation
from rispipe.study.sweeps import coordinate, coordinate_text


def resolve_at(at: Mapping[str, Any], axes: Sequence[Axis]) -> dict[str, Any]:
    """Key `at` by dimension, with the axes' own values. Raise ValueError with the fix."""
    resolved = {}
    for name, written in at.items():
        axis = next(
            (a for a in axes if name == a.dimension or f".{a.key}".endswith(f".{name}")), None
        )
        if axis is None:
            raise ValueError(f"'{name}' is not swept. {suggest(name, [a.dimension for a in axes])}")
        values = {coordinate_text(value).lower(): value for value in axis.values}
        wanted = str(written).lower()
        if wanted not in values:
            wanted = coordinate_text(coordinate(written, axis.dimension)).lower()
        if wanted not in values:
            raise ValueError(f"{name} is never {wanted}. Choose from: {', '.join(values)}.")
        resolved[axis.dimension] = values[wanted]
    return resolved


def point_index(at: Mapping[str, Any], scenario: Scenario) -> int:
    """Find which of a scenario's simulations `at` names. Raise ValueError with the fix."""
    resolved = resolve_at(at, scenario.axes)
    for axis in scenario.axes:
        if axis.dimension not in resolved:
            example = f"{axis.dimension}: {coordinate_text(axis.values[0])}"
            raise ValueError(f"{axis.dimension} is swept. Pick a value, as in `at: {{{example}}}`.")
    return scenario.point_at(resolved)


def pick_simulation(scenario: Scenario, at: Mapping[str, Any], drop: int) -> Simulation:
    """Return the simulation at one sweep point, which must have the drop asked for."""
    try:
        simulation = scenario.simulations[point_index(at, scenario)]
    except ValueError as error:
        raise InputError(f"at: {error}") from None
    if not 0 <= drop < simulation.drops:
        raise InputError(f"drop: there is no drop {drop}. Choose from 0 to {simulation.drops - 1}.")
    return simulation
