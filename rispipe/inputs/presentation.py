"""Checking what figures and claims refer to, and filling in their defaults."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from rispipe.errors import suggest
from rispipe.inputs.sweeps import point_index, resolve_at
from rispipe.inputs.tree import KeyPath, Section, locate
from rispipe.settings.presentation import Answer, Claim, Curve, Figure, Ratio, Selection
from rispipe.settings.schemes import Scheme
from rispipe.settings.simulation import Axis
from rispipe.settings.study import Scenario

Chosen = TypeVar("Chosen", bound=Selection)
Compared = TypeVar("Compared", bound=Ratio)

_TESTS = ("above", "below", "about", "between")


def complete_answer(answer: Answer, combiners: Sequence[str], rules: Sequence[str]) -> Answer:
    """Raises ValueError, with the fix, if it names what is not simulated."""
    combiner = answer.combiner or ("rzf" if "rzf" in combiners else combiners[0])
    power = answer.power or ("max-min" if "max-min" in rules else rules[0])
    require("combiner", combiner, combiners)
    require("power rule", power, rules)
    return answer.model_copy(update={"combiner": combiner, "power": power})


def require(kind: str, name: str, available: Sequence[str]) -> None:
    if name not in available:
        raise ValueError(f"the {kind} '{name}' is not simulated. {suggest(name, available)}")


def default_kind(axes: Sequence[Axis], schemes: Sequence[str]) -> str:
    if len(axes) == 2 and len({Scheme.parse(name).operation for name in schemes}) > 1:
        return "decision"
    return "sweep" if axes else "cdf"


def default_curves(axes: Sequence[Axis], schemes: Sequence[str]) -> list[Curve]:
    """A line for each scheme, and for each value of a second swept setting."""
    lines = [{axes[1].dimension: value} for value in axes[1].values] if len(axes) == 2 else [{}]
    return [Curve(scheme=scheme, at=at) for scheme in schemes for at in lines]


def default_figures(scenarios: Mapping[str, Scenario]) -> dict[str, Figure]:
    figures = {}
    for name, scenario in scenarios.items():
        kind = default_kind(scenario.axes, scenario.simulations[0].schemes)
        values = scenario.axes[0].values if kind == "sweep" else ()
        numbers = [value for value in values if not isinstance(value, str)]
        wide = bool(numbers) and 0 < 20 * min(numbers) <= max(numbers)
        figures[f"{name}-{kind}"] = Figure.model_validate(
            {"kind": kind, "scenario": name, "title": name, "x_scale": "log" if wide else "linear"}
        )
    placed = [name for name, each in scenarios.items() if not each.simulations[0].drop_sources]
    if placed:
        figures["deployment"] = Figure(kind="deployment", scenario=placed[0])
    return figures


class PresentationReader:
    """Completes figures and claims, and collects what is wrong with them."""

    def __init__(
        self, scenarios: Mapping[str, Scenario], tree: Section, problems: list[str]
    ) -> None:
        self._scenarios, self._tree, self._problems = scenarios, tree, problems

    def _report(self, path: KeyPath, message: object) -> None:
        self._problems.append(f"{locate(self._tree, path)}: {message}")

    def _scenario_name(self, name: str) -> str:
        name = name or next(iter(self._scenarios))
        require("scenario", name, list(self._scenarios))
        return name

    def _selection(
        self,
        chosen: Chosen,
        path: KeyPath,
        metric: str | None,
        free_axes: int = 0,
        within: str = "",
    ) -> Chosen:
        try:
            name = self._scenario_name(chosen.scenario or within)
            scenario = self._scenarios[name]
            simulation = scenario.simulations[0]
            combiner = chosen.combiner or scenario.answer.combiner
            power = chosen.power or scenario.answer.power
            require("scheme", chosen.scheme, simulation.schemes)
            require("combiner", combiner, simulation.combiners)
            require("power rule", power, simulation.power_control.rules)
            at = resolve_at(chosen.at, scenario.axes)
            if not free_axes:
                point_index(at, scenario.axes)
            elif len(scenario.axes) - len(at) != free_axes:
                raise ValueError(
                    f"a sweep figure needs one free setting, and '{name}' has "
                    f"{len(scenario.axes) - len(at)}. Add a `sweep`, or fix one with `at`."
                )
        except ValueError as error:
            self._report(path, error)
            return chosen
        update = {"scenario": name, "combiner": combiner, "power": power, "at": at}
        update["metric"] = chosen.metric or metric or scenario.answer.shown_by
        if isinstance(chosen, Curve):
            update["statistic"] = chosen.statistic or scenario.answer.statistic
        return chosen.model_copy(update=update)

    def figure(self, key: str, figure: Figure) -> Figure:
        path = ("figures", key)
        try:
            name = self._scenario_name(figure.scenario)
            scenario = self._scenarios[name]
            _check_map(figure, scenario)
        except ValueError as error:
            self._report(path, error)
            return figure
        curves = []
        if figure.kind in ("cdf", "sweep"):
            listed = figure.curves or default_curves(scenario.axes, scenario.simulations[0].schemes)
            curves = [
                self._selection(
                    curve, (*path, "curves", index), figure.metric, figure.kind == "sweep", name
                )
                for index, curve in enumerate(listed)
            ]
        figure = figure.model_copy(update={"scenario": name, "curves": tuple(curves)})
        if figure.kind == "sweep" and not self._problems:
            self._check_horizontal_axis(figure, path)
        return figure

    def _check_horizontal_axis(self, figure: Figure, path: KeyPath) -> None:
        axes = [
            axis
            for curve in figure.curves
            for axis in self._scenarios[curve.scenario].axes
            if axis.dimension not in curve.at
        ]
        values = [value for axis in axes for value in axis.values]
        if len({axis.key for axis in axes}) > 1 or len({isinstance(x, str) for x in values}) > 1:
            self._report(path, "its curves sweep different settings. Draw them in two figures.")
        elif figure.x_scale != "linear" and any(isinstance(x, str) or x <= 0 for x in values):
            self._report((*path, "x_scale"), "needs swept values above 0. Use linear.")

    def _ratio(self, ratio: Compared, path: KeyPath, metric: str | None) -> Compared:
        sides = {
            side: self._selection(getattr(ratio, side), (*path, side), metric)
            for side in ("of", "over")
        }
        return ratio.model_copy(update=sides)

    def claim(self, key: str, claim: Claim, answer: Answer) -> Claim:
        path = ("claims", key)
        if sum(getattr(claim, test) is not None for test in _TESTS) != 1:
            self._report(path, f"needs exactly one test. Give one of: {', '.join(_TESTS)}.")
        second = claim.relative_to and self._ratio(
            claim.relative_to, (*path, "relative_to"), claim.metric
        )
        update = {"statistic": claim.statistic or answer.statistic, "relative_to": second}
        return self._ratio(claim, path, claim.metric).model_copy(update=update)


def _check_map(figure: Figure, scenario: Scenario) -> None:
    simulation = scenario.simulations[0]
    if figure.kind in ("decision", "deployment") and figure.curves:
        raise ValueError(f"a {figure.kind} figure has no curves. Remove them.")
    if figure.kind == "decision" and default_kind(scenario.axes, simulation.schemes) != "decision":
        raise ValueError(
            "a decision map needs a scenario that sweeps two settings and has at least two "
            "operations. Add them, or choose another kind."
        )
    if figure.kind == "deployment" and simulation.drop_sources:
        raise ValueError("drop files hold no positions to map. Choose another scenario.")
