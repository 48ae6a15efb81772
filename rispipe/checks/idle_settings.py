"""Where a setting has no effect. `IDLE_WHERE` has the cases of each setting or whole section.

`tests/inputs/test_idle_keys.py` changes every key, and holds these to what the numbers do.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rispipe.derived.auto_settings import (
    BLOCKS,
    DESIGN,
    adapts,
    feels_the_band,
    searches_with_ris,
    trials_of,
)
from rispipe.derived.cells import cell_element
from rispipe.derived.pilot_lengths import codebook_of, pilot_key
from rispipe.settings.amplifiers import Amplifier, Repeaters
from rispipe.settings.kinds import RIS
from rispipe.settings.neighbours import Neighbours
from rispipe.settings.operations import CODEBOOK, OPERATIONS, PATTERNS
from rispipe.settings.placement import FACADES, Placement
from rispipe.settings.propagation import POWER_LAW, LinkAdjustments, Microcell, Propagation
from rispipe.settings.radio import Pilots, Radio
from rispipe.settings.scene import Scene
from rispipe.settings.simulation import PowerControl, Simulation, SimulationKeys, Tuning
from rispipe.settings.system import AmplitudeModel, BaseStation, Hardware, Surfaces, System, Users

_UNDIRECTED = ("isotropic", "independent")


@dataclass(frozen=True)
class Idle:
    reason: str
    holds: Callable[[Any, Simulation], object]  # of the setting's own section, and of the whole


def _los_rules(whole: Simulation) -> set[str]:
    settings = whole.system.propagation
    rules: set[str] = {"random" if whole.system.scene else settings.ue_bs.los}
    if whole.uses_devices:
        rules |= {settings.ue_ris.los, settings.ris_bs.los}
    return rules | {"random"} if whole.system.has_other_cells else rules


def _all_have_z(own: Any, _: Simulation) -> bool:
    positions = own.positions_m if hasattr(own, "positions_m") else [own.position_m]
    return positions is not None and all(len(each) == 3 for each in positions)


def _is_level_row(bs: Any, whole: Simulation) -> object:
    """Say whether the BS is one level row, whose bearing affects only the diffuse spreads."""
    unspread = whole.system.has_paths or whole.system.propagation.correlation in _UNDIRECTED
    return bs.rows == 1 and bs.element == "isotropic" and unspread


def _has_one_subband(_: Any, whole: Simulation) -> bool:
    subbands = whole.system.radio.subbands
    return subbands == 1 or not (feels_the_band(whole) if subbands == "auto" else adapts(whole))


def _nothing_ages(_: Any, whole: Simulation) -> bool:
    is_delayed = adapts(whole) and whole.system.ris.control_delay_ms
    return not is_delayed and whole.system.radio.coherence_samples != "auto"


def _nothing_steers(_: Any, whole: Simulation) -> bool:
    return not searches_with_ris(whole) and all(x.phases in ("", "zero") for x in whole.parsed)


NO_DEVICE = Idle("no scheme uses a RIS", lambda _, whole: not whole.uses_devices)
NO_RIS = Idle("no scheme uses a RIS", lambda _, whole: not whole.uses_ris)
NO_REPEATER = Idle("no scheme is repeater", lambda _, whole: not whole.system.repeaters)
UNSTEERED = Idle("no phase rule steers", _nothing_steers)
PERFECT = Idle(
    "every estimator is perfect",
    lambda _, whole: (
        set(trials_of(whole)) <= {DESIGN}
        and all(x.estimator == "perfect" for x in whole.parsed)
        and not any(codebook_of(whole.system, x.operation) for x in whole.parsed)
    ),
)
NOTHING_ADAPTS = Idle("no scheme is short-term", lambda _, whole: not adapts(whole))
NO_TRAINING = Idle(
    NOTHING_ADAPTS.reason,
    lambda _, whole: all(pilot_key(whole.system, x.operation) != PATTERNS for x in whole.parsed),
)
BY_PATTERNS = Idle("pilots.patterns takes its place", lambda _, whole: whole.system.pilots.patterns)
NO_BAND = Idle("no scheme is short-term", lambda _, whole: not feels_the_band(whole))
ONE_SUBBAND = Idle("no short-term scheme has sub-bands", _has_one_subband)
NO_AGEING = Idle("no short-term scheme has a control delay, and the block is fixed", _nothing_ages)
UPLINK = Idle("radio.link is uplink", lambda radio, _: not radio.is_downlink)
# On a real site, the BS's power also sets the RSRP.
DRAWN_UPLINK = Idle(UPLINK.reason, lambda radio, x: not (radio.is_downlink or x.system.scene))

PLACED = Idle("placement searches for the places", lambda own, _: own.placement)
CANDIDATES_FACE = Idle(
    "the candidates have bearings of their own",
    lambda own, _: own.placement and own.placement.candidates != FACADES,
)
NO_CODEBOOK = Idle(
    "no scheme is codebook", lambda _, whole: all(x.operation != CODEBOOK for x in whole.parsed)
)
NO_ARRAYS = Idle("they have one antenna on each side", lambda own, _: not own.has_arrays)
NO_DESIGN = Idle("no scheme is fixed", lambda _, whole: DESIGN not in trials_of(whole))
ONLY_A_DESIGN = Idle(
    "only a fixed RIS is designed",
    lambda _, whole: trials_of(whole) == [DESIGN] and not whole.system.placed_kinds,
)
NO_TILES = Idle(
    "no scheme is long-term or short-term",
    lambda _, whole: (
        not searches_with_ris(whole)
        and all(OPERATIONS[x.operation].own_rule or not x.phases for x in whole.parsed)
    ),
)
OWN_Z = Idle("every position has a z of its own", _all_have_z)
LISTED = Idle("the UEs' positions are given", lambda _, whole: whole.system.users.positions_m)
POLYGON = Idle("the UE area is a polygon", lambda users, _: users.area_m)
ONE_ANTENNA = Idle("the BS has one antenna", lambda bs, _: bs.antennas == 1)
BLIND = Idle(
    "the BS is one isotropic antenna",
    lambda bs, whole: (
        bs.antennas == 1 and bs.element == "isotropic" and not whole.system.has_other_cells
    ),
)
LEVEL_ROW = Idle("the BS is one row of isotropic antennas", _is_level_row)

TRACED = Idle("the links are traced", lambda _, whole: whole.system.has_paths)
# Other cells may stand outside the scene, and the picture of a map's whole cell is never traced.
ALL_TRACED = Idle(
    TRACED.reason,
    lambda _, x: (own := x.system.scene) and not (own.buildings or x.system.has_other_cells),
)
SEEN = Idle(
    "the map says which links are in sight",
    lambda _, x: (own := x.system.scene) and own.buildings and not x.system.has_other_cells,
)
BY_SIGHT = Idle("scene.links is not `traced`", lambda scene, _: not scene.has_paths)
RECEIVERS = Idle(
    "the scenario's receivers are the UEs",
    lambda users, whole: (x := whole.system.scene) and x.deepmimo and not users.positions_m,
)
NO_LOS = Idle("no link has LOS", lambda _, whole: _los_rules(whole) == {"never"})
NO_UE_IN_SIGHT = Idle(
    "no UE's link has LOS",
    lambda own, whole: (
        not (whole.system.scene or whole.drop_sources)
        and own.ue_bs.los == "never"
        and (own.ue_ris.los == "never" or not whole.uses_devices)
    ),
)
AREA_IN_FILES = Idle(
    "the links are in drop files",
    lambda _, whole: whole.drop_sources and not whole.system.repeaters,
)
ALL_LOS = Idle("every link has LOS", lambda _, whole: _los_rules(whole) == {"always"})
FIXED_LOS = Idle("no link's LOS is random", lambda _, whole: "random" not in _los_rules(whole))
NEVER_LOS = Idle("these links have no LOS", lambda kind, _: kind.los == "never")
STILL = Idle(
    "the links are in drop files, and the UEs stand still",
    lambda _, whole: whole.drop_sources and not whole.system.users.speed_kmh,
)
ONE_PATH = Idle("there is one specular path", lambda own, _: own.specular_paths == 1)
OTHER_MODEL = Idle("the model is not microcell", lambda own, _: own.model != "microcell")
NO_POWER_LAW = Idle(
    "the model is not power-law", lambda _, whole: whole.system.propagation.model != POWER_LAW
)
ISOTROPIC = Idle("the scattering has no direction", lambda own, _: own.correlation in _UNDIRECTED)
UNCENTRED = Idle(
    ISOTROPIC.reason,
    lambda own, whole: own.correlation in _UNDIRECTED and whole.system.ris.element == "isotropic",
)
IDEAL = Idle("amplitude.minimum is 1", lambda model, _: model.minimum == 1)
# Alone, the key still makes a RIS active.
GIVEN_GAIN = Idle(
    "gain_db is not auto", lambda own, _: own.gain_db != "auto" and len(own.model_fields_set) > 1
)
NO_PLACES = Idle("they stand in the RISs' places", lambda own, _: own.positions_m is None)
NO_PATTERN = Idle(
    "their antennas are isotropic",
    lambda own, whole: whole.system.repeater_element == "isotropic" and not own.has_arrays,
)
GIVEN = Idle("the candidates are listed", lambda own, _: own.candidates != FACADES)
DRAWN = Idle("there is no scene", lambda _, whole: not whole.system.scene)
IMPORTED = Idle("the scenario was traced already", lambda scene, _: scene.deepmimo)
NO_MAP = Idle("the scene is not from a map", lambda scene, _: not scene.buildings)
GIVEN_RAYS = Idle("rays is not auto", lambda scene, _: scene.rays != "auto")
AUTO_RAYS = Idle(
    "rays is auto", lambda scene, whole: scene.rays == "auto" and not whole.system.has_other_cells
)
NOTHING_DRAWN = Idle("nothing is drawn", lambda x, whole: x.deepmimo and LISTED.holds(x, whole))
FIXED_POWERS = Idle("no power rule iterates", lambda own, _: set(own.rules) <= {"full", "equal"})
NO_SEARCH = Idle(
    "no setting that is used is auto",
    lambda _, whole: not (trials_of(whole) or whole.system.placed_kinds),
)
NO_PILOT_SEARCH = Idle(
    "no pilots and no gain are searched for",
    lambda _, whole: (
        set(trials_of(whole)) <= {BLOCKS, DESIGN} and whole.system.placed_kinds in ([], [RIS])
    ),
)
NO_RIS_SEARCH = Idle("no search uses a RIS", lambda _, whole: not searches_with_ris(whole))

NO_CELLS = Idle("the neighbours have no places", lambda own, _: not own.has_cells)
SAME_ALL_ROUND = Idle(
    "their antennas are isotropic", lambda _, whole: cell_element(whole.system) == "isotropic"
)
UNTRACED = Idle(
    "their links are drawn", lambda _, x: not (x.system.scene and x.system.scene.is_traced)
)
NO_CELL_LINKS = Idle(NO_CELLS.reason, lambda own, whole: not (own.has_cells or whole.drop_sources))

# A model has the cases of the models that it extends too.
IDLE_WHERE: dict[type, dict[str, list[Idle]]] = {
    SimulationKeys: {"tuning": [NO_SEARCH]},
    PowerControl: {"tolerance": [FIXED_POWERS]},
    Tuning: {
        "drops": [ONLY_A_DESIGN],
        "metric": [NO_PILOT_SEARCH],
        "phases": [NO_RIS, NO_RIS_SEARCH],
        "design_ues": [NO_DESIGN],
    },
    System: {"repeaters": [NO_REPEATER]},
    BaseStation: {
        "spacing_wavelengths": [ONE_ANTENNA],
        "height_m": [OWN_Z],
        "boresight_deg": [BLIND],
        "compass_deg": [BLIND],
        "tilt_deg": [BLIND, LEVEL_ROW],
    },
    Users: {
        "x_range_m": [LISTED, POLYGON],
        "y_range_m": [LISTED, POLYGON],
        "height_m": [OWN_Z, RECEIVERS],
        "speed_kmh": [NO_AGEING],
        "area_m": [LISTED],
        "area_deg": [LISTED],
        "area_file": [LISTED],
    },
    Surfaces: {
        "positions_m": [PLACED],
        "positions_deg": [PLACED],
        "height_m": [OWN_Z],
        "boresight_deg": [PLACED],
        "compass_deg": [PLACED],
        "area_factor": [AREA_IN_FILES],
        "subsurface": [BY_PATTERNS],
        "tile": [UNSTEERED, NO_TILES],
        "codebook": [NO_CODEBOOK],
        "control_delay_ms": [NOTHING_ADAPTS],
    },
    Hardware: {"phase_bits": [UNSTEERED]},
    AmplitudeModel: {"steepness": [IDEAL], "offset_deg": [IDEAL]},
    Placement: {
        "height_range_m": [GIVEN],
        "spacing_m": [GIVEN],
        "traced": [GIVEN],
        "points": [DRAWN, LISTED],
    },
    Amplifier: {"max_gain_db": [GIVEN_GAIN]},
    Repeaters: {
        "codebook": [NO_ARRAYS],
        "positions_m": [PLACED],
        "positions_deg": [PLACED],
        "height_m": [NO_PLACES, OWN_Z],
        "boresight_deg": [NO_PATTERN, CANDIDATES_FACE],
        "compass_deg": [NO_PATTERN, CANDIDATES_FACE],
        "tilt_deg": [NO_PATTERN],
    },
    Propagation: {
        "model": [ALL_TRACED],
        "carrier_ghz": [STILL],
        "specular_paths": [ALL_TRACED, NO_LOS],
        "los_phase": [NO_UE_IN_SIGHT],
        "los_share": [ALL_TRACED, ONE_PATH, NO_LOS],
        "path_azimuth_range_deg": [ALL_TRACED, ONE_PATH, NO_LOS],
        "path_elevation_range_deg": [ALL_TRACED, ONE_PATH, NO_LOS],
        "correlation": [ALL_TRACED],
        "azimuth_spread_deg": [ALL_TRACED, ISOTROPIC],
        "elevation_spread_deg": [ALL_TRACED, ISOTROPIC],
        "ris_diffuse_centre": [TRACED, UNCENTRED, NO_RIS],
        "delay_spread_ns": [TRACED, ONE_SUBBAND],
        "ue_ris": [NO_DEVICE],
        "ris_bs": [NO_DEVICE],
        "microcell": [ALL_TRACED, OTHER_MODEL],
    },
    LinkAdjustments: {
        "los": [ALL_TRACED, SEEN],
        "rician_loss_db": [ALL_TRACED, NEVER_LOS],
        "exponent": [ALL_TRACED, NO_POWER_LAW],
        "loss_at_1m_db": [ALL_TRACED, NO_POWER_LAW],
        "rician_db": [ALL_TRACED, NO_POWER_LAW, NEVER_LOS],
    },
    Microcell: {
        "los_range_m": [FIXED_LOS],
        "los_loss_db": [NO_LOS],
        "los_slope_db": [NO_LOS],
        "los_shadowing_db": [NO_LOS],
        "nlos_loss_db": [ALL_LOS],
        "nlos_slope_db": [ALL_LOS],
        "nlos_shadowing_db": [ALL_LOS],
        "rician_factor_db": [NO_LOS],
        "rician_slope_db_per_m": [NO_LOS],
    },
    Radio: {
        "bs_power_mw": [DRAWN_UPLINK],
        "bs_power_dbm": [DRAWN_UPLINK],
        "bs_eirp_dbm": [DRAWN_UPLINK],
        "ue_noise_figure_db": [UPLINK],
        "subbands": [NO_BAND],
    },
    Pilots: {"power_mw": [PERFECT], "power_dbm": [PERFECT], "patterns": [NO_TRAINING]},
    Neighbours: {
        "sectors": [NO_CELLS],
        "load": [NO_CELLS],
        "height_m": [NO_CELLS],
        "boresight_deg": [NO_CELLS],
        "compass_deg": [NO_CELLS],
        "tilt_deg": [NO_CELLS, SAME_ALL_ROUND],
        "element": [NO_CELLS],
        "gain_dbi": [NO_CELLS],
        "power_dbm": [NO_CELL_LINKS],
        "uplink_p0_dbm": [NO_CELLS],
        "uplink_alpha": [NO_CELLS],
        "points": [NO_CELLS, UNTRACED],
        "rays": [NO_CELLS, UNTRACED],
    },
    Scene: {
        "links": [NO_MAP],
        "headings": [NO_MAP],
        "where": [NO_MAP],
        "guessed_height_m": [NO_MAP],
        "materials": [BY_SIGHT, IMPORTED],
        "points": [LISTED],
        "seed": [NOTHING_DRAWN],
        "outdoor": [IMPORTED],
        "rays": [BY_SIGHT, IMPORTED],
        "max_rays": [BY_SIGHT, IMPORTED, GIVEN_RAYS],
        "ris_rays": [BY_SIGHT, IMPORTED, NO_DEVICE, AUTO_RAYS],
        "depth": [BY_SIGHT, IMPORTED],
        "scattering": [BY_SIGHT, IMPORTED],
        "diffraction": [BY_SIGHT, IMPORTED],
        "refraction": [BY_SIGHT, IMPORTED],
    },
}


def cases_of(section: object, key: str) -> list[Idle]:
    """List the conditions under which one key of a section has no effect."""
    models = type(section).__mro__
    return [case for model in models for case in IDLE_WHERE.get(model, {}).get(key, [])]
