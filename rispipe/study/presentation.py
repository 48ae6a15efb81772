"""Checking what figures and claims refer to, and filling in their defaults."""

from collections.abc import Container, Iterator, Mapping
from typing import TypeVar

from rispipe.derived.study import Scenario
from rispipe.errors import InputError
from rispipe.reading.series import read_series
from rispipe.reading.tree import KeyPath, Section, locate
from rispipe.settings.metrics import BOUND, MEASURE_NAMES, NMSE_CASCADED, OUTAGE, Quantity
from rispipe.settings.operations import OPERATIONS, Scheme
from rispipe.settings.presentation import (
    Answer,
    Claim,
    Curve,
    Figure,
    Overlay,
    Ratio,
    Selection,
    statistic_for,
)
from rispipe.study.answers import check_quantity, require
from rispipe.study.figure_rules import checked_curves
from rispipe.study.named_files import metric_names
from rispipe.study.sweep_points import point_index, resolve_at

Chosen = TypeVar("Chosen", bound=Selection)
Compared = TypeVar("Compared", bound=Ratio)

_TESTS = ("above", "below", "about", "between")


class PresentationReader:
    """Completes figures and claims, and collects what is wrong with them."""

    def __init__(
        self, scenarios: Mapping[str, Scenario], tree: Section, problems: list[str]
    ) -> None:
        self._scenarios = scenarios
        self._tree = tree
        self._problems = problems

    def _report(self, path: KeyPath, message: object) -> None:
        self._problems.append(f"{locate(self._tree, path)}: {message}")

    def _scenario_name(self, name: str) -> str:
        name = name or next(iter(self._scenarios))
        require("scenario", name, list(self._scenarios))
        return name

    def _quantity(
        self, written: Quantity, path: KeyPath, outer: Quantity, scenario: Scenario
    ) -> Quantity:
        known = metric_names(scenario.simulations[0].metric_plugins)
        try:
            check_quantity(written, getattr(written, "statistic", None), outer, known)
        except ValueError as error:
            self._report((*path, "metric"), error)
        return written.under(outer)

    def _selection(
        self,
        chosen: Chosen,
        path: KeyPath,
        outer: Quantity,
        within: Figure,
        free_axes: Container[int],
    ) -> Chosen:
        """Fill in a selection from `outer` and `within`, and then from the answer."""
        try:
            name = self._scenario_name(chosen.scenario or within.scenario)
            scenario = self._scenarios[name]
            simulation = scenario.simulations[0]
            answer = scenario.answer
            combiner = chosen.combiner or within.combiner or answer.combiner
            power = chosen.power or within.power or answer.power
            require("scheme", chosen.scheme, simulation.schemes)
            require("combiner", combiner, simulation.combiners)
            require("power rule", power, simulation.power_control.rules)
            at = resolve_at(within.at, scenario.axes) | resolve_at(chosen.at, scenario.axes)
            if (free := len(scenario.axes) - len(at)) not in free_axes:
                if 0 in free_axes:
                    point_index(at, scenario)
                raise ValueError(
                    f"a {within.kind} figure needs one free setting, and '{name}' has {free}. "
                    "Add a `sweep`, or fix one with `at`."
                )
        except ValueError as error:
            self._report(path, error)
            return chosen
        quantity = self._quantity(chosen, path, outer, scenario)
        update = {"scenario": name, "combiner": combiner, "power": power, "at": at}
        if isinstance(chosen, Curve):
            named = chosen.statistic or within.statistic or answer.statistic
            update["statistic"] = statistic_for(quantity, named)
        return chosen.model_copy(update=update | quantity.model_dump())

    def _overlays(self, figure: Figure, path: KeyPath) -> Iterator[Overlay]:
        """Put the points of each file in its place, as an entry for each series."""
        for index, overlay in enumerate(figure.overlays):
            if not overlay.file:
                yield overlay
                continue
            file = locate(self._tree, (*path, "overlays", index)).resolve(overlay.file)
            try:
                series = read_series(file, overlay.x, overlay.y)
            except InputError as error:
                self._problems += error.problems
                continue
            for heading, points in series.items():
                parts = overlay.label, heading * (len(series) > 1 or not overlay.label)
                label = ", ".join(filter(None, parts))
                yield overlay.model_copy(update={"file": "", "label": label, "points": points})

    def _completed(self, figure: Figure, path: KeyPath, scenario: Scenario) -> Figure:
        update: dict[str, object] = {"overlays": tuple(self._overlays(figure, path))}
        if figure.names == "auto":
            is_textbook = not any(x.describes_a_site for x in scenario.simulations)
            update["names"] = (
                "short" if is_textbook and figure.traits.curves == "listed" else "plain"
            )
        if figure.traits.shows_one_drop:
            update["at"] = resolve_at(figure.at, scenario.axes)
        return figure.model_copy(update=update)

    def figure(self, key: str, figure: Figure) -> Figure:
        path = ("figures", key)
        try:
            name = self._scenario_name(figure.scenario)
            scenario = self._scenarios[name]
            figure = self._completed(figure, path, scenario)
            listed = checked_curves(figure, scenario)
            _check_mathematics(figure)
            _check_colours(figure)
        except ValueError as error:
            self._report(path, error)
            return figure
        answer = scenario.answer
        within = figure.model_copy(update={"scenario": name})
        kind = figure.traits
        inherited = answer.shown if kind.follows_shown_measure else answer.judged
        if inherited.metric == OUTAGE == kind.refused_metric[0]:
            inherited = Quantity.per_ue(inherited.measure)
        outer = self._quantity(figure, path, inherited, scenario)
        even = {"full", "equal"} & set(scenario.simulations[0].power_control.rules)
        if kind.prefers_equal_power and even and not figure.power:
            within = within.model_copy(update={"power": max(even)})
        if outer.metric == NMSE_CASCADED and not figure.curves:  # which no other scheme estimates
            listed = [
                x for x in listed if OPERATIONS[Scheme.parse(x.scheme).operation].adapts
            ] or listed
        curves = [
            self._selection(curve, (*path, "curves", index), outer, within, kind.free_axes)
            for index, curve in enumerate(listed)
        ]
        figure = figure.model_copy(update={"scenario": name, "curves": tuple(curves)})
        if not self._problems:
            self._check_metrics(figure, path)
            if kind.is_along_an_axis:
                self._check_horizontal_axis(figure, path)
        return figure

    def _check_metrics(self, figure: Figure, path: KeyPath) -> None:
        metrics = {BOUND if x.metric in MEASURE_NAMES else x.metric for x in figure.curves}
        if len(metrics) > 1:
            self._report(path, "its curves show different metrics. Draw them in two figures.")
        elif figure.traits.refused_metric[0] in metrics:
            self._report(path, figure.traits.refused_metric[1])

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
        elif figure.against == "pilot_length":
            return
        elif figure.overlays and figure.kind == "sweep" and any(isinstance(x, str) for x in values):
            self._report((*path, "overlays"), "need an axis of numbers. Sweep one, or remove them.")
        elif figure.x_scale != "linear" and any(isinstance(x, str) or x <= 0 for x in values):
            self._report((*path, "x_scale"), "needs swept values above 0. Use linear.")

    def _ratio(self, ratio: Compared, path: KeyPath, outer: Quantity) -> Compared:
        sides = {
            side: self._selection(getattr(ratio, side), (*path, side), outer, Figure(), [0])
            for side in ("of", "over")
        }
        return ratio.model_copy(update=sides)

    def claim(self, key: str, claim: Claim, answer: Answer) -> Claim:
        path = ("claims", key)
        if sum(getattr(claim, test) is not None for test in _TESTS) != 1:
            self._report(path, f"needs exactly one test. Give one of: {', '.join(_TESTS)}.")
        outer = self._quantity(claim, path, answer.shown, next(iter(self._scenarios.values())))
        second = claim.relative_to and self._ratio(claim.relative_to, (*path, "relative_to"), outer)
        claim = self._ratio(claim, path, outer).model_copy(update={"relative_to": second})
        statistics = {
            statistic_for(x, claim.statistic or answer.statistic) for x in claim.selections
        }
        if len(statistics) > 1:
            self._report(path, "compares outage with another metric. Give both sides one metric.")
        return claim.model_copy(update={"statistic": min(statistics)})


def _check_colours(figure: Figure) -> None:
    for colour in filter(None, (x.colour for x in (*figure.curves, *figure.overlays))):
        from matplotlib.colors import is_color_like  # which is slow to load

        if not is_color_like(colour):
            raise ValueError(
                f"'{colour}' is not a colour. Write a name such as red, or \"#0072B2\"."
            )


def _check_mathematics(figure: Figure) -> None:
    for text in filter(lambda text: figure.math and "$" in text, figure.texts):
        from matplotlib.cbook import is_math_text
        from matplotlib.mathtext import MathTextParser

        try:
            for line in filter(is_math_text, text.splitlines()):
                MathTextParser("path").parse(line)
        except (ValueError, RecursionError) as error:
            cause = str(error).strip().splitlines()[-1]
            raise ValueError(
                f"Matplotlib cannot set '{text}' ({cause}). Mend the formula."
            ) from None
