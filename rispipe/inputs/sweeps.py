"""Sweeps: the settings to vary, and how a point on their grid is named."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

from rispipe.errors import InputError, suggest
from rispipe.inputs.tree import Items, Section, merge, nested
from rispipe.inputs.validation import dotted_keys
from rispipe.settings.fields import parse_number
from rispipe.settings.simulation import Axis, Simulation, SimulationKeys
from rispipe.settings.study import Scenario

MAX_AXES = 2
MAX_POINTS = 1024

# These are dimensions of every result already.
_DIMENSIONS = ("schemes", "combiners", "power_control.rules")
# The last word of these already names something else in the results.
_ENDING_TAKEN = ("system.ris.tile", "tuning.drops", "tuning.realizations")


class SweptKey(NamedTuple):
    key: str
    values: Items


def read_sweep(sweep: Section) -> list[SweptKey]:
    """The swept settings. A key may be cut down to any ending that names one setting."""
    settings = [key for key in dotted_keys(SimulationKeys) if key not in _DIMENSIONS]
    swept, problems = list[SweptKey](), list[str]()
    for written, values, origin in sweep.leaves():
        matches = [key for key in settings if f".{key}".endswith(f".{written}")]
        matches = [written] if written in matches else matches
        if written in _DIMENSIONS:
            problems.append(f"{origin}: is a dimension already. List its values outside `sweep`.")
        elif not matches:
            parts = len(written.split("."))
            endings = dict.fromkeys(".".join(key.split(".")[-parts:]) for key in settings)
            problems.append(f"{origin}: is not a setting. {suggest(written, endings)}")
        elif len(matches) > 1:
            problems.append(f"{origin}: is ambiguous. Write one of {', '.join(matches)}.")
        elif not isinstance(values, Items) or not values:
            problems.append(f"{origin}: has no list of values. Write them as in [1, 2, 4].")
        elif matches[0] in [other.key for other in swept]:
            problems.append(f"{origin}: is swept twice. Remove one.")
        else:
            swept.append(SweptKey(matches[0], values))
    points = math.prod(len(values) for _, values in swept)
    if len(swept) > MAX_AXES:
        problems.append(f"{sweep.origin}: sweeps over {MAX_AXES} settings. Use scenarios for more.")
    elif points > MAX_POINTS:
        problems.append(
            f"{sweep.origin}: has {points} points. Use at most the limit, {MAX_POINTS}."
        )
    if problems:
        raise InputError(*problems)
    return swept


def sweep_points(base: Section, swept: Sequence[SweptKey]) -> list[Section]:
    """`base` at each point of the grid, the last setting running fastest."""
    overrides = [
        [nested(key, *pair) for pair in zip(values, values.origins, strict=True)]
        for key, values in swept
    ]
    return [reduce(merge, point, base) for point in itertools.product(*overrides)]


def coordinate(value: Any) -> int | float | str:
    """A setting's value as a coordinate: a number, or text such as `4x4`."""
    if isinstance(value, tuple | list):
        inner = "x" if value and not isinstance(value[0], tuple | list) else " "
        return inner.join(_text(coordinate(item)) for item in value) or "none"
    try:
        return parse_number(value)
    except ValueError:
        return str(value)


def _text(value: int | float | str) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def sweep_axes(swept: Sequence[SweptKey], simulations: Sequence[Simulation]) -> tuple[Axis, ...]:
    """The axes, with each value as the setting's own type read it."""
    axes = []
    endings = [key.rpartition(".")[2] for key, _ in swept]
    for index, (key, written) in enumerate(swept):
        stride = math.prod(len(later.values) for later in swept[index + 1 :])
        along = simulations[::stride][: len(written)]
        read = [reduce(getattr, key.split("."), simulation) for simulation in along]
        values = [coordinate(value) for value in (written if key.endswith("_file") else read)]
        if any(isinstance(value, str) for value in values):
            values = [_text(value) for value in values]
        for position, value in enumerate(values):
            if value in values[:position]:
                raise InputError(f"{written.origins[position]}: is listed twice. Remove one.")
        distinct = endings.count(endings[index]) == 1 and key not in _ENDING_TAKEN
        dimension = endings[index] if distinct else "_".join(key.split(".")[-2:])
        axes.append(Axis(key=key, dimension=dimension, values=tuple(values)))
    return tuple(axes)


def resolve_at(at: Mapping[str, Any], axes: Sequence[Axis]) -> dict[str, Any]:
    """`at` keyed by dimension, with the axes' own values. Raises ValueError with the fix."""
    resolved = {}
    for name, written in at.items():
        axis = next((a for a in axes if name == a.dimension or a.key.endswith(f".{name}")), None)
        if axis is None:
            raise ValueError(f"'{name}' is not swept. {suggest(name, [a.dimension for a in axes])}")
        values = {_text(value).lower(): value for value in axis.values}
        wanted = _text(coordinate(written)).lower()
        if wanted not in values:
            raise ValueError(f"{name} is never {wanted}. Choose from: {', '.join(values)}.")
        resolved[axis.dimension] = values[wanted]
    return resolved


def point_index(at: Mapping[str, Any], axes: Sequence[Axis]) -> int:
    """Which of a scenario's simulations `at` names. Raises ValueError with the fix."""
    resolved, index = resolve_at(at, axes), 0
    for axis in axes:
        if axis.dimension not in resolved:
            example = f"{axis.dimension}: {_text(axis.values[0])}"
            raise ValueError(f"{axis.dimension} is swept. Pick a value, as in `at: {{{example}}}`.")
        index = index * len(axis.values) + axis.values.index(resolved[axis.dimension])
    return index


def pick_simulation(scenario: Scenario, at: Mapping[str, Any], drop: int) -> Simulation:
    """The simulation at one sweep point, which must have the drop asked for."""
    try:
        simulation = scenario.simulations[point_index(at, scenario.axes)]
    except ValueError as error:
        raise InputError(f"at: {error}") from None
    if not 0 <= drop < simulation.drops:
        raise InputError(f"drop: there is no drop {drop}. Choose from 0 to {simulation.drops - 1}.")
    return simulation
