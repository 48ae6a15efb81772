"""Which settings the stages that work on drops are given.

The lists name what is left *out*, so a new setting reruns too much until it is listed, never too
little. What is left out is removed from the job's settings, so the job cannot read its value.
"""

from functools import reduce
from typing import Any

from rispipe.derived.auto_settings import BLOCKS, DESIGN, SUBBANDS, TRIED, tried_scheme
from rispipe.derived.pilot_lengths import codebook_of
from rispipe.settings.amplifiers import Amplifier
from rispipe.settings.fields import Settings
from rispipe.settings.kinds import REPEATER, RIS, DeviceKind
from rispipe.settings.operations import FIXED, JOINT_PHASES, OPERATIONS, PATTERNS, SECOND_PILOT
from rispipe.settings.simulation import DropSource, PhaseGoal, Simulation
from rispipe.settings.system import System
from rispipe.settings.views import key_tree, with_values, without

_ONLY_LABELS = ("globe", "found_area", "system.scene.credit")
# A job's name says which drops it has.
# A plugin has its own `parameters` with it.
_NEVER = ("drops", "metric_plugins", "parameters", *_ONLY_LABELS)
_AFTER_ESTIMATION = (*_NEVER, "tuning", "aim", "goal", "system.radio.data_share")
_REPEATER_GAIN = tuple(f"system.repeaters.{key}" for key in Amplifier.model_fields)
_REPEATER_ANTENNAS = tuple(
    f"system.repeaters.{key}" for key in ("element", "gain_dbi", "rows", "columns")
)
_ONLY_IN_SWEEPS = ("system.ris.codebook", "system.repeaters.codebook", "area_ground_m")
_ONLY_IN_DESIGNS = ("goal.statistic", "goal.threshold", "goal.is_sum", "tuning.design_ues")
_AFTER_CORRELATION = (
    *_AFTER_ESTIMATION,
    "phase_goal",
    "realizations",
    "schemes",
    "combiners",
    "plugins",
    "power_control",
    "system.radio",
    "system.pilots",
    "system.bs.chains",
    "system.neighbours.noise_rise_db",
    "system.neighbours.power_dbm",
    "system.users.speed_kmh",
    "system.users.weights",
    "system.propagation.los_phase",
    "system.ris.control_delay_ms",
    "system.ris.subsurface",
    "system.ris.tile",
    "system.ris.hardware",
    "system.ris.amplifier",
    *_REPEATER_GAIN,
    *_ONLY_IN_SWEEPS,
)
_AFTER_GEOMETRY = (
    *_AFTER_CORRELATION,
    *_REPEATER_ANTENNAS,
    "system.bs.antennas",
    "system.bs.rows",
    "system.bs.spacing_wavelengths",
    "system.ris.rows",
    "system.ris.columns",
    "system.ris.element",
    "system.bs.element",
    "system.bs.gain_dbi",
    "system.users.gain_dbi",
    "system.propagation.correlation",
    "system.propagation.ris_diffuse_centre",
    "system.propagation.azimuth_spread_deg",
    "system.propagation.elevation_spread_deg",
)
# On a map with no trace, each drop compares its UEs' levels with the RSRP that was measured.
_FELT_BY_A_DRIVE_TEST = {
    "system.bs.element",
    "system.bs.gain_dbi",
    "system.users.gain_dbi",
    "system.propagation.correlation",
    "system.propagation.azimuth_spread_deg",
    "system.propagation.elevation_spread_deg",
}
# Other cells choose their UEs, and those their powers, by the gains through the antennas.
_FELT_BY_OTHER_CELLS = {"system.radio", *_FELT_BY_A_DRIVE_TEST}
_NOT_TUNING = (
    *_NEVER,
    "system.radio.data_share",
    *(f"system.{row.pilot_key}" for row in OPERATIONS.values()),
    f"system.{PATTERNS}",
    "power_control",
    "realizations",
    "schemes",
    "combiners",
    "plugins",
    "aim",
    "tuning.metric",  # these two count through the goal
    "tuning.phases",
)
# The devices' positions stay, since the UEs keep their distance from them.
_ONLY_WITH_RIS = (
    "system.ris.rows",
    "system.ris.columns",
    "system.ris.amplifier",
    "system.ris.boresight_deg",
    "system.ris.tile",
    "system.ris.area_factor",
    "system.ris.codebook",
    "system.ris.hardware",
    "system.ris.element",
    "system.ris.tilt_deg",
    "system.propagation.ris_diffuse_centre",
    "tuning.phases",
    *(f"goal.schemes.{name}" for name, row in OPERATIONS.items() if row.uses_ris),
)
_ONLY_WITH_REPEATERS = (
    *_REPEATER_GAIN,
    *_REPEATER_ANTENNAS,
    "system.repeaters.codebook",
    "system.repeaters.boresight_deg",
    "system.repeaters.tilt_deg",
)
_ONLY_WITH = {RIS: _ONLY_WITH_RIS, REPEATER: _ONLY_WITH_REPEATERS}
_ONLY_WITH_ANY = (
    "system.ris.spacing_wavelengths",
    "system.ris.names",
    "system.propagation.ue_ris",
    "system.propagation.ris_bs",
)
# A search runs the whole engine, which reads keys that cannot change the scheme that is tried.
# Those get their defaults in place of the user's values, and only these few are removed.
_NEVER_IN_SEARCHES = {*_NEVER, "aim", "goal", *_ONLY_IN_DESIGNS, "tuning.metric", "tuning.phases"}
_UNLIKE_THE_DEFAULT = {"system.ris.boresight_deg": 0.0}  # which is `auto`, and needs the site


def _idle_with(device: DeviceKind | None) -> tuple[str, ...]:
    """List the keys that affect only other kinds of device."""
    others = (key for kind, keys in _ONLY_WITH.items() if kind != device for key in keys)
    return (*others, *(() if device else _ONLY_WITH_ANY))


_LEFT_OUT = {
    "geometry": _AFTER_GEOMETRY,
    "correlation": _AFTER_CORRELATION,
    **{name: (*_NOT_TUNING, *_idle_with(row.device)) for name, row in TRIED.items()},
    SUBBANDS: (*_NOT_TUNING, *_ONLY_IN_SWEEPS, "goal", "phase_goal", "tuning.design_ues"),
    BLOCKS: _NEVER,
    "placement": _ONLY_LABELS,
    "estimation": _AFTER_ESTIMATION,
}


def _left_out(stage: str, system: System) -> set[str]:
    """List the keys that a stage ignores. For a pilot search they vary with the band and delay."""
    keys = set(_LEFT_OUT[stage])
    if system.has_other_cells and stage in ("geometry", "correlation"):
        keys -= _FELT_BY_OTHER_CELLS
    if system.measurements and not system.has_paths and stage == "geometry":
        keys -= _FELT_BY_A_DRIVE_TEST
    search = TRIED.get(stage)
    if search:
        keys |= {f"goal.schemes.{name}" for name in OPERATIONS if name != search.name}
    if search and not codebook_of(system, search.name):
        keys |= set(_ONLY_IN_SWEEPS)
    if search and search != TRIED[DESIGN]:
        keys |= set(_ONLY_IN_DESIGNS)
    if search and search.adapts and system.ris.control_delay_ms:
        keys.remove(f"system.{OPERATIONS[SECOND_PILOT].pilot_key}")
    elif search and not search.adapts:
        keys |= {"system.ris.control_delay_ms", "system.propagation.delay_spread_ns"}
        if system.radio.coherence_samples != "auto":
            keys |= {"system.radio.subbands", "system.users.speed_kmh"}
    return keys


def _stand_ins(simulation: Simulation, keys: set[str]) -> dict[str, Any]:
    """Return a fixed value for each of those keys that a search's trials still have to read."""
    values = {}
    for key in keys:
        *sections, last = key.split(".")
        section = reduce(lambda outer, name: outer and getattr(outer, name), sections, simulation)
        if isinstance(section, Settings):
            field = type(section).model_fields[last]
            values[key] = _UNLIKE_THE_DEFAULT.get(key, field.get_default(call_default_factory=True))
    return values


def _with_files(simulation: Simulation, drops: range) -> Simulation:
    """Keep the drop files of those drops. With none, keep what all the files have in common."""
    if not (every := simulation.drop_sources):
        return simulation
    blank = DropSource(path="", sha256="", devices=every[0].devices, paths=0)
    padding = dict(zip(("paths", "weak_paths"), simulation.drop_padding, strict=True))
    own = [x.model_copy(update=padding) for x in every[drops.start : drops.stop] or [blank]]
    return simulation.model_copy(update={"drop_sources": tuple(own), "first_source": drops.start})


def _designs_phases(stage: str, simulation: Simulation) -> bool:
    """Tell whether a stage runs a rule that reads `phase_goal`."""
    if stage in TRIED:
        schemes = [tried_scheme(simulation, TRIED[stage].name)]
    elif stage == "estimation":
        schemes = simulation.parsed
    else:
        return True
    is_joint = (x.phases in JOINT_PHASES and x.operation != FIXED for x in schemes)
    return stage == DESIGN or any(is_joint)


def settings_for(stage: str, simulation: Simulation, files: range = range(0)) -> Simulation:
    """Return what a stage, or a search, may read. `files` are the drops whose files it opens."""
    keys = _left_out(stage, simulation.system)
    if not _designs_phases(stage, simulation):
        simulation = with_values(simulation, {"phase_goal": PhaseGoal()})
    view = without(_with_files(simulation, files), keys)
    if stage in (*TRIED, SUBBANDS):
        return with_values(view, dict(sorted(_stand_ins(view, keys - _NEVER_IN_SEARCHES).items())))
    return view


def settings_with(device: DeviceKind | None, simulation: Simulation) -> dict[str, Any]:
    """Return the settings that decide the rates with that kind of device, or with none."""
    left_out = ["drops", "aim", *_ONLY_LABELS, *_idle_with(device)]
    return simulation.model_dump(mode="json", exclude=key_tree(left_out))


def shapes_links_only(key: str) -> bool:
    """Say whether a dotted key serves only to draw drops, so that drop files make it unused."""
    used_later = [*_AFTER_GEOMETRY, "seed", "system.ris.spacing_wavelengths", "system.users.count"]
    used_later += ["system.ris.area_factor", "system.ris.names", "system.propagation.carrier_ghz"]
    used_later.append("system.propagation.delay_spread_ns")
    return not any(f"{key}.".startswith(f"{other}.") for other in used_later)
