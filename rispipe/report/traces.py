"""What the report says of a traced site: its spreads, its doubts, and its roughness."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rispipe.analysis.answer import NOT_ASKED
from rispipe.derived.auto_settings import adapts
from rispipe.derived.band import too_few
from rispipe.derived.reruns import ROUGHNESS, scattering_in
from rispipe.derived.study import Scenario
from rispipe.propagation.measured_spreads import Spreads, median_spreads
from rispipe.report.wording import Row, at_points, percent, verdict, with_interval
from rispipe.settings.kinds import DEVICE_KINDS
from rispipe.settings.operations import Question
from rispipe.settings.system import System

# The standard's own scenarios and editions differ by about this factor.
_FAR = 2
_NAMES = {"azimuth_spread_deg": ("azimuth spread", "°"), "delay_spread_ns": ("delay spread", " ns")}


class Spread(NamedTuple):
    name: str
    own: str
    measured: str
    side: str  # `below` or `above` if it is far from the measured ones


def spreads(facts: Row, system: System) -> list[Spread]:
    assert system.scene
    los = facts["trace_los"] > 0.5
    medians = median_spreads(system.propagation.carrier_ghz, los, system.scene.outdoor)
    found = []
    for field in Spreads._fields:
        (name, unit) = _NAMES[field]
        own = facts[f"trace_{field}"]
        theirs = {scenario: getattr(each, field) for scenario, each in medians.items()}
        listed = ", ".join(f"{scenario} {x:.0f}{unit}" for scenario, x in theirs.items())
        side = ""
        if _FAR * own < min(theirs.values()):
            side = "below"
        elif own > _FAR * max(theirs.values()):
            side = "above"
        shown = f"{own:.0f}{unit}" if own >= 0 else "no path"
        found.append(Spread(name, shown, f"{listed}, {'in' if los else 'out of'} sight", side))
    return found


def cautions(rows: Sequence[Row], scenario: Scenario) -> Iterator[str]:
    """`rows` are the facts of each sweep point."""
    traced = [
        (x, y.system) for x, y in zip(rows, scenario.simulations, strict=False) if y.system.scene
    ]
    far = [(x.name, x.side) for each in traced for x in spreads(*each) if x.side]
    for name, side in dict.fromkeys(far):
        fix = "Raise" if side == "below" else "Lower"
        yield (
            f"The {name} at the BS is far {side} the measured medians of 3GPP TR 38.901"
            f"{at_points(far.count((name, side)), len(rows))}, so the scene may be unlike a real "
            f"site. {fix} its scattering, or check its materials and extent."
        )
    doubts = [
        too_few(simulation.system, row["trace_route_spread_ns"])
        for row, simulation in zip(rows, scenario.simulations, strict=False)
        if simulation.system.scene and adapts(simulation)
    ]
    if doubts := list(filter(None, doubts)):
        where = at_points(len(doubts), len(rows))
        yield f"In this trace{where}, {doubts[0]}" if where else f"In this trace {doubts[0]}"
    if left_out := max((row["trace_left_out"] for row, _ in traced), default=0):
        yield (
            f"{left_out:.0f} receivers of the UE area have no path to any transmitter, as inside a "
            "building, and are left out. If some are outdoors, the answer is too hopeful."
        )
    unfed = {device.unfed_fact: f"{device.node.label}s" for device in DEVICE_KINDS}
    for fact, which in ({"trace_no_direct": "points"} | unfed).items():
        if share := max((row[fact] for row, _ in traced), default=0):
            yield (
                f"{percent(share)} of the {which} have no path to the BS. A tracer misses paths, "
                "so that is a doubt and not a zero, and no verdict rests on it. Raise "
                "system.scene.depth, rays or scattering, and keep diffraction on."
            )


def roughness(rows: Sequence[Row], question: Question, scenario: Scenario) -> tuple[str, bool]:
    """Whether a question's verdict holds on other walls, and whether that is a caution."""
    scenes = [each.system.scene for each in scenario.simulations]
    if not all(scenes) or rows[0][f"{question.key}_pays"] == NOT_ASKED:
        return "", False
    if any(scene and scene.deepmimo for scene in scenes):
        return (
            "To learn whether this holds on other walls, trace the scenario again with half and "
            "with twice its scattering coefficients."
        ), False
    if scenario.varies_walls:
        return "The sweep shows how this depends on the walls' roughness.", False
    if not (scenes[0] and scenes[0].scattering):
        return (
            "These walls are mirrors, which flatters a RIS. To learn whether this holds on real "
            "ones, sweep system.scene.scattering from 0 to 0.4, which needs no new trace."
        ), True
    said = []
    turned = False
    for check in ROUGHNESS:
        changed = [x for x in rows if verdict(x, question, check) != verdict(x, question)]
        turned |= bool(changed)
        outcome = "it holds"
        if changed:
            others = " or ".join(dict.fromkeys(verdict(x, question, check) for x in changed))
            outcome = f"it turns to “{others}”{at_points(len(changed), len(rows))}"
        if len(rows) == 1:
            outcome += (
                f", with a ratio of {with_interval(rows[0], f'{check}_{question.key}_gain', 3)}"
            )
        scattering = scattering_in(check, scenes[0].scattering)
        said.append(
            f"At {check.split('_')[0]} the roughness (scattering {scattering:g}) {outcome}."
        )
    return " ".join(said), turned
