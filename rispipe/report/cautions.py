"""What could have changed an answer. The report says each kind once, for all its scenarios."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rispipe.analysis.answer import NOBODY
from rispipe.analysis.metrics import MERITS
from rispipe.checks.site_physics import missing_cosines_db
from rispipe.derived.point_groups import points_for
from rispipe.derived.sample_sizes import samples_needed
from rispipe.derived.study import Scenario, Study
from rispipe.report import neighbours, traces
from rispipe.report.wording import Row, at_points, merit_name, number, stood
from rispipe.settings.metrics import BOUND, MEASURE_NAMES
from rispipe.settings.operations import Scheme
from rispipe.settings.radio import MODEM_SE

_PARTICULARS = re.compile(r", at \d+ of \d+ points,?|up to |, by [\d.]+ times|[\d.]+")


def _more_rays(scenario: Scenario) -> str:
    scene = scenario.simulations[0].system.scene
    if scene and scene.rays == "auto":
        return "Raise system.scene.max_rays fourfold, or trace more points."
    return "Raise system.scene.rays and ris_rays fourfold, or set rays to auto."


class Cautions(NamedTuple):
    doubts: list[str]  # on the evidence, any of which can turn a verdict
    choices: list[str]  # what the study assumes, and a product may not share


def _doubts_of_answer(rows: Sequence[Row], scenario: Scenario) -> Iterator[str]:
    def where(some: Sequence[Row]) -> str:
        return at_points(len(some), len(rows))

    if starved := [row for row in rows if not row["trace_converged"]]:
        yield (
            f"The trace has not converged{where(starved)}, since more rays still moved the "
            "rates. A verdict is given only where it holds with both numbers of rays. "
            f"{_more_rays(scenario)}"
        )
    needed = samples_needed(rows[0]["statistic"])
    if few := [row for row in rows if 0 < row["pool_groups"] < needed]:
        systems = [simulation.system for simulation in scenario.simulations]
        keys = {key: count for x in systems for key, count in points_for(needed, x).items()}
        raised = " and ".join(f"system.{key} to {count}" for key, count in keys.items())
        yield (
            f"Too few points were traced to decide from{where(few)}. "
            f"Raise {raised or 'system.scene.points'}."
        )


def _better_schemes(rows: Sequence[Row]) -> Iterator[str]:
    for key in stood(rows[0]):
        for scheme in dict.fromkeys(row[f"{key}_better"] for row in rows):
            if scheme != NOBODY:
                some = [row for row in rows if row[f"{key}_better"] == scheme]
                lead = number(max(row[f"{key}_better_by"] for row in some), 3)
                if len(some) > 1:
                    lead = f"up to {lead}"
                if rows[0]["metric"] in MERITS:
                    lead += f" times the {merit_name(rows[0])}"
                else:
                    lead += " times"
                yield (
                    f"{scheme} did clearly better than {rows[0][f'{key}_scheme']}"
                    f"{at_points(len(some), len(rows))}: {lead}. "
                    "List it first, so that the answer uses it."
                )


def _choices_of_answer(rows: Sequence[Row], scenario: Scenario) -> Iterator[str]:
    caps = (each.system.radio.max_se for each in scenario.simulations)
    unlimited = [row for row, cap in zip(rows, caps, strict=True) if cap is None]
    if fast := [row for row in unlimited if row["highest_rate"] > MODEM_SE]:
        yield (
            f"The rates reach {max(row['highest_rate'] for row in fast):.1f} bit/s/Hz before the "
            f"pilots' cost{at_points(len(fast), len(rows))}, and a 5G modem with 256-QAM carries "
            f"{MODEM_SE} at most. Set system.radio.max_se to {MODEM_SE}, or to your modem's "
            "limit."
        )
    standing = [Scheme.parse(rows[0][f"{key}_scheme"]) for key in stood(rows[0])]
    if any(scheme.phases == "relaxed" for scheme in standing):
        yield (
            "The paper's relaxed phases aim each RIS, or each tile of it, at one UE. To judge each "
            "operation at its best, list it first with joint phases."
        )
    if rows[0]["measure"] == BOUND and (winner := other_winner(rows)):
        yield winner


def other_winner(rows: Sequence[Row]) -> str:
    """Write a caution if the other measure of rate picks another winner."""
    differing = [
        row
        for row in rows
        if row["other_decided"] and not (row["decided"] and row["best"] == row["other_best"])
    ]
    if not differing:
        return ""
    winners = " or ".join(dict.fromkeys(row["other_best"] for row in differing))
    lead = f", by {number(differing[0]['other_lead'], 3)} times" if len(rows) == 1 else ""
    return (
        f"The {MEASURE_NAMES[rows[0]['other_measure']]} would have chosen another winner"
        f"{at_points(len(differing), len(rows))}: {winners}{lead}."
    )


def _doubts(
    study: Study, findings: Mapping[str, Any], name: str, scenario: Scenario
) -> Iterator[str]:
    if rows := findings["answers"][name]:
        yield from _doubts_of_answer(rows, scenario)
        yield from () if study.reproduces else _better_schemes(rows)
    yield from traces.cautions(findings["traces"][name], scenario)
    yield from neighbours.cautions(findings["traces"][name], scenario)


def _choices(rows: Sequence[Row], scenario: Scenario) -> Iterator[str]:
    yield from _choices_of_answer(rows, scenario) if rows else ()
    if (cosines_db := missing_cosines_db(scenario.simulations[0])) is not None:
        yield (
            "The RIS elements are isotropic. The cosines of real ones would take about "
            f"{number(cosines_db, 0)} dB off a path through a RIS."
        )


def _once_each(by_scenario: Mapping[str, Iterable[str]]) -> list[str]:
    """Keep each caution once, with the numbers of the first scenario that has it."""
    kinds: dict[str, dict[str, str]] = {}
    for name, texts in by_scenario.items():
        for text in texts:
            kinds.setdefault(_PARTICULARS.sub("", text), {})[name] = text
    said = []
    for (first, text), *others in (each.items() for each in kinds.values()):
        alike = [first, *(name for name, own in others if own == text)]
        likewise = ", ".join(name for name, own in others if own != text)
        sentence = f"In {', '.join(alike)}: {text}" if len(alike) < len(by_scenario) else text
        said.append(f"{sentence} Likewise in {likewise}." if likewise else sentence)
    return said


def cautions(study: Study, findings: Mapping[str, Any]) -> Cautions:
    """Collect the cautions.

    Those about assumptions are left out if the study reproduces a paper.
    """
    scenarios = study.scenarios.items()
    doubts = _once_each({name: _doubts(study, findings, name, x) for name, x in scenarios})
    if study.reproduces:
        return Cautions(doubts, [])
    choices = _once_each({name: _choices(findings["answers"][name], x) for name, x in scenarios})
    return Cautions(doubts, choices)
