"""Keys that a study gives and that change nothing, which the user would want to know."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rispipe.checks.idle_settings import NO_RIS, cases_of
from rispipe.derived.dependencies import shapes_links_only
from rispipe.derived.pilot_lengths import pilot_owners
from rispipe.derived.study import Study
from rispipe.propagation.ue_positions import ground_to_area_m
from rispipe.reading.tree import Origin, Section
from rispipe.settings.fields import Settings
from rispipe.settings.figure_kinds import FIGURE_KINDS
from rispipe.settings.metrics import OUTAGE, RATELESS, THRESHOLDS, Quantity
from rispipe.settings.operations import OPERATIONS, SECOND_PILOT
from rispipe.settings.presentation import Claim, Figure
from rispipe.settings.simulation import Simulation

# What repeaters take from the RISs, unless they have places of their own.
_PLACES = ("system.ris.positions", "system.ris.height", "system.ris.names")


def _reasons(key: str, simulation: Simulation) -> Iterator[str]:
    """Yield the reasons why a dotted key has no effect in a simulation."""
    system = simulation.system
    users = simulation.system.users
    if simulation.drop_sources and key.startswith("system.") and shapes_links_only(key):
        yield "the links are in drop files"
    section: Any = simulation
    for step in key.split("."):
        if isinstance(section, Settings) and step in type(section).model_fields:
            cases = cases_of(section, step)
            yield from (case.reason for case in cases if case.holds(section, simulation))
            section = getattr(section, step)
    is_lent = system.repeaters and system.repeaters.positions_m is None and key.startswith(_PLACES)
    if key.startswith("system.ris.") and not simulation.uses_ris and not is_lent:
        # Where a RIS stands may matter all the same, since the UEs keep their distance from it.
        apart = all(ground_to_area_m(users, x) >= users.min_distance_m for x in system.ris.sites)
        unplaced = system.ris.sites and (users.positions_m or apart)
        if unplaced or not key.startswith(_PLACES[:2]):
            yield NO_RIS.reason
    used = {scheme.operation for scheme in simulation.parsed}
    used |= {SECOND_PILOT for name in used if len(pilot_owners(system, name)) > 1}
    pilots = {OPERATIONS[x].pilot_key for name in used for x in (name, *pilot_owners(system, name))}
    for operation in OPERATIONS.values():
        if key == f"system.{operation.pilot_key}" and operation.pilot_key not in pilots:
            yield f"no scheme is {operation.name}"


def _note(origin: Origin, reason: str) -> str:
    return f"{origin}: has no effect, since {reason}. Remove it, or change that."


def idle_notes(
    study: Study, tree: Section, simulations: Sequence[tuple[Section, Simulation]]
) -> dict[Origin, str]:
    """Return a note for each key that has no effect in any scenario or sweep point."""
    reasons: dict[Origin, str | None] = {}
    lines: dict[Origin, int | None] = {}
    for own, simulation in simulations:
        for key, value, origin in own.leaves():
            # All the values that a key is swept over count as one.
            written = Origin(origin.file, None, re.sub(r"\[\d+\]$", "", origin.key))
            lines.setdefault(written, origin.line)
            if value is not None and reasons.get(written, "") is not None:
                reasons[written] = next(_reasons(key, simulation), None)
    notes = {x: _note(x._replace(line=lines[x]), why) for x, why in reasons.items() if why}
    for key, figure in study.figures.items():
        rules = _figure_rules(figure, study.scenarios[figure.scenario].answer.judged)
        notes |= _idle_in(tree.section("figures").section(key), rules)
    for key, claim in study.claims.items():
        notes |= _idle_in(tree.section("claims").section(key), _claim_rules(claim))
    return notes


# If the first holds, these keys of a figure or a claim have no effect, for this reason.
Rule = tuple[object, str, str]


def _metric_rules(quantities: Iterable[Quantity]) -> Iterator[Rule]:
    metrics = {quantity.metric for quantity in quantities}
    yield (OUTAGE not in metrics, " ".join(THRESHOLDS), "the metric is not outage")
    yield (metrics <= set(RATELESS), "measure", "no rate enters that metric")


def _idle_in(written: Section, rules: list[Rule]) -> dict[Origin, str]:
    return {
        written.origins[key]: _note(written.origins[key], reason)
        for holds, keys, reason in reversed(rules)  # so that the first reason stands
        for key in written
        if holds and key in keys.split()
    }


def _figure_rules(figure: Figure, judged: Quantity) -> list[Rule]:
    kind = figure.traits
    unread = [
        x for y in FIGURE_KINDS.values() for x in y.keys.split() if x not in kind.keys.split()
    ]
    if not figure.curves and not kind.picks_a_point:
        unread.append("at")
    if not kind.has_metric:
        unread += [*Quantity.model_fields, "combiner", "power"]
    return [
        (True, " ".join(unread), f"this is a {figure.kind} figure"),
        (figure.shows == "best", "scheme", "it shows the best operation"),
        (kind.shows_one_drop, "legend", "it has no legend"),
        (kind.name == "correlation" and figure.link == "ue_bs", "ris", "that link has no RIS"),
        (figure.link.startswith("ris_bs"), "ue", "that link has no UE"),
        (not any("$" in text for text in figure.texts), "math", "no text has a formula"),
        *_metric_rules(figure.curves or [figure.under(judged)]),
    ]


def _claim_rules(claim: Claim) -> list[Rule]:
    rounding = (claim.about is None, "rounding", "the claim has no `about`")
    return [rounding, *_metric_rules(claim.selections)]
