"""What a kind of figure needs of its scenario, and the curves that it has if none are listed."""

from collections.abc import Callable, Sequence

from rispipe.derived.reruns import standing_schemes
from rispipe.derived.size_axis import size_axis
from rispipe.derived.study import Scenario
from rispipe.settings.operations import BASELINE, Scheme, has_ladder, schemes_by_operation
from rispipe.settings.presentation import Curve, Figure
from rispipe.study.answers import complete_answer, require
from rispipe.study.default_figures import default_curves, default_kind
from rispipe.study.sweep_points import point_index, resolve_at


def _with_ris_first(scenario: Scenario) -> list[str]:
    schemes = scenario.simulations[0].schemes
    return sorted(schemes, key=lambda x: (x.startswith(BASELINE), not Scheme.parse(x).phases))


def _lines(figure: Figure, scenario: Scenario, schemes: Sequence[str] = ()) -> list[Curve]:
    if figure.curves or figure.traits.curves == "none":
        return list(figure.curves)
    fixed = resolve_at(figure.at, scenario.axes)
    free = [axis for axis in scenario.axes if axis.dimension not in fixed]
    return default_curves(free, schemes or scenario.simulations[0].schemes)


def _ranking(figure: Figure, scenario: Scenario) -> list[Curve]:
    return _lines(figure, scenario, _with_ris_first(scenario))


def _break_even(figure: Figure, scenario: Scenario) -> list[Curve]:
    if not size_axis(scenario, resolve_at(figure.at, scenario.axes)):
        raise ValueError(
            "a break-even figure needs a repeater scheme, a RIS scheme, and one free axis that "
            "changes only the RISs' size. Sweep ris.columns, and fix any other axis with `at`."
        )
    return [Curve(scheme=name) for name in standing_schemes(scenario.simulations[0])]


def _what_if(figure: Figure, scenario: Scenario) -> None:
    if not scenario.has_cases:
        raise ValueError("its scenario has no cases. Add `what_if: auto`, and two operations.")


def _ladder(figure: Figure, scenario: Scenario) -> None:
    if not has_ladder(schemes_by_operation(scenario.simulations[0].schemes)):
        raise ValueError(
            "a ladder needs a fixed or a codebook scheme, and one with no RIS or with more "
            "control. Add them to `schemes`."
        )


def _decision(figure: Figure, scenario: Scenario) -> None:
    simulation = scenario.simulations[0]
    if default_kind(scenario.axes, simulation.schemes) != figure.kind:
        raise ValueError(
            "a decision map needs a scenario that sweeps two settings and has at least two "
            "operations. Add them, or choose another kind."
        )
    answer = figure.judging(scenario.answer)
    complete_answer(answer, simulation.combiners, simulation.power_control.rules)


def _coverage(figure: Figure, scenario: Scenario) -> list[Curve]:
    standing = schemes_by_operation(_with_ris_first(scenario))
    lacks_a_side = len(standing) < 2 or (figure.shows == "gain" and BASELINE not in standing)
    if figure.shows != "metric" and lacks_a_side:
        raise ValueError(
            f"its {figure.shows} needs schemes with a RIS and without. Add them to `schemes`."
        )
    firsts = [names[0] for names in standing.values()]
    if figure.shows == "best":
        return [Curve(scheme=name) for name in firsts]
    shown = Curve(scheme=figure.scheme or firsts[0])
    return [shown, Curve(scheme=firsts[-1])] if figure.shows == "gain" else [shown]


def _placement(figure: Figure, scenario: Scenario) -> None:
    if not scenario.placing_points:
        raise ValueError("its scenario searches for no places. Add system.ris.placement.")
    if figure.scheme:
        require("scheme", figure.scheme, scenario.simulations[0].schemes)
        if not scenario.placing_points_of(figure):
            raise ValueError(f"no places are searched for {figure.scheme}. Name another scheme.")


def _drive_test(figure: Figure, scenario: Scenario) -> None:
    if not scenario.simulations[0].drive_source:
        raise ValueError("its scenario has no drive test. Add system.measurements.")


def _cell(figure: Figure, scenario: Scenario) -> None:
    if not scenario.has_map:
        raise ValueError("its scenario has no map of buildings. Add system.scene.buildings.")


def _of_one_drop(figure: Figure, scenario: Scenario) -> None:
    simulation = scenario.simulations[point_index(figure.at, scenario)]
    counts = {"drop": simulation.drops}
    if figure.kind == "phases" or figure.link != "ue_bs":
        counts["ris"] = simulation.surfaces
    if figure.kind == "correlation" and figure.link.startswith("ue"):
        counts["ue"] = simulation.system.users.count
    for key, count in counts.items():
        if (index := getattr(figure, key)) >= count:
            fix = f"Use 0 to {count - 1}" if count else "Add one, or choose another figure"
            raise ValueError(f"its scenario has no {key} {index}. {fix}.")
    if figure.kind == "phases":
        with_ris = [str(scheme) for scheme in simulation.parsed if scheme.phases]
        if not with_ris:
            raise ValueError("no scheme uses a RIS. Add one to `schemes`.")
        require("RIS scheme", figure.scheme or with_ris[0], with_ris)


# The kinds that have rules of their own.
_RULES: dict[str, Callable[[Figure, Scenario], list[Curve] | None]] = {
    "ranking": _ranking,
    "break-even": _break_even,
    "what-if": _what_if,
    "ladder": _ladder,
    "decision": _decision,
    "coverage": _coverage,
    "placement": _placement,
    "drive-test": _drive_test,
    "cell": _cell,
    "phases": _of_one_drop,
    "correlation": _of_one_drop,
}


def checked_curves(figure: Figure, scenario: Scenario) -> list[Curve]:
    """Return the figure's curves. Raises ValueError, with the fix, if it cannot be drawn."""
    kind = figure.traits
    if figure.curves and kind.curves != "listed":
        has = "chooses its own" if kind.curves == "own" else "has no"
        raise ValueError(f"a {kind.name} figure {has} curves. Remove them.")
    if kind.is_site_map and scenario.simulations[0].drop_sources:
        raise ValueError("drop files hold no site to map. Choose another scenario.")
    if kind.picks_a_point:
        resolve_at(figure.at, scenario.axes)
    return _RULES.get(kind.name, _lines)(figure, scenario) or []
