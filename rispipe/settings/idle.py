"""Where a setting has no effect. Each setting, or whole section, is annotated with its cases.

`tests/inputs/test_idle_keys.py` changes every key, and holds these to what the numbers do.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rispipe.settings.simulation import Simulation


@dataclass(frozen=True)
class Idle:
    reason: str
    holds: Callable[[Any, "Simulation"], object]  # of the setting's own section, and of the whole


def _los_rules(whole: "Simulation") -> set[str]:
    settings = whole.system.propagation
    kinds = settings.ue_bs, settings.ue_ris, settings.ris_bs
    return {kind.los for kind in kinds[: 3 if whole.uses_devices else 1]}


def _all_have_z(own: Any, _: "Simulation") -> bool:
    positions = own.positions_m if hasattr(own, "positions_m") else [own.position_m]
    return positions is not None and all(len(each) == 3 for each in positions)


def _is_level_row(bs: Any, whole: "Simulation") -> object:
    """Only the diffuse part's spreads turn with such an array."""
    unspread = whole.system.scene or whole.system.propagation.correlation == "isotropic"
    return bs.rows == 1 and bs.element == "isotropic" and unspread


def _has_one_subband(_: Any, whole: "Simulation") -> bool:
    subbands = whole.system.radio.subbands
    return subbands == 1 or not (whole.feels_the_band if subbands == "auto" else whole.adapts)


def _nothing_ages(_: Any, whole: "Simulation") -> bool:
    is_delayed = whole.adapts and whole.system.ris.control_delay_ms
    return not is_delayed and whole.system.radio.coherence_samples != "auto"


def _nothing_steers(_: Any, whole: "Simulation") -> bool:
    return not whole.searches_with_ris and all(x.phases in ("", "zero") for x in whole.parsed)


NO_DEVICE = Idle("no scheme uses a RIS", lambda _, whole: not whole.uses_devices)
NO_RIS = Idle("no scheme uses a RIS", lambda _, whole: not whole.uses_ris)
NO_REPEATER = Idle("no scheme is repeater", lambda _, whole: not whole.system.repeaters)
UNSTEERED = Idle("no phase rule steers", _nothing_steers)
PERFECT = Idle(
    "every estimator is perfect",
    lambda _, whole: not whole.trials and all(x.estimator == "perfect" for x in whole.parsed),
)
NOTHING_ADAPTS = Idle("no scheme is short-term", lambda _, whole: not whole.adapts)
NO_BAND = Idle("no scheme is short-term", lambda _, whole: not whole.feels_the_band)
ONE_SUBBAND = Idle("no short-term scheme has sub-bands", _has_one_subband)
NO_AGEING = Idle("no short-term scheme has a control delay, and the block is fixed", _nothing_ages)
UPLINK = Idle("radio.link is uplink", lambda radio, _: not radio.is_downlink)

PLACED = Idle("ris.placement searches for the places", lambda ris, _: ris.placement)
OWN_Z = Idle("every position has a z of its own", _all_have_z)
LISTED = Idle("the UEs' positions are given", lambda _, whole: whole.system.users.positions_m)
POLYGON = Idle("the UE area is a polygon", lambda users, _: users.area_m)
ONE_ANTENNA = Idle("the BS has one antenna", lambda bs, _: bs.antennas == 1)
BLIND = Idle(
    "the BS is one isotropic antenna", lambda bs, _: bs.antennas == 1 and bs.element == "isotropic"
)
LEVEL_ROW = Idle("the BS is one row of isotropic antennas", _is_level_row)

TRACED = Idle("the links are traced", lambda _, whole: whole.system.scene)
RECEIVERS = Idle(
    "the scenario's receivers are the UEs",
    lambda users, whole: (x := whole.system.scene) and x.deepmimo and not users.positions_m,
)
NO_LOS = Idle("no link has LOS", lambda _, whole: _los_rules(whole) == {"never"})
ALL_LOS = Idle("every link has LOS", lambda _, whole: _los_rules(whole) == {"always"})
FIXED_LOS = Idle("no link's LOS is random", lambda _, whole: "random" not in _los_rules(whole))
