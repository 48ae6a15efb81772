"""Checking what figures and claims refer to, and filling in their defaults."""

from collections.abc import Container, Mapping, Sequence
from typing import TypeVar

from rispipe.derived.size_axis import size_axis
from rispipe.derived.study import Scenario
from rispipe.errors import suggest
from rispipe.reading.tree import KeyPath, Section, locate
from rispipe.settings.metrics import BOUND, MEASURE_NAMES, OUTAGE, SUM_SE, Quantity
from rispipe.settings.operations import has_ladder, schemes_by_operation
from rispipe.settings.presentation import (
    AT_ONE_POINT,
    SITE_MAPS,
    Answer,
    Claim,
    Curve,
    Figure,
    Ratio,
    Selection,
    statistic_for,
)
from rispipe.study.default_figures import default_kind, listed_curves
from rispipe.study.named_files import metric_names
from rispipe.study.sweep_points import point_index, resolve_at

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


def check_quantity(
    written: Quantity, statistic: str | None, outer: Quantity, known: Sequence[str]
) -> None:
    """Of one level's own keys. Raises ValueError with the fix."""
    if written.metric is not None and written.metric not in known:
        raise ValueError(f"there is no metric '{written.metric}'. {suggest(written.metric, known)}")
    if written.metric in MEASURE_NAMES and written.measure not in (None, written.metric):
        raise ValueError("its metric and its measure are different rates. Keep one.")
    if written.under(outer).metric == OUTAGE and statistic not in (None, "mean"):
        raise ValueError("outage is a share, and has no statistic. Set its `threshold` in place.")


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
        """With what it leaves out taken from `outer` and `within`, and then from the answer."""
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
                    point_index(at, scenario.axes)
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

    def figure(self, key: str, figure: Figure) -> Figure:
        path = ("figures", key)
        try:
            name = self._scenario_name(figure.scenario)
            scenario = self._scenarios[name]
            _check_map(figure, scenario)
            _check_mathematics(figure)
            _check_colours(figure)
            listed = listed_curves(figure, scenario)
        except ValueError as error:
            self._report(path, error)
            return figure
        answer = scenario.answer
        within = figure.model_copy(update={"scenario": name})
        inherited = answer.shown if figure.kind in ("cdf", "sweep") else answer.judged
        if figure.kind == "cdf" and inherited.metric == OUTAGE:  # which is one point of a CDF
            inherited = Quantity.per_ue(inherited.measure)
        outer = self._quantity(figure, path, inherited, scenario)
        # Max-min power gives all of a drop's UEs one SE, which would blur the map.
        blurs = figure.kind == "coverage" and not figure.power
        if blurs and (even := {"full", "equal"} & set(scenario.simulations[0].power_control.rules)):
            within = within.model_copy(update={"power": max(even)})
        free_axes = {"cdf": [0], "coverage": [0, 1]}.get(figure.kind, [1])
        curves = [
            self._selection(curve, (*path, "curves", index), outer, within, free_axes)
            for index, curve in enumerate(listed)
        ]
        figure = figure.model_copy(update={"scenario": name, "curves": tuple(curves)})
        if not self._problems:
            self._check_metrics(figure, path)
            if figure.kind in ("sweep", "ranking"):
                self._check_horizontal_axis(figure, path)
        return figure

    def _check_metrics(self, figure: Figure, path: KeyPath) -> None:
        metrics = {BOUND if x.metric in MEASURE_NAMES else x.metric for x in figure.curves}
        if len(metrics) > 1:
            self._report(path, "its curves show different metrics. Draw them in two figures.")
        elif figure.kind == "cdf" and OUTAGE in metrics:
            self._report(path, "outage is one point of the SE's CDF. Plot it in a `sweep` figure.")
        elif figure.kind == "coverage" and SUM_SE in metrics:
            self._report(path, "the sum SE belongs to no place. Map a metric of each UE.")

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
    for colour in filter(None, (curve.colour for curve in figure.curves)):
        from matplotlib.colors import is_color_like  # which is slow to load

        if not is_color_like(colour):
            raise ValueError(f"'{colour}' is no colour. Write a name such as red, or \"#0072B2\".")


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


def _check_map(figure: Figure, scenario: Scenario) -> None:
    simulation = scenario.simulations[0]
    if figure.kind in ("decision", "what-if", *SITE_MAPS) and figure.curves:
        raise ValueError(f"a {figure.kind} figure has no curves. Remove them.")
    if figure.kind == "break-even" and figure.curves:
        raise ValueError("a break-even figure chooses its own curves. Remove them.")
    if figure.kind == "break-even" and not size_axis(
        scenario, resolve_at(figure.at, scenario.axes)
    ):
        raise ValueError(
            "a break-even figure needs a repeater scheme, a RIS scheme, and one free axis that "
            "changes only the RISs' size. Sweep ris.columns, and fix any other axis with `at`."
        )
    if figure.kind == "decision" and default_kind(scenario.axes, simulation.schemes) != "decision":
        raise ValueError(
            "a decision map needs a scenario that sweeps two settings and has at least two "
            "operations. Add them, or choose another kind."
        )
    if figure.kind == "decision":
        complete_answer(
            figure.judging(scenario.answer), simulation.combiners, simulation.power_control.rules
        )
    if figure.kind == "placement" and not scenario.placing_points:
        raise ValueError("its scenario searches for no places. Add system.ris.placement.")
    if figure.kind == "drive-test" and not simulation.drive_source:
        raise ValueError("its scenario has no drive test. Add system.measurements.")
    if figure.kind == "what-if" and not scenario.has_cases:
        raise ValueError("its scenario has no cases. Add `what_if: auto`, and two operations.")
    if figure.kind == "placement" and figure.scheme:
        require("scheme", figure.scheme, simulation.schemes)
        if not scenario.placing_points_of(figure):
            raise ValueError(f"no places are searched for {figure.scheme}. Name another scheme.")
    if figure.kind == "ladder" and not has_ladder(schemes_by_operation(simulation.schemes)):
        raise ValueError(
            "a ladder needs a fixed or a codebook scheme, and one with no RIS or with more "
            "control. Add them to `schemes`."
        )
    if figure.kind in AT_ONE_POINT:
        resolve_at(figure.at, scenario.axes)
    if figure.kind in SITE_MAPS and simulation.drop_sources:
        raise ValueError("drop files hold no site to map. Choose another scenario.")
