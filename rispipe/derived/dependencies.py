"""Which settings each stage depends on.

The lists name what is left *out*, so a new setting reruns too much until it is listed, never too
little.
"""

from typing import Any

from rispipe.derived.auto_settings import BLOCKS, DESIGN, SUBBANDS, TRIED
from rispipe.derived.pilot_lengths import codebook_of
from rispipe.settings.amplifiers import Amplifier
from rispipe.settings.kinds import REPEATER, RIS, DeviceKind
from rispipe.settings.operations import OPERATIONS, SECOND_PILOT
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System

# Which drops a file holds is in its name, and drop files count through their content.
_NEVER = ("drops", "drop_sources", "metric_plugins")
_AFTER_ESTIMATION = (*_NEVER, "tuning", "aim", "goal", "system.radio.data_share")
_REPEATER_GAIN = tuple(f"system.repeaters.{key}" for key in Amplifier.model_fields)
_REPEATER_ANTENNAS = tuple(
    f"system.repeaters.{key}" for key in ("element", "gain_dbi", "rows", "columns")
)
_ONLY_IN_SWEEPS = ("system.ris.codebook", "system.repeaters.codebook", "area_ground_m")
_ONLY_IN_DESIGNS = ("goal.statistic", "goal.threshold", "goal.is_sum", "tuning.design_ues")
_AFTER_CORRELATION = (
    *_AFTER_ESTIMATION,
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
# Other cells choose their UEs, and those their powers, by the gains through the antennas.
_FELT_BY_OTHER_CELLS = {
    "system.radio",
    "system.bs.element",
    "system.bs.gain_dbi",
    "system.users.gain_dbi",
    "system.propagation.correlation",
    "system.propagation.azimuth_spread_deg",
    "system.propagation.elevation_spread_deg",
}
_NOT_TUNING = (
    *_NEVER,
    "system.radio.data_share",
    *(f"system.{row.pilot_key}" for row in OPERATIONS.values()),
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


def _idle_with(device: DeviceKind | None) -> tuple[str, ...]:
    """What only other kinds of device feel."""
    others = (key for kind, keys in _ONLY_WITH.items() if kind != device for key in keys)
    return (*others, *(() if device else _ONLY_WITH_ANY))


_LEFT_OUT = {
    "trace": _AFTER_GEOMETRY,  # each part has fewer still: see `trace_parts`
    "buildings": _AFTER_GEOMETRY,  # see `building_settings`
    "drive_test": _AFTER_GEOMETRY,  # see `drive_parts`
    "geometry": _AFTER_GEOMETRY,
    "correlation": _AFTER_CORRELATION,
    **{f"tuning {name}": (*_NOT_TUNING, *_idle_with(row.device)) for name, row in TRIED.items()},
    f"tuning {SUBBANDS}": (*_NOT_TUNING, *_ONLY_IN_SWEEPS, "goal", "tuning.design_ues"),
    f"tuning {BLOCKS}": _NEVER,
    "placement": (*_NEVER[:2], "aim"),
    "estimation": _AFTER_ESTIMATION,
    "dataset": _AFTER_ESTIMATION,
    "spectral_efficiency": ("drop_sources", "aim"),
}


def _left_out(stage: str, system: System) -> set[str]:
    """What a pilot search depends on varies with the band and the control delay."""
    keys = set(_LEFT_OUT[stage])
    if system.has_other_cells and stage in ("geometry", "correlation"):
        keys -= _FELT_BY_OTHER_CELLS
    search = TRIED.get(stage.removeprefix("tuning "))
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


def settings_of(stage: str, simulation: Simulation) -> dict[str, Any]:
    """The settings that decide a stage's numbers, as plain data."""
    return _settings_but(_left_out(stage, simulation.system), simulation)


def settings_with(device: DeviceKind | None, simulation: Simulation) -> dict[str, Any]:
    """Likewise, those that decide the rates with that kind of device, or with none."""
    return _settings_but({"drops", "aim", *_idle_with(device)}, simulation)


def _settings_but(left_out: set[str], simulation: Simulation) -> dict[str, Any]:
    excluded: dict[str, Any] = {"globe": True}  # which only labels the results
    for key in sorted(left_out, reverse=True):  # so that a section comes after its keys
        *sections, last = key.split(".")
        branch = excluded
        for section in sections:
            branch = branch.setdefault(section, {})
        branch[last] = True
    if simulation.system.scene:  # its files count through their digest
        excluded.setdefault("system", {})["scene"] = {"buildings", "file", "deepmimo", "credit"}
    if simulation.system.measurements:  # likewise
        excluded.setdefault("system", {})["measurements"] = {"file"}
    return simulation.model_dump(mode="json", exclude=excluded)


def shapes_links_only(key: str) -> bool:
    """Whether a dotted key serves only to draw drops, which drop files replace."""
    used_later = [*_AFTER_GEOMETRY, "seed", "system.ris.spacing_wavelengths", "system.users.count"]
    used_later += ["system.ris.area_factor", "system.ris.names", "system.propagation.carrier_ghz"]
    used_later.append("system.propagation.delay_spread_ns")
    return not any(f"{key}.".startswith(f"{other}.") for other in used_later)
