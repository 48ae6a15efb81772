"""Building a study: its simulations, scenarios, figures and claims."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

from rispipe.checks.study import Built
from rispipe.derived.reruns import standing_schemes
from rispipe.derived.search_for_places import candidates_as_devices
from rispipe.derived.study import Scenario, Study
from rispipe.derived.what_if import BUILT_IN, NEEDS
from rispipe.errors import InputError
from rispipe.reading.findings import Notices
from rispipe.reading.tree import Origin, locate
from rispipe.reading.validation import validate
from rispipe.settings.amplifiers import Repeaters
from rispipe.settings.kinds import REPEATER
from rispipe.settings.operations import OPERATIONS, QUESTIONS, schemes_by_operation
from rispipe.settings.presentation import Claim
from rispipe.settings.simulation import Aim, Judged, Plugin, Simulation
from rispipe.settings.system import NO_SURFACES, System
from rispipe.sites.bearings import with_bearings
from rispipe.sites.buildings.source import check_source, with_map
from rispipe.sites.coordinates import globe_of, in_metres
from rispipe.sites.drive_test.samples import drive_source
from rispipe.sites.survey import Survey, surveys
from rispipe.sites.tracing.scene_files import scene_digest
from rispipe.study.answers import check_quantity, complete_answer
from rispipe.study.dataset import complete_dataset
from rispipe.study.default_figures import default_figures, with_needed_figures
from rispipe.study.goal import with_goal
from rispipe.study.map_defaults import FoundAreas, map_style, with_map_defaults
from rispipe.study.named_files import WrittenPoint, metric_names, own_metric_names
from rispipe.study.presentation import PresentationReader
from rispipe.study.study_files import WrittenStudy
from rispipe.study.sweeps import sweep_axes
from rispipe.study.used_plugins import check_parameters, plugins_used

_SHOWN_KEYS = {"schemes", "combiners", "power_control", "sweep"}
_SCENE_FILES = {"buildings", "headings", "where", "file", "deepmimo"}
# What the bias of few blocks is held against in a study that asks for no precision.
DEFAULT_PRECISION = 0.01


def build_study(written: WrittenStudy, notices: Notices) -> tuple[Study | None, list[Built]]:
    """Return the study, or None if a mistake leaves it incomplete, and the simulations built."""
    keys = written.keys
    built: list[Built] = []
    complete = {}
    scenarios = {}
    areas = FoundAreas(keys.answer.coverage_threshold_dbm)
    for name, scenario in written.scenarios.items():
        known_before = len(notices.problems)
        own = build_simulations(scenario.all_points, written.plugins, notices, areas)
        is_single = len(scenario.all_points) == 1 and not scenario.swept
        if (own and is_single) or len(notices.problems) == known_before:
            complete[name] = slice(len(built), len(built) + len(own))
        built += own
    built = _tied_to_scenes(built, notices)
    for name, its_points in complete.items():
        with notices.gathering():
            scenarios[name] = _scenario(written, name, built[its_points])
    # Figures that refer to a scenario or scheme with a mistake in it would only repeat the news.
    if len(scenarios) < max(len(keys.scenarios), 1) or any(
        _SHOWN_KEYS & set(path) or (path[0], len(path)) == ("scenarios", 2)
        for path in written.removed
    ):
        return None, built
    notices.notes += _idle_cases(written, scenarios)
    shown = PresentationReader(scenarios, written.tree, notices.problems)
    figures = with_needed_figures(keys.figures or default_figures(scenarios), scenarios)
    claims = {key: shown.claim(key, claim, keys.answer) for key, claim in keys.claims.items()}
    dataset = None
    with notices.gathering():
        dataset = keys.dataset and complete_dataset(keys.dataset, scenarios, written.tree)
    return Study(
        name=written.name,
        scenarios={name: with_aim(name, each, claims.values()) for name, each in scenarios.items()},
        figures={key: shown.figure(key, figure) for key, figure in figures.items()},
        claims=claims,
        style=map_style(keys.style) if any(x.has_map for x in scenarios.values()) else keys.style,
        execution=keys.execution,
        dataset=dataset,
        reproduces=keys.reproduces,
    ), built


def _scenario(written: WrittenStudy, name: str, built: list[Built]) -> Scenario:
    """Build a scenario.

    `built` holds its sweep points, and then those of each of the user's cases.
    """
    own = written.scenarios[name]
    count = len(own.points)
    points, *cases = (built[start : start + count] for start in range(0, len(built), count))
    tree = written.tree
    keys = written.keys
    first = points[0].simulation
    try:
        stated = keys.answer.statistic if "statistic" in tree.section("answer") else None
        check_quantity(keys.answer, stated, keys.answer, metric_names(first.metric_plugins))
        answer = complete_answer(keys.answer, first.combiners, first.power_control.rules)
    except ValueError as error:
        raise InputError(f"{locate(tree, ['answer'])}: {error}") from None
    axes = sweep_axes(own.swept, [x.as_given for x in points])
    for clash in {axis.dimension for axis in axes} & set(own_metric_names(first.metric_plugins)):
        where = locate(tree, ["plugins"])
        raise InputError(
            f"{where}: METRICS: '{clash}' names a sweep's axis too. Rename the metric."
        )
    scenario = Scenario(
        axes=axes,
        simulations=tuple(with_goal(x.simulation, answer) for x in points),
        answer=answer,
        precision=(name in keys.scenarios and keys.scenarios[name].precision) or keys.precision,
    )
    operations = schemes_by_operation(first.schemes)
    if not any(question.is_asked_by(operations) for question in QUESTIONS):  # so none to rerun
        return scenario
    has_cases = not keys.reproduces and any(x.describes_a_site for x in scenario.simulations)
    by_default = BUILT_IN if has_cases else ()
    own_cases = {
        case: tuple(with_goal(x.simulation, answer) for x in each)
        for case, each in zip(own.own_cases, cases, strict=True)
    }
    what_if = tuple(own.what_if.built_in if own.what_if else by_default)
    return scenario.model_copy(update={"what_if": what_if, "own_cases": own_cases})


def _idle_cases(written: WrittenStudy, scenarios: Mapping[str, Scenario]) -> Iterator[str]:
    """Notes on what `what_if` names, if no scenario has a use for it."""
    reasons: dict[Origin, str] = {}
    used = set()
    for name, scenario in scenarios.items():
        if not (asked := written.scenarios[name].what_if):
            continue
        ran = [x.name for n in range(len(scenario.simulations)) for x in scenario.cases(n)]
        named = asked.built_in | {case: keys.origin for case, keys in asked.own.items()}
        for case, origin in named.items():
            if origin and any(x.startswith(case) for x in ran):
                used.add(origin)
            elif origin and not (scenario.what_if or scenario.own_cases):
                reasons[origin] = (
                    "a verdict needs a scheme with a RIS, and one of another operation"
                )
            elif origin:
                reasons[origin] = NEEDS[case]
    for origin in (x for x in reasons if x not in used):
        yield f"{origin}: has no effect, since {reasons[origin]}. Remove it, or change that."


def build_simulations(
    points: Sequence[WrittenPoint],
    plugins: tuple[Plugin, ...],
    notices: Notices,
    areas: FoundAreas,
) -> list[Built]:
    built = []
    digests: dict[str, str] = {}
    for tree, drops, removed in points:
        with notices.gathering():
            simulation = validate(Simulation, tree, notices.problems, removed)
            simulation = with_map_defaults(simulation, tree)
            as_written = _with_used_devices(simulation)
            scene = as_written.scene
            if sourceless := list(check_source(as_written)):
                notices.add(sourceless, tree, removed)
                continue
            files = scene.model_dump_json(include=_SCENE_FILES) if scene else ""
            if files not in digests:
                digests[files] = scene_digest(scene) if scene else ""
            if scene and scene.buildings:
                as_written, doubts, account = with_map(as_written, digests[files])
                notices.add_account(account)
                notices.add(doubts, tree, removed)
            system, findings = in_metres(as_written)
            notices.add(findings, tree, removed)
            if unusable := list(check_parameters(simulation, plugins)):
                notices.add(unusable, tree, removed)
                continue
            resolved = plugins_used(simulation, plugins) | {
                "drop_sources": tuple(drop.source for drop in drops),
                "system": system,
                "scene_digest": digests[files],
                "globe": globe_of(as_written),
            }
            if any(each.is_error for each in findings):  # so all else would be misplaced
                continue
            is_whole = not any(path[:2] == ("system", "measurements") for path in removed)
            if system.measurements and scene and not scene.deepmimo and is_whole:
                resolved["drive_source"], account = drive_source(as_written)
                notices.add_account(account)
            simulation, findings = areas(simulation.model_copy(update=resolved), tree)
            notices.add(findings, tree, removed)
            if findings:
                continue
            simulation = simulation.model_copy(update={"system": with_bearings(simulation.system)})
            built.append(Built(simulation, tree, drops, removed, plugins))
    return built


def _tied_to_scenes(built: list[Built], notices: Notices) -> list[Built]:
    def is_sound(each: Built) -> bool:
        scene = each.surveyed.system.scene
        return bool(scene and not (each.removed or each.drops))

    traced = {index: x.surveyed for index, x in enumerate(built) if is_sound(x)}
    found = dict(
        zip(traced, surveys([(x.system, x.scene_digest) for x in traced.values()]), strict=True)
    )
    for index, survey in found.items():
        notices.add(survey.findings, built[index].tree, set())
    return [x._replace(survey=found.get(index, Survey())) for index, x in enumerate(built)]


def _with_used_devices(simulation: Simulation) -> System:
    """Remove the repeaters and searches for places that no scheme uses."""
    system = simulation.system
    if system.ris.placement and not any(scheme.phases for scheme in simulation.parsed):
        system = system.with_setting("ris", NO_SURFACES)
    is_used = any(OPERATIONS[x.operation].device == REPEATER for x in simulation.parsed)
    repeaters = (system.repeaters or Repeaters()) if is_used else None
    return candidates_as_devices(system.with_setting("repeaters", repeaters))


def _comparisons(
    name: str, scenario: Scenario, claims: Iterable[Claim]
) -> Iterator[tuple[Judged, ...]]:
    answer = scenario.answer
    common = answer.model_dump(include={"combiner", "power", "statistic"})
    standing = [
        Judged(scheme=scheme, metric=str(answer.judged.measure), **common)
        for scheme in standing_schemes(scenario.simulations[0])
    ]
    yield from itertools.combinations(standing, 1)
    yield from itertools.combinations(standing, 2)
    for claim in claims:
        for sides in (claim.selections[:2], claim.selections[2:]):
            own = [
                x.model_dump(include={"scheme", "combiner", "power"}) | {"metric": x.measure}
                for x in sides
                if x.scenario == name
            ]
            if own and all(each["metric"] for each in own):
                yield tuple(dict.fromkeys(Judged(statistic=str(claim.statistic), **x) for x in own))


def with_aim(name: str, scenario: Scenario, claims: Iterable[Claim]) -> Scenario:
    if all(simulation.realizations != "auto" for simulation in scenario.simulations):
        return scenario
    comparisons = sorted(set(_comparisons(name, scenario, claims)), key=str)
    aim = Aim(precision=scenario.precision or DEFAULT_PRECISION, comparisons=tuple(comparisons))
    simulations = [
        simulation.model_copy(update={"aim": aim}) for simulation in scenario.simulations
    ]
    return scenario.model_copy(update={"simulations": tuple(simulations)})
