"""The figures of a study that lists none, and those that a study gets in any case."""

from collections.abc import Iterator, Mapping, Sequence

from rispipe.derived.search_for_places import judging_scheme
from rispipe.derived.size_axis import size_axis
from rispipe.derived.study import Scenario
from rispipe.settings.kinds import DEVICE_KINDS
from rispipe.settings.metrics import THROUGHPUT
from rispipe.settings.operations import Scheme, has_ladder, schemes_by_operation
from rispipe.settings.presentation import Curve, Figure
from rispipe.settings.simulation import Axis
from rispipe.settings.units import unit_of


def default_kind(axes: Sequence[Axis], schemes: Sequence[str]) -> str:
    if len(axes) == 2 and len({Scheme.parse(name).operation for name in schemes}) > 1:
        return "decision"
    return "sweep" if axes else "cdf"


def default_curves(axes: Sequence[Axis], schemes: Sequence[str]) -> list[Curve]:
    """Make a curve for each scheme, and for each value of a second swept setting."""
    lines = [{axes[1].dimension: value} for value in axes[1].values] if len(axes) == 2 else [{}]
    return [Curve(scheme=scheme, at=at) for scheme in schemes for at in lines]


def _moves_a_ris(scenario: Scenario) -> bool:
    sites = {tuple(each.system.ris.sites) for each in scenario.simulations}
    return len(scenario.axes) == 1 and len(sites) > 1 and len(set(map(len, sites))) == 1


def default_figures(scenarios: Mapping[str, Scenario]) -> dict[str, Figure]:
    figures: dict[str, dict[str, str | None]] = {}
    for name, scenario in scenarios.items():
        first = scenario.simulations[0]
        kind = default_kind(scenario.axes, first.schemes)
        values = scenario.axes[0].values if kind == "sweep" else ()
        numbers = [value for value in values if not isinstance(value, str)]
        wide = bool(numbers) and 0 < 20 * min(numbers) <= max(numbers)
        wide = wide and not unit_of(scenario.axes[0].dimension).startswith("dB")
        common = {"scenario": name, "title": name}
        figures[f"{name}-{kind}"] = {"kind": kind, "x_scale": "log" if wide else "linear", **common}
        if size_axis(scenario, {}):
            figures[f"{name}-break-even"] = {"kind": "break-even", **common}
        if _moves_a_ris(scenario):
            figures[f"{name}-ranking"] = {"kind": "ranking", **common}
        if _moves_a_ris(scenario) or (first.system.scene and not scenario.axes):
            shown = {"kind": "coverage", "metric": scenario.answer.judged.measure, **common}
            figures[f"{name}-coverage"] = shown
        if scenario.has_map and not scenario.axes:
            del figures[f"{name}-coverage"]
            for operation, (scheme, *_) in schemes_by_operation(first.schemes).items():
                figures[f"{name}-{operation}"] = shown | {"metric": THROUGHPUT, "scheme": scheme}
    placed = [name for name, each in scenarios.items() if not each.simulations[0].drop_sources]
    if placed:
        figures["deployment"] = {"kind": "deployment", "scenario": placed[0]}
    return {key: Figure.model_validate(keys) for key, keys in figures.items()}


def _needed(scenario: Scenario) -> Iterator[tuple[str, Figure]]:
    if scenario.has_map:
        yield "cell", Figure(kind="cell")
    if scenario.has_cases:
        yield "what-if", Figure(kind="what-if")
    if scenario.simulations[0].drive_source:
        yield "error-before", Figure(kind="drive-test", fitted=False)
        yield "error-after", Figure(kind="drive-test")
    if scenario.simulations[0].system.has_other_cells:
        yield "cells", Figure(kind="deployment")
    if has_ladder(schemes_by_operation(scenario.simulations[0].schemes)):
        yield "ladder", Figure(kind="ladder")
    for kind in DEVICE_KINDS:
        if placing := [x for x in scenario.simulations if kind in x.system.placed_kinds]:
            scheme = judging_scheme(placing[0], kind)
            yield kind.search.replace("_", "-"), Figure(kind="placement", scheme=scheme)


def _subject(figure: Figure, scenario: Scenario | None) -> object:
    """Return what tells two figures of one kind and scenario apart."""
    if scenario and figure.kind == "placement":
        return scenario.placed_kind_of(figure)
    return figure.fitted


def with_needed_figures(
    figures: dict[str, Figure], scenarios: Mapping[str, Scenario]
) -> dict[str, Figure]:
    """Cases, ladders, drive tests, other cells and searches get theirs, whichever are listed."""
    first = next(iter(scenarios))
    listed = {
        (x.scenario or first, x.kind, _subject(x, scenarios.get(x.scenario or first)))
        for x in figures.values()
    }
    needed = {
        f"{name}-{ending}": figure.model_copy(update={"scenario": name})
        for name, scenario in scenarios.items()
        for ending, figure in _needed(scenario)
        if (name, figure.kind, _subject(figure, scenario)) not in listed
    }
    every = figures | {key: figure for key, figure in needed.items() if key not in figures}
    return dict(sorted(every.items(), key=lambda item: item[1].kind != "cell"))
