"""Checks that a drive test fits its study."""

import math
from collections.abc import Iterator, Sequence

from rispipe.derived.drive_parts import measured_antennas
from rispipe.derived.reference_power import implied_reference_dbm
from rispipe.reading.findings import Finding, finding
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System

# A BS of up to 200 W shares its power between hundreds or thousands of subcarriers.
_MOST_REFERENCE_DBM = 35
# A boosted reference signal and another subcarrier spacing explain a difference up to this.
_BOOST_DB = 10


def check_drive_test(simulation: Simulation) -> Iterator[Finding]:
    system = simulation.system
    source = simulation.drive_source
    if not (settings := system.measurements):
        return
    if not system.scene or system.scene.deepmimo:
        yield finding(
            "measurements",
            "a drive test corrects a map or a traced scene. Give system.scene buildings, a name or "
            "a file; or on any other site, set the level with propagation.ue_bs.extra_loss_db.",
        )
    elif source and source.is_rsrp and settings.reference_power_dbm is not None:
        yield from _check_reference(system, settings.reference_power_dbm)


def _check_reference(system: System, stated_dbm: float) -> Iterator[Finding]:
    implied_dbm = implied_reference_dbm(system)
    beam_db = 10 * math.log10(system.bs.antennas)
    if stated_dbm > _MOST_REFERENCE_DBM:
        yield finding(
            "measurements.reference_power_dbm",
            "this looks like the cell's whole power. Give that of one resource element, as the "
            "cell broadcasts it: referenceSignalPower in LTE, ss-PBCH-BlockPower in 5G.",
            is_error=False,
        )
    elif (
        system.radio.is_downlink
        and not -_BOOST_DB <= stated_dbm - implied_dbm <= _BOOST_DB + beam_db
    ):
        yield finding(
            "measurements.reference_power_dbm",
            f"the BS's power and band give each subcarrier {implied_dbm:.0f} dBm, far from this. "
            "The rates follow that power, so check radio.bs_power_dbm and radio.bandwidth_hz.",
            is_error=False,
        )


def _measured_link(simulation: Simulation) -> dict[str, object]:
    system = simulation.system
    link: dict[str, object] = {
        "the BS's position": system.bs.site,
        "the carrier": system.propagation.carrier_ghz,
    }
    if simulation.drive_source and simulation.drive_source.is_rsrp:
        link["the antennas"] = measured_antennas(simulation)
    return link


def changed_links(simulations: Sequence[Simulation]) -> Iterator[Finding]:
    """Find changes to the BS of a drive test. The fit to the measurements would undo them."""
    first: dict[object, dict[str, object]] = {}
    implied: dict[object, object] = {}
    for simulation in simulations:
        if settings := simulation.system.measurements:
            rows = settings.file, settings.cell, str(settings.where)
            link = _measured_link(simulation)
            known = first.setdefault(rows, link)
            if settings.reference_power_dbm is None and (source := simulation.drive_source):
                earlier = implied.setdefault(rows, source.reference_dbm)
                if earlier != source.reference_dbm:
                    yield finding(
                        "measurements.file",
                        "this study varies the BS's power or its band, so the power at which this "
                        "RSRP was measured is unknown. Give measurements.reference_power_dbm.",
                    )
            for name in (name for name in link if link[name] != known[name]):
                yield finding(
                    "measurements.file",
                    f"this study varies {name}, but the direct links keep their measured level, "
                    "so they will not follow. Vary that in a scenario with no measurements.",
                    is_error=False,
                )
