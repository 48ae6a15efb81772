"""What the report says of a traced site: its spreads and its doubts."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from rispipe.derived.auto_settings import adapts
from rispipe.derived.band import too_few
from rispipe.derived.drive_parts import FEWEST_IN_SIGHT
from rispipe.derived.study import Scenario, Study
from rispipe.derived.what_if import DIRECT_LINK_DOUBT_DB, WALLS
from rispipe.propagation.measured_spreads import Spreads, median_spreads
from rispipe.report.wording import Row, at_points, percent
from rispipe.settings.kinds import DEVICE_KINDS
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System

# The standard's own scenarios and editions differ by about this factor.
_FAR = 2
_FEW_GUESSES = 0.2
_NAMES = {"azimuth_spread_deg": ("azimuth spread", "°"), "delay_spread_ns": ("delay spread", " ns")}


class Spread(NamedTuple):
    name: str
    own: str
    measured: str
    side: str  # `below` or `above` if it is far from the measured ones


def spreads(facts: Row, simulation: Simulation) -> list[Spread]:
    """Compare a trace's spreads with measured ones. Only one that can move a rate has a `side`."""
    system = simulation.system
    assert system.scene
    matters = {"azimuth_spread_deg": system.bs.antennas > 1, "delay_spread_ns": adapts(simulation)}
    los = facts["trace_los"] > 0.5
    medians = median_spreads(system.propagation.carrier_ghz, los, system.scene.outdoor)
    found = []
    for field in Spreads._fields:
        (name, unit) = _NAMES[field]
        own = facts[f"trace_{field}"]
        theirs = {scenario: getattr(each, field) for scenario, each in medians.items()}
        listed = ", ".join(f"{scenario} {x:.0f}{unit}" for scenario, x in theirs.items())
        side = ""
        if matters[field] and _FAR * own < min(theirs.values()):
            side = "below"
        elif matters[field] and own > _FAR * max(theirs.values()):
            side = "above"
        shown = f"{own:.0f}{unit}" if own >= 0 else "no path"
        found.append(Spread(name, shown, f"{listed}, {'in' if los else 'out of'} sight", side))
    return found


def cautions(rows: Sequence[Row], scenario: Scenario) -> Iterator[str]:
    """Yield cautions about the trace, from the facts of each sweep point."""
    traced = [
        (x, y) for x, y in zip(rows, scenario.simulations, strict=False) if y.system.has_paths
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
        if simulation.system.has_paths and adapts(simulation)
    ]
    if doubts := list(filter(None, doubts)):
        where = at_points(len(doubts), len(rows))
        yield f"In this trace{where}, {doubts[0]}" if where else f"In this trace {doubts[0]}"
    if left_out := max((row["trace_left_out"] for row, _ in traced), default=0):
        yield (
            f"{left_out:.0f} receivers of the UE area have no path to any transmitter, as inside a "
            "building, and are left out. If some are outdoors, the answer is too optimistic."
        )
    yield from _unsettled(rows)
    guessing = max(rows, key=lambda row: row.get("trace_buildings_guessed", 0), default={})
    if (guessed := guessing.get("trace_buildings_guessed", 0)) > _FEW_GUESSES:
        yield (
            f"{percent(guessed)} of the buildings have no height in the map, and were given "
            f"{guessing['trace_buildings_guess_m']:.3g} m. Add the heights of those near the site, "
            "or try another scene.guessed_height_m in a what-if case."
        )
    yield from _drive_cautions(rows)
    unfed = {device.unfed_fact: f"{device.node.label}s" for device in DEVICE_KINDS}
    for fact, which in ({"trace_no_direct": "points"} | unfed).items():
        if share := max((row[fact] for row, _ in traced), default=0):
            yield (
                f"{percent(share)} of the {which} have no path to the BS. A tracer misses paths, "
                "so their rate is unknown and not zero, and no verdict rests on it. Raise "
                "system.scene.depth, rays or scattering, and keep diffraction on."
            )


def _unsettled(rows: Sequence[Row]) -> Iterator[str]:
    moving = [row for row in rows if row.get("trace_unsettled", 0) > 0]
    if not (row := max(moving, key=lambda each: each["trace_unsettled"], default=None)):
        return
    named = [
        " to ".join(f"({x:.0f}, {y:.0f})" for x, y, _ in link)
        for link in row["trace_unsettled_m"]
        if math.isfinite(link[0][0])
    ]
    others = (
        ", and those marked in the trace's files" if len(named) < row["trace_unsettled"] else ""
    )
    yield (
        f"{row['trace_unsettled']:.0f} of {row['trace_checked']:.0f} links had not settled at the "
        f"cap on the rays, so they may be too weak: {', '.join(named)}{others}. Raise "
        "system.scene.max_rays."
    )


def walls_advice(scenario: Scenario) -> str:
    """Say how to try other walls, for a scenario in which no case does."""
    scenes = [each.system.scene for each in scenario.simulations]
    if WALLS not in scenario.what_if or not all(x and x.has_paths for x in scenes):
        return ""
    if any(scene and scene.deepmimo for scene in scenes):
        return (
            "To learn whether this holds on other walls, trace the scenario again with half and "
            "with twice its scattering coefficients."
        )
    if scenario.varies_walls:
        return "The sweep shows how this depends on the walls' roughness."
    if not (scenes[0] and scenes[0].scattering):
        return (
            "These walls are mirrors, which overstates a RIS's gain. To learn whether this "
            "holds on real ones, sweep system.scene.scattering from 0 to 0.4, which needs no "
            "new trace."
        )
    return ""


def map_notes(traces: Mapping[str, Sequence[Row]], study: Study) -> list[str]:
    """Write each map's credit, and what is known of its heights."""
    said = []
    for name, rows in traces.items():
        for row, simulation in zip(rows, study.scenarios[name].simulations, strict=False):
            if row.get("trace_buildings", 0) > 0:
                said.append(
                    f"The map has {row['trace_buildings']:.0f} buildings, on flat ground. Of their "
                    f"heights, {percent(row['trace_buildings_by_levels'])} are from their levels, "
                    f"and {percent(row['trace_buildings_guessed'])} were guessed."
                )
            if (scene := simulation.system.scene) and scene.credit:
                said.append(f"Map data {scene.credit}.")
    return list(dict.fromkeys(said))


def has_paths(study: Study) -> bool:
    return any(x.system.has_paths for each in study.scenarios.values() for x in each.simulations)


def has_drive_test(facts: Row) -> bool:
    return bool(facts.get("trace_drive_places", 0) > 0)


def _drive_cautions(rows: Sequence[Row]) -> Iterator[str]:
    if not (measured := list(filter(has_drive_test, rows))):
        return
    row = max(measured, key=lambda each: each["trace_drive_far"])
    if row["trace_drive_far"]:
        yield (
            f"{percent(row['trace_drive_far'])} of the UEs' points are over "
            f"{row['trace_drive_far_m']:.0f} m from every measured place. Their levels are "
            "extrapolated, and the drive test's error does not hold for them. Measure there, raise "
            "system.measurements.places, or make the UE area smaller."
        )
    if any(row["trace_drive_error_db"] > row["trace_drive_error_before_db"] for row in measured):
        yield (
            "On places left out of it, the fit to the drive test does worse than the model alone. "
            "Measure more places, or do without system.measurements."
        )
    if any(row["trace_drive_in_sight"] < FEWEST_IN_SIGHT for row in measured):
        yield (
            f"Fewer than {FEWEST_IN_SIGHT} measured places see the BS, so the drive test cannot "
            "tell a loss in the buildings from one that a device's route would share. Up to "
            f"{DIRECT_LINK_DOUBT_DB:g} dB is attributed to the buildings. Measure in sight of "
            "the BS."
        )


def left_out_of_fit(facts: Row) -> str:
    counts = {
        "samples under a roof": facts["trace_drive_indoors"],
        "samples off the scene": facts["trace_drive_off_scene"],
        "places that no path reaches": facts["trace_drive_unreached"],
    }
    return ", ".join(f"{count:.0f} {what}" for what, count in counts.items() if count) or "nothing"


def reference_power(facts: Row, system: System) -> str:
    assert system.measurements
    if math.isnan(dbm := facts["trace_drive_reference_dbm"]):
        return "not needed"
    is_given = system.measurements.reference_power_dbm is not None
    return f"{dbm:.1f} dBm" if is_given else f"{dbm:.1f} dBm, from the BS's power and bandwidth"
