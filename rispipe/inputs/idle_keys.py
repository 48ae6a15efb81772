"""Keys that a study gives and that change nothing, which the user would want to know.

`tests/inputs/test_idle_keys.py` changes every key in many settings, and holds these rules to what
happens to the numbers.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rispipe.inputs.tree import Origin, Section
from rispipe.inputs.validation import dotted_keys
from rispipe.propagation.placement import ground_to_area_m
from rispipe.settings.dependencies import shapes_links_only
from rispipe.settings.metrics import NMSE, OUTAGE, Quantity
from rispipe.settings.pilot_lengths import PILOT_SETTING, deciding_operation
from rispipe.settings.presentation import Claim, Figure
from rispipe.settings.schemes import CONVENTIONAL, LONG_TERM, SHORT_TERM, Scheme
from rispipe.settings.simulation import BLOCKS, Simulation
from rispipe.settings.system import System

_LINK_KINDS = ("ue_bs", "ue_ris", "ris_bs")


class Rule(NamedTuple):
    """If it `holds`, the keys that start with any of `keys` have no effect."""

    holds: object
    keys: str  # under `system`, or the study itself, with spaces between them
    reason: str


def _place_rules(system: System) -> Iterator[Rule]:
    bs, users, ris = system.bs, system.users, system.ris
    for section, positions in (
        ("bs", [bs.position_m]),
        ("ris", ris.positions_m),
        ("users", users.positions_m),
    ):
        has_z = positions is not None and all(len(each) == 3 for each in positions)
        yield Rule(has_z, f"{section}.height_m", "every position has a z of its own")
    ranges = "users.x_range_m users.y_range_m"
    yield Rule(
        users.positions_m, f"{ranges} users.area scene.points", "the UEs' positions are given"
    )
    yield Rule(users.area_m, ranges, "the UE area is a polygon")
    yield Rule(bs.antennas == 1, "bs.spacing_wavelengths", "the BS has one antenna")
    blind = bs.antennas == 1 and bs.element == "isotropic"
    yield Rule(blind, "bs.boresight_deg bs.tilt_deg", "the BS is one isotropic antenna")
    # Only the diffuse part's spreads turn with such an array.
    unspread = system.scene or system.propagation.correlation == "isotropic"
    level = bs.rows == 1 and bs.element == "isotropic" and unspread
    yield Rule(level, "bs.tilt_deg", "the BS is one row of isotropic antennas")


def _scene_rules(system: System, with_ris: bool) -> Iterator[Rule]:
    if not system.scene:
        return
    statistical = [
        *("model", "microcell", "specular_paths", "los_share", "path_", "correlation"),
        *("azimuth_spread_deg", "elevation_spread_deg", "ris_diffuse_centre"),
        *(f"{kind}.{key}" for kind in _LINK_KINDS for key in ("los", "rician_loss_db")),
    ]
    yield Rule(True, " ".join(f"propagation.{x}" for x in statistical), "the links are traced")
    tracing = (
        "scene.rays scene.ris_rays scene.depth scene.diffraction scene.refraction scene.outdoor"
    )
    tracing += " scene.scattering"
    yield Rule(system.scene.deepmimo, tracing, "the scenario was traced already")
    listed = system.users.positions_m
    yield Rule(system.scene.deepmimo and not listed, "users.height_m", "its receivers are the UEs")
    yield Rule(system.scene.deepmimo and listed, "scene.seed", "nothing is drawn")
    yield Rule(not with_ris, "scene.ris_rays", "no scheme uses a RIS")


def _propagation_rules(system: System, with_ris: bool) -> Iterator[Rule]:
    settings, kinds = system.propagation, _LINK_KINDS[: 3 if with_ris else 1]
    los = {kind: getattr(settings, kind).los for kind in kinds}
    paths = "los_share path_"
    rules = [
        Rule(settings.model != "microcell", "microcell", "the model is not microcell"),
        Rule(settings.specular_paths == 1, paths, "there is one specular path"),
        Rule("random" not in los.values(), "microcell.los_range_m", "no link's LOS is random"),
        Rule(set(los.values()) == {"always"}, "microcell.nlos_", "every link has LOS"),
        Rule(
            set(los.values()) == {"never"},
            f"{paths} specular_paths microcell.los_ microcell.rician_",
            "no link has LOS",
        ),
        *(
            Rule(x == "never", f"{kind}.rician_loss_db", "these links have no LOS")
            for kind, x in los.items()
        ),
    ]
    if settings.correlation == "isotropic":
        spreads = "azimuth_spread_deg elevation_spread_deg"
        centre = " ris_diffuse_centre" * (system.ris.element == "isotropic")
        rules.append(Rule(True, spreads + centre, "the scattering is isotropic"))
    for rule in rules:
        yield rule._replace(keys=" ".join(f"propagation.{x}" for x in rule.keys.split()))


def _scheme_rules(simulation: Simulation, schemes: list[Scheme], with_ris: bool) -> Iterator[Rule]:
    system, searches = simulation.system, set(simulation.searches)
    # Where a RIS stands may matter all the same, since the UEs keep their distance from it.
    users = system.users
    apart = all(ground_to_area_m(users, x) >= users.min_distance_m for x in system.ris.sites)
    unused = not any(scheme.phases for scheme in schemes) and (users.positions_m or apart)
    yield Rule(unused and system.ris.sites, "ris.positions ris.height_m", "no scheme uses a RIS")
    surface = [x for x in dotted_keys(System) if re.match(r"ris\.(?!positions|height)", x)]
    links = "propagation.ue_ris propagation.ris_bs propagation.ris_diffuse_centre tuning.phases"
    yield Rule(not with_ris, " ".join([*surface, links]), "no scheme uses a RIS")
    operations = {scheme.operation for scheme in schemes}
    used = operations | {deciding_operation(system, name) for name in operations}
    for operation in (CONVENTIONAL, SHORT_TERM, LONG_TERM):
        yield Rule(
            operation not in used, ".".join(PILOT_SETTING[operation]), f"no scheme is {operation}"
        )
    steered = any(scheme.phases not in ("", "zero") for scheme in schemes)
    yield Rule(
        not steered and not searches - {CONVENTIONAL},
        "ris.tile ris.hardware.phase_bits",
        "no phase rule steers",
    )
    amplitude = "ris.hardware.amplitude.steepness ris.hardware.amplitude.offset_deg"
    yield Rule(system.ris.hardware.amplitude.minimum == 1, amplitude, "amplitude.minimum is 1")
    perfect = all(scheme.estimator == "perfect" for scheme in schemes) and not searches
    yield Rule(perfect, "pilots.power_", "every estimator is perfect")
    yield Rule(
        not system.radio.is_downlink,
        "radio.bs_power_ radio.ue_noise_figure_db",
        "radio.link is uplink",
    )
    yield Rule(not searches, "tuning", "no setting that is used is auto")
    yield Rule(searches <= {BLOCKS}, "tuning.metric", "no pilots are searched for")
    yield Rule(searches <= {BLOCKS, CONVENTIONAL}, "tuning.phases", "no search uses a RIS")
    fixed = set(simulation.power_control.rules) <= {"full", "equal"}
    yield Rule(fixed, "power_control.tolerance", "no power rule iterates")


def _rules(simulation: Simulation) -> Iterator[Rule]:
    system, schemes = simulation.system, [Scheme.parse(name) for name in simulation.schemes]
    with_ris = simulation.uses_ris
    if simulation.drop_sources:
        drawn = [key for key in dotted_keys(System) if shapes_links_only(f"system.{key}")]
        yield Rule(True, " ".join(drawn), "the links are in drop files")
    else:
        yield from _scene_rules(system, with_ris)
        yield from _place_rules(system)
        yield from _propagation_rules(system, with_ris)
    yield from _scheme_rules(simulation, schemes, with_ris)


def _reason(key: str, rules: Iterable[Rule]) -> str | None:
    matching = (x for x in rules if x.holds and key.startswith(tuple(x.keys.split())))
    return next((rule.reason for rule in matching), None)


def _note(origin: Origin, reason: str) -> str:
    return f"{origin}: has no effect, since {reason}. Remove it, or change that."


class IdleKeys:
    """A key is flagged only if no scenario, and no point of a sweep, has a use for it."""

    def __init__(self) -> None:
        self._reasons: dict[Origin, str | None] = {}
        self._places: dict[Origin, Origin] = {}

    def add(self, tree: Section, simulation: Simulation) -> None:
        rules = list(_rules(simulation))
        for key, value, origin in tree.leaves():
            # All the values that a key is swept over count as one.
            written = Origin(origin.file, None, re.sub(r"\[\d+\]$", "", origin.key))
            self._places.setdefault(written, written._replace(line=origin.line))
            if value is not None and self._reasons.get(written, "") is not None:
                self._reasons[written] = _reason(key.removeprefix("system."), rules)

    @property
    def notes(self) -> dict[Origin, str]:
        return {x: _note(self._places[x], reason) for x, reason in self._reasons.items() if reason}


_CURVES = "curves bands"
# Besides the scenario, the title and the axes' labels and limits.
_READ_BY_KIND = {
    "cdf": f"{_CURVES} y_scale",
    "sweep": f"{_CURVES} statistic x_scale y_scale",
    "ranking": f"{_CURVES} statistic",
    "decision": "statistic",
    "coverage": "shows scheme cell_m",
    "deployment": "",
}


def _metric_rules(quantities: Iterable[Quantity]) -> Iterator[Rule]:
    metrics = {quantity.metric for quantity in quantities}
    yield Rule(OUTAGE not in metrics, "threshold", "the metric is not outage")
    yield Rule(metrics == {NMSE}, "measure", "no rate enters the NMSE")


def _idle_in(written: Section, rules: Iterable[Rule]) -> dict[Origin, str]:
    rules = list(rules)
    reasons = {written.origins[key]: _reason(key, rules) for key in written}
    return {origin: _note(origin, reason) for origin, reason in reasons.items() if reason}


def idle_in_figure(written: Section, figure: Figure, judged: Quantity) -> dict[Origin, str]:
    """`figure` is the completed one, and `judged` its scenario's answer's."""
    read = _READ_BY_KIND[figure.kind].split()
    unread = [x for x in " ".join(_READ_BY_KIND.values()).split() if x not in read]
    unread += ["at"] * (not figure.curves)
    unread += [*Quantity.model_fields, "combiner", "power"] * (figure.kind == "deployment")
    rules = [
        Rule(True, " ".join(unread), f"this is a {figure.kind} figure"),
        Rule(figure.shows == "best", "scheme", "it shows the best operation"),
        Rule(not any("$" in text for text in figure.texts), "math", "no text has a formula"),
        *_metric_rules(figure.curves or [figure.under(judged)]),
    ]
    return _idle_in(written, rules)


def idle_in_claim(written: Section, claim: Claim) -> dict[Origin, str]:
    rounding = Rule(claim.about is None, "rounding", "the claim has no `about`")
    return _idle_in(written, [rounding, *_metric_rules(claim.selections)])
