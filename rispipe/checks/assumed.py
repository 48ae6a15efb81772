"""The defaults that move a verdict most, for a study that leaves them unstated."""

import math
from collections.abc import Iterator, Sequence

from rispipe.checks.study import Built
from rispipe.reading.tree import Section
from rispipe.settings.forms import other_forms
from rispipe.settings.propagation import MICROCELL, POWER_LAW
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import Hardware
from rispipe.settings.units import other_form

# Keys under `system`, with spaces between them, and what holds if the study states none of them.
Assumption = tuple[str, str]
AREA_KEYS = "users.area_m users.x_range_m users.y_range_m users.positions_m"


def _of_the_site(simulation: Simulation) -> Iterator[Assumption]:
    system = simulation.system
    users = system.users
    propagation = system.propagation
    (west, east), (south, north) = users.x_range_m, users.y_range_m
    area = f"x = {west:g} to {east:g} m and y = {south:g} to {north:g} m"
    found = simulation.found_area
    yield AREA_KEYS, f"The UEs are in {found}" if found else f"The UEs are within {area}"
    if simulation.uses_ris:
        mounts = system.ris.mounts
        stand, face = ("RISs are", "RISs face") if mounts[1:] else ("RIS is", "RIS faces")
        places = " and ".join(f"({x:g}, {y:g})" for x, y, _ in system.ris.sites)
        yield "ris.positions_m ris.placement", f"The {stand} at {places} m"
        bearings = " and ".join(f"{round(mount.boresight_deg) % 360}°" for mount in mounts)
        yield "ris.boresight_deg ris.placement", f"The {face} {bearings}, anticlockwise from +x"
    if not system.has_paths:
        yield "propagation.model", f"Path loss follows the model `{propagation.model}`"
    if system.scene or propagation.model not in (MICROCELL, POWER_LAW):
        yield "propagation.carrier_ghz", f"The carrier is at {propagation.carrier_ghz:g} GHz"
    if not system.neighbours:
        yield "neighbours", "No other cell interferes"


def _hardware_text(hardware: Hardware) -> str:
    bits = hardware.phase_bits
    phases = "any phase" if bits == "continuous" else f"{2**bits} phases"
    return f"A RIS element has {phases}, and loses {hardware.loss_db:g} dB"


def _of_the_equipment(simulation: Simulation) -> Iterator[Assumption]:
    system = simulation.system
    radio = system.radio
    antennas = system.bs.antennas
    yield "bs.antennas", f"The BS has {antennas} antenna{'s' if antennas > 1 else ''}"
    yield (
        "users.count",
        f"{count} UEs are served at once"
        if (count := system.users.count) > 1
        else "One UE is served",
    )
    if simulation.uses_ris:
        size = "{} × {}".format(*system.ris.envelope.shape)
        yield "ris.rows ris.columns", f"A RIS has {size} elements"
        yield "ris.hardware", _hardware_text(system.ris.hardware)
    if radio.is_downlink or (system.scene and system.scene.buildings):  # whose RSRP it sets
        power_dbm = 10 * math.log10(radio.bs_power_mw)
        yield "radio.bs_power_dbm", f"The BS sends {power_dbm:.3g} dBm in all"
    if not radio.is_downlink:
        power_dbm = 10 * math.log10(radio.max_power_mw)
        yield "radio.max_power_dbm", f"The link is the uplink, at up to {power_dbm:.3g} dBm a UE"
    yield "radio.bandwidth_hz", f"The band is {radio.bandwidth_hz / 1e6:g} MHz wide"
    limit = f"at most {radio.max_se:g} bit/s/Hz" if radio.max_se else "any rate"
    yield "radio.max_se", f"The modem carries {limit}"


def stated_keys(tree: Section) -> set[str]:
    """Collect the keys that the user wrote under `system`, their sections and other forms."""
    stated = set()
    for key, value, origin in tree.section("system").leaves():
        if not origin.is_default and not (value is None and key.endswith("_file")):
            *sections, last = key.split(".")
            stated |= {".".join(sections[:count]) for count in range(1, len(sections) + 1)}
            stated |= {
                ".".join([*sections, x]) for x in (last, other_form(last), *other_forms(last))
            }
    return stated


def assumed_defaults(built: Sequence[Built]) -> tuple[str, ...]:
    """Describe each such default in a sentence, as the first simulation that takes it has it."""
    sentences: dict[str, str] = {}
    for each in built:
        simulation = each.surveyed
        stated = stated_keys(each.tree)
        of_the_site = () if simulation.drop_sources else _of_the_site(simulation)
        for keys, text in (*of_the_site, *_of_the_equipment(simulation)):
            if stated.isdisjoint(keys.split()):
                sentences.setdefault(keys, f"{text} (`{keys.split()[0]}`).")
    return tuple(sentences.values())
