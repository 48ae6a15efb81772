"""Sweeps: the settings to vary, or axes of the user's own whose points each set several."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from rispipe.derived.result_names import is_taken
from rispipe.errors import InputError
from rispipe.reading.tree import Items, Origin, Section, merge, nested
from rispipe.reading.unknown_keys import fix_for
from rispipe.reading.validation import dotted_keys, validate
from rispipe.settings.fields import ANY_CASE, INTEGER, Settings, composed, parse_number
from rispipe.settings.simulation import Axis, Simulation, SimulationKeys
from rispipe.settings.units import other_form, split_value
from rispipe.sites.coordinates import CONVERTED

MAX_AXES = 2
MAX_POINTS = 1024
# These are dimensions of every result already.
_DIMENSIONS = ("schemes", "combiners", "power_control.rules")
# The last word of these already names something else in the results.
_ENDING_TAKEN = ("system.ris.tile", "tuning.drops", "tuning.realizations", "tuning.metric")
# The variables of `se.nc` that are named as the end of a key is.
_VARIABLES = ("amplifier_gain_db",)
# A study has these only if it writes them.
_OPTIONAL_SECTIONS = ("scene", "measurements", "neighbours", "repeaters", "amplifier", "placement")
_PARAMETERS = "parameters"  # whose keys are the user's own
_OWN_AXIS = "For an axis of your own, write `NAME: {VALUE: {KEY: …}, …}`."


class _Steps(Settings):
    steps: Annotated[int, Field(ge=2, le=1024), INTEGER]
    scale: Annotated[Literal["linear", "log", "logarithmic"], ANY_CASE] = "linear"


def is_range(value: object) -> bool:
    return isinstance(value, Section) and bool({"from", "to", "steps"} & value.keys())


def range_values(written: Section, key: str) -> Items:
    """Return `steps` values that include both ends. Ends in one unit are spaced in that unit."""
    problems = [
        f"{written.origin}: has no `{name}`. Write a range as {{from: 1, to: 9, steps: 5}}."
        for name in ("from", "to", "steps")
        if not isinstance(written.get(name), str)
    ]
    if problems:
        raise InputError(*problems[:1])
    spacing = validate(
        _Steps, written.only([x for x in written if x not in ("from", "to")]), problems
    )
    (first, unit), (last, other_unit) = (
        split_value(written[end].strip()) for end in ("from", "to")
    )
    if unit != other_unit:
        if not (unit and other_unit):
            problems.append(f"{written.origin}: only one end has a unit. Give both theirs.")
        first = written["from"]
        last = written["to"]
        unit = ""
    try:
        ends = parse_number(first, key), parse_number(last, key)
    except ValueError as error:
        raise InputError(*problems, f"{written.origin}: {error}.") from None
    if spacing.scale != "linear" and min(ends) <= 0:
        problems.append(f"{written.origin}: a log scale needs both ends above 0. Use linear.")
    if problems:
        raise InputError(*problems)
    values = Items()
    for value in (np.linspace if spacing.scale == "linear" else np.geomspace)(*ends, spacing.steps):
        values.put(f"{value:.12g} {unit}".strip(), written.origin)
    return values


class Swept(NamedTuple):
    """One axis, as it was written."""

    key: str  # a dotted setting, or the name of the user's own axis
    values: Items
    points: list[Section]  # what each value sets
    is_own: bool = False

    @property
    def settings(self) -> set[str]:
        return {key for point in self.points for key, _, _ in point.leaves()}


@cache
def _settings() -> list[str]:
    return [key for key in dotted_keys(SimulationKeys) if key not in (*_DIMENSIONS, _PARAMETERS)]


def _is_in(study: Section, key: str) -> bool:
    """Tell whether the study has every optional section that holds the key."""
    *sections, _ = key.split(".")
    for name in sections:
        if name in _OPTIONAL_SECTIONS and study.get(name) is None:
            return False
        study = study.section(name)
    return True


def _setting(written: str, origin: Origin, study: Section, advice: str = "") -> str:
    """Find a setting by its key, or by any ending that names only one of the study's settings."""
    if written.startswith(f"{_PARAMETERS}."):
        return written
    keys = [*_settings(), *(f"{_PARAMETERS}.{name}" for name in study.section(_PARAMETERS))]
    matches = [key for key in keys if f".{key}".endswith(f".{written}")]
    matches = [key for key in matches if _is_in(study, key)] or matches
    if written in matches or len(matches) == 1:
        return written if written in matches else matches[0]
    if written in _DIMENSIONS:
        raise InputError(f"{origin}: is a dimension already. List its values at the top level.")
    if matches:
        raise InputError(f"{origin}: is ambiguous. Write one of {', '.join(matches)}.")
    *section, last = written.split(".")
    inside = ".".join(["", *section, ""])
    beside = [key.rpartition(".")[2] for key in _settings() if inside in f".{key}"]
    fix = fix_for(last, section if beside else [], list(dict.fromkeys(beside)), _settings())
    raise InputError(f"{origin}: is not a setting. {fix} {advice}".strip())


def _is_own_axis(name: str, value: Any) -> bool:
    """Nested settings, such as `radio: {max_power_mw: …}`, are sections too."""
    if not isinstance(value, Section) or is_range(value) or name == _PARAMETERS:
        return False
    return not any(f".{name}.{x}." in f".{key}." for x in value for key in _settings()) and all(
        isinstance(point, Section | None) for point in value.values()
    )


def settings_in(point: Section, study: Section) -> Section:
    """Return what a sweep point sets, with each key in full."""
    keys = [
        nested(_setting(key, origin, study), value, origin) for key, value, origin in point.leaves()
    ]
    return reduce(merge, keys, Section(point.origin))


def _own_axis(name: str, written: Section, origin: Origin, study: Section) -> Swept:
    if not re.fullmatch(r"[^\W\d_]\w{0,63}", name) or is_taken(name):
        raise InputError(
            f"{origin}: cannot name an axis. Use letters, digits and _, in a word that the "
            "results do not use already, such as `site` or `distance_m`."
        )
    values = Items()
    points = []
    for label in written:
        values.put(label, written.origins[label])
        points.append(settings_in(written.section(label), study))
    if not any(points):
        raise InputError(f"{origin}: sets nothing. {_OWN_AXIS}")
    return Swept(name, values, points, is_own=True)


def _listed(section: Section, prefix: str = "") -> Iterator[tuple[str, Any, Origin]]:
    for name, value in section.items():
        if isinstance(value, Section) and not is_range(value):
            yield from _listed(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value, section.origins[name]


def _axes_under(name: str, study: Section) -> Iterator[Swept]:
    sweep = study.section("sweep")
    if _is_own_axis(name, sweep[name]):
        yield _own_axis(name, sweep[name], sweep.origins[name], study)
        return
    for written, value, origin in _listed(sweep.only([name])):
        key = _setting(written, origin, study, _OWN_AXIS)
        values = range_values(value, key) if is_range(value) else value
        if not isinstance(values, Items) or not values:
            raise InputError(f"{origin}: has no list of values. Write them as in [1, 2, 4].")
        yield Swept(
            key, values, [nested(key, *x) for x in zip(values, values.origins, strict=True)]
        )


def read_sweep(study: Section) -> list[Swept]:
    sweep = study.section("sweep")
    swept: list[Swept] = []
    problems: list[str] = []
    for name in sweep:
        try:
            for axis in _axes_under(name, study):
                own = axis.settings | set(map(other_form, axis.settings))
                for key in sorted(own & {x for other in swept for x in other.settings}):
                    raise InputError(f"{sweep.origins[name]}: {key} is swept twice. Remove one.")
                swept.append(axis)
        except InputError as error:
            problems += error.problems
    points = math.prod(len(axis.values) for axis in swept)
    if len(swept) > MAX_AXES:
        problems.append(f"{sweep.origin}: sweeps over {MAX_AXES} settings. Use scenarios for more.")
    elif points > MAX_POINTS:
        problems.append(
            f"{sweep.origin}: has {points} points. Use at most the limit, {MAX_POINTS}."
        )
    if problems:
        raise InputError(*problems)
    return swept


def sweep_points(base: Section, swept: Sequence[Swept]) -> list[Section]:
    """Return `base` at each point of the grid, with the last axis running fastest."""
    return [reduce(merge, point, base) for point in itertools.product(*(x.points for x in swept))]


def coordinate(value: Any, key: str = "") -> int | float | str:
    """Convert a value to a coordinate: a number in the unit of `key`, or text such as `4x4`."""
    if isinstance(value, tuple | list):
        inner = "x" if value and not isinstance(value[0], tuple | list) else " "
        return inner.join(coordinate_text(coordinate(item, key)) for item in value) or "none"
    try:
        return parse_number(value, key)
    except ValueError:
        return composed(str(value))


def coordinate_text(value: int | float | str) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def _is_unused(key: str, simulations: Sequence[Simulation]) -> bool:
    section: Any = simulations[0]
    for name in key.split(".")[:-1]:
        section = getattr(section, name, None)
    return section is None


def sweep_axes(swept: Sequence[Swept], simulations: Sequence[Simulation]) -> tuple[Axis, ...]:
    """Return the axes, with each value as its setting's type has read it."""
    axes: list[Axis] = []
    endings = [axis.key.rpartition(".")[2] for axis in swept]
    for index, (key, written, _, is_own) in enumerate(swept):
        stride = math.prod(len(later.values) for later in swept[index + 1 :])
        along = simulations[::stride][: len(written)]
        is_parameter = key.startswith(f"{_PARAMETERS}.")
        is_read = not (is_own or is_parameter or key.endswith("_file") or _is_unused(key, along))
        is_read &= key.removeprefix("system.") not in CONVERTED
        read = (reduce(getattr, key.split("."), simulation) for simulation in along)
        values = [coordinate(x, key) for x in (read if is_read else written)]
        if any(isinstance(value, str) for value in values):
            values = list(written if is_own else map(coordinate_text, values))
        for position, value in enumerate(values):
            if value in values[:position]:
                raise InputError(f"{written.origins[position]}: is listed twice. Remove one.")
        distinct = endings.count(endings[index]) == 1 and key not in _ENDING_TAKEN
        distinct &= not (is_parameter and is_taken(endings[index]))
        dimension = endings[index] if distinct else "_".join(key.split(".")[-2:])
        axis = Axis(key=key, dimension=dimension, values=tuple(values))
        taken = {*_VARIABLES, *(earlier.dimension for earlier in axes)}
        axes.append(axis.model_copy(update={"dimension": axis.name_beside(taken)}))
    return tuple(axes)
