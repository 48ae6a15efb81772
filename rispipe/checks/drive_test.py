"""Checks that a drive test fits its study."""

from collections.abc import Iterator, Sequence

from rispipe.derived.drive_parts import measured_antennas
from rispipe.reading.findings import Finding, finding
from rispipe.settings.simulation import Simulation

# A BS of up to 200 W shares its power between hundreds or thousands of subcarriers.
_MOST_REFERENCE_DBM = 35


def check_drive_test(simulation: Simulation) -> Iterator[Finding]:
    system = simulation.system
    source = simulation.drive_source
    if not (settings := system.measurements):
        return
    if not system.scene or system.scene.deepmimo:
        yield finding(
            "measurements",
            "a drive test corrects a scene that rispipe traces. Give system.scene a name or a "
            "file; or on any other site, set the level with propagation.ue_bs.extra_loss_db.",
        )
    elif source and source.is_rsrp and settings.reference_power_dbm is None:
        yield finding(
            "measurements.file",
            "an RSRP needs the cell's reference power, so the trace is taken to be right at the "
            "places in sight of the BS. Any error there is in every level, and not in the error "
            "that the report states. Give system.measurements.reference_power_dbm.",
            is_error=False,
        )
    elif source and source.is_rsrp and (settings.reference_power_dbm or 0) > _MOST_REFERENCE_DBM:
        yield finding(
            "measurements.reference_power_dbm",
            "this looks like the cell's whole power. Give that of one resource element, as the "
            "cell broadcasts it: referenceSignalPower in LTE, ss-PBCH-BlockPower in 5G.",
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
    """A drive test was made from one BS. The fit would undo any change to that."""
    first: dict[object, dict[str, object]] = {}
    for simulation in simulations:
        if settings := simulation.system.measurements:
            link = _measured_link(simulation)
            known = first.setdefault((settings.file, settings.cell), link)
            for name in (name for name in link if link[name] != known[name]):
                yield finding(
                    "measurements.file",
                    f"this study varies {name}, but the direct links keep their measured level, "
                    "so they will not follow. Vary that in a scenario with no measurements.",
                    is_error=False,
                )
